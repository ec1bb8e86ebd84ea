package amm

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
)

// Step is one part of an operation, signed like a [Result].
type Step struct {
	Kind    StepKind
	Amounts []apd.Decimal
	Shares  apd.Decimal
}

// StepKind tells the two parts of an operation apart.
type StepKind string

const (
	// StepTrade exchanges tokens for tokens, and mints or burns nothing.
	StepTrade StepKind = "trade"
	// StepProportional moves every reserve in proportion to the supply.
	StepProportional StepKind = "proportional"
)

// Decompose splits r into the trade that it hides and a proportional part. A
// deposit trades first and a withdrawal trades last; the steps are returned in
// that order, and sum to r exactly. The point between them is rounded to whole
// units, so either step alone may be off by as much.
//
// A step that moves nothing is left out. So is a trade that pays nothing out,
// which is only the rounding of a proportional operation and is counted there.
// The result is nil if the pool or r is malformed.
func (p *Pool) Decompose(r Result) []Step {
	var c change
	if !c.loadResult(p, &r) {
		return nil
	}
	before, after := &c.before, &c.after
	switch {
	case *before == *after:
		return nil
	case before.supply == after.supply:
		return []Step{c.step(StepTrade, before, after)}
	case before.empty() || after.empty():
		// Opening and closing a pool trade nothing.
	case after.supply.Cmp(before.supply) > 0:
		// The trade ends at B·r/g, and never takes a whole reserve.
		between := state{supply: before.supply}
		for i := range c.weights {
			between.reserves[i], _ = kernel.MulDivDown(after.reserves[i], before.supply, after.supply)
			if between.reserves[i].IsZero() {
				between.reserves[i] = oneUnit
			}
		}
		if c.paysOut(before, &between) {
			return []Step{c.step(StepTrade, before, &between), c.step(StepProportional, &between, after)}
		}
	default:
		// The trade starts from B·g, rounded as Burn would.
		between := state{supply: after.supply}
		for i := range c.weights {
			between.reserves[i] = kernel.MulDivUp(before.reserves[i], after.supply, before.supply)
		}
		if c.paysOut(&between, after) {
			return []Step{c.step(StepProportional, before, &between), c.step(StepTrade, &between, after)}
		}
	}
	return []Step{c.step(StepProportional, before, after)}
}

func (c *Curve) paysOut(from, to *state) bool {
	for i := range c.weights {
		if to.reserves[i].Cmp(from.reserves[i]) < 0 {
			return true
		}
	}
	return false
}

func (c *Curve) step(kind StepKind, from, to *state) Step {
	s := Step{Kind: kind, Amounts: make([]apd.Decimal, c.Len()), Shares: difference(from.supply, to.supply)}
	for i := range s.Amounts {
		s.Amounts[i] = difference(from.reserves[i], to.reserves[i])
	}
	return s
}
