package messages

import (
	"cmp"
	"time"

	"github.com/crosspool/crosspool/amm"
)

// Receipt is the answer to an operation that was executed, or to a quote.
type Receipt struct {
	OK      bool   `json:"ok"`
	ID      string `json:"id,omitzero"`
	Pool    string `json:"pool"`
	Account string `json:"account,omitzero"`
	Op      Op     `json:"op"`
	// Seq counts the operations that the pool has executed, this one included.
	Seq  uint64    `json:"seq"`
	Time time.Time `json:"time"`
	// Amounts and Shares are signed as the pool sees them: the change in its
	// reserves and in its supply. Transfer, issue and redeem change neither, and
	// repeat the amounts asked for. In a calendar a cost is positive, and a
	// refund negative.
	Amounts Amounts `json:"amounts"`
	Shares  Amount  `json:"shares"`
	// Fees is the part of a trade that was paid as a fee. It stays in the reserves.
	// A cancellation's fee is also its Takings.
	Fees Amounts `json:"fees"`
	// PriceImpact is 1 - value received / value given, at the prices before.
	PriceImpact Figure `json:"price_impact,omitzero"`

	// Workflow is set if ID is that of a workflow.
	Workflow bool `json:"workflow,omitzero"`
	// Carried is what a workflow brought to the account here from other pools,
	// or, if negative, took from it to them.
	Carried Amounts `json:"carried,omitzero"`
	To      string  `json:"to,omitzero"`
	Ref     string  `json:"ref,omitzero"`

	// Booking is the number of the one that was made or changed, and Slots has
	// what was booked, given up or delivered, in order of time.
	Booking uint64       `json:"booking,omitzero"`
	Slots   []SlotAmount `json:"slots,omitzero"`
	// For is the account that pays Amounts, if the calendar's meter acted for it.
	For string `json:"for,omitzero"`
	// Takings is what the operation earned the calendar's Owner.
	Takings Amounts `json:"takings,omitzero"`
	Owner   string  `json:"owner,omitzero"`
	// Overrun is the part of a delivery that no booking covered, and Unpaid the
	// part of its cost that no allowance did.
	Overrun Amount `json:"overrun,omitzero"`
	Unpaid  Amount `json:"unpaid,omitzero"`

	DryRun bool   `json:"dry_run,omitzero"`
	Steps  []Step `json:"steps,omitzero"`
}

// Step is one part of a liquidity operation: its hidden trade, or its
// proportional deposit or withdrawal. The steps add up to the receipt.
type Step struct {
	Kind    amm.StepKind `json:"kind"`
	Amounts Amounts      `json:"amounts"`
	Shares  Amount       `json:"shares"`
}

// Holdings is a quantity of a pool's tokens and shares, or a change in one.
type Holdings struct {
	Amounts Amounts `json:"amounts"`
	Shares  Amount  `json:"shares"`
}

// Change returns what the receipt added to an account's holdings in the pool.
func (r *Receipt) Change(account string) Holdings {
	change := Holdings{Amounts: Amounts{}}
	if account == cmp.Or(r.For, r.Account) && r.Op.row().pays {
		for token, a := range r.Amounts {
			change.Amounts.Add(token, a.Neg())
		}
		change.Shares = r.Shares
		if r.Op == OpTransfer {
			change.Shares = r.Shares.Neg()
		}
	}
	if account == r.Account {
		for token, a := range r.Carried {
			change.Amounts.Add(token, a)
		}
	}
	if account == r.To && r.To != "" {
		for token, a := range r.Amounts {
			change.Amounts.Add(token, a)
		}
		change.Shares = change.Shares.Add(r.Shares)
	}
	if account == r.Owner {
		for token, a := range r.Takings {
			change.Amounts.Add(token, a)
		}
	}
	return change
}
