package messages

import (
	"cmp"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/amm"
)

// Workflow is a set of trades on different pools, with the tokens that cross
// between them. All of it happens, each leg within its limit, or none does.
type Workflow struct {
	// ID makes the workflow safe to send again. Workflows' ids are apart from
	// operations'.
	ID string `json:"id,omitzero" cbor:"1,keyasint,omitzero"`
	// Legs has at most one leg a pool, in any order.
	Legs  []Leg   `json:"legs,omitzero" cbor:"2,keyasint,omitempty"`
	Carry []Carry `json:"carry,omitzero" cbor:"3,keyasint,omitempty"`
	// Slippage is how much worse than a fresh quote a leg with no limit may
	// end. The default is 0.5%.
	Slippage *amm.Ratio `json:"slippage,omitempty" cbor:"4,keyasint,omitempty"`
	// Deadline is the time from which no pool takes the workflow on.
	Deadline time.Time `json:"deadline,omitzero" cbor:"5,keyasint,omitzero"`
	// Intent, if given, stands for the content when the id is repeated. It lets
	// a program that plans afresh on each run reuse an id.
	Intent string `json:"intent,omitzero" cbor:"6,keyasint,omitzero"`
}

// Leg is a workflow's trade on one pool, or its booking or cancellation on one
// calendar. It has no id, deadline or intent.
type Leg struct {
	Pool      string `json:"pool" cbor:"1,keyasint"`
	Operation `cbor:"2,keyasint"`
}

// Carry moves an account's tokens between two pools that list them: taken after
// the leg in From, and given before the leg in To.
type Carry struct {
	From    string  `json:"from" cbor:"1,keyasint"`
	To      string  `json:"to" cbor:"2,keyasint"`
	Amounts Amounts `json:"amounts" cbor:"3,keyasint"`
}

// WorkflowReceipt is the answer to a workflow that was executed.
type WorkflowReceipt struct {
	OK bool   `json:"ok"`
	ID string `json:"id"`
	// Legs has the receipt of each leg, in the order asked.
	Legs []Receipt `json:"legs"`
	// Carries has a receipt from each pool that had a carry and no leg.
	Carries []Receipt `json:"carries,omitzero"`
}

// DefaultSlippage returns the slippage of a request that names none: 0.5%.
func DefaultSlippage() amm.Ratio { return defaultSlippage }

var defaultSlippage, _ = amm.NewRatio(big.NewRat(5, 1000))

// Pools returns the pools of the legs in order, then those of carries alone.
func (w *Workflow) Pools() []string {
	pools := make([]string, 0, len(w.Legs))
	add := func(pool string) {
		if !slices.Contains(pools, pool) {
			pools = append(pools, pool)
		}
	}
	for i := range w.Legs {
		add(w.Legs[i].Pool)
	}
	for _, carry := range w.Carry {
		add(carry.From)
		add(carry.To)
	}
	return pools
}

// Normalize implements [Request].
func (w *Workflow) Normalize() error {
	switch {
	case len(w.Legs)+len(w.Carry) == 0:
		return badRequest("legs: is missing; a workflow needs a leg or a carry")
	case len(w.Legs) > MaxLegs:
		return badRequest("legs: has %d, and the most is %d", len(w.Legs), MaxLegs)
	case len(w.Carry) > maxCarries:
		return badRequest("carry: has %d, and the most is %d", len(w.Carry), maxCarries)
	}
	w.Legs, w.Carry = slices.Clone(w.Legs), slices.Clone(w.Carry)
	for i := range w.Legs {
		if err := w.Legs[i].normalize(w.Legs[:i]); err != nil {
			return err.under("legs", i)
		}
	}
	for i := range w.Carry {
		if err := w.Carry[i].normalize(); err != nil {
			return err.under("carry", i)
		}
	}
	return asError(cmp.Or(normalizeIdentity(w.ID, w.Intent, &w.Deadline), checkSlippage(w.Slippage)))
}

func checkSlippage(slippage *amm.Ratio) *Error {
	if slippage != nil && slippage.Rat().Cmp(big.NewRat(1, 1)) >= 0 {
		return badRequest("slippage: %s is not below 1 (100%%); write half a percent as 0.5%% or 0.005", slippage)
	}
	return nil
}

// Normalize checks one leg as [Request] describes.
func (l *Leg) Normalize() error { return asError(l.normalize(nil)) }

func (l *Leg) normalize(earlier []Leg) *Error {
	if err := requireName("pool", &l.Pool, Name); err != nil {
		return err
	}
	for i := range earlier {
		if earlier[i].Pool == l.Pool {
			return badRequest("pool: %s already has a leg, and may have only one", l.Pool)
		}
	}
	switch {
	case l.ID != "":
		return badRequest("id: belongs to the workflow, not to a leg")
	case !l.Deadline.IsZero():
		return badRequest("deadline: belongs to the workflow, not to a leg")
	case l.Intent != "":
		return badRequest("intent: belongs to the workflow, not to a leg")
	}
	return l.normalizeLeg()
}

func (c *Carry) normalize() (err *Error) {
	if err := cmp.Or(requireName("from", &c.From, Name), requireName("to", &c.To, Name)); err != nil {
		return err
	}
	if c.From == c.To {
		return badRequest("to: is %s, the same as from", c.To)
	}
	if len(c.Amounts) == 0 {
		return badRequest("amounts: is missing")
	}
	c.Amounts, err = c.Amounts.normalized("amounts", positive)
	return err
}
