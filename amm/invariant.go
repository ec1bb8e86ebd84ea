package amm

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// Invariant returns V = ∏ B^w, with the digits of [Pool.Price]. It is zero for
// an empty or malformed pool.
func (p *Pool) Invariant() apd.Decimal {
	var c change
	if c.load(p) != nil || c.before.empty() {
		return apd.Decimal{}
	}
	return nearestDecimal(c.invariant(&c.before).Mul(powerOfTen(-units.Places)))
}

// invariant estimates V in units.
func (c *Curve) invariant(s *state) kernel.Real {
	var sum kernel.Real
	for i := range c.weights {
		sum = sum.Add(c.weights[i].value.Mul(kernel.Ln(kernel.FromCount(s.reserves[i]))))
	}
	return kernel.Exp(sum)
}

// ShareValueHolds reports whether the invariant per share, V/P, is at least as
// high after r as before. The answer is exact, and comes from the invariant
// itself and not from solving the operation again.
//
// It is true if the pool was empty or becomes so. It is false if the pool or r
// is malformed, or if r would make a balance negative.
func (p *Pool) ShareValueHolds(r Result) bool {
	var c change
	if !c.loadResult(p, &r) {
		return false
	}
	if c.before.empty() || c.after.empty() {
		return true
	}
	// gain is Σ w·ln r − ln g.
	var gain kernel.Real
	if c.after.supply != c.before.supply {
		gain = kernel.Ln(kernel.Quotient(c.before.supply, c.after.supply))
	}
	for i := range c.weights {
		if c.after.reserves[i].IsZero() {
			return false
		}
		if c.after.reserves[i] != c.before.reserves[i] {
			gain = gain.Add(c.weights[i].value.Mul(kernel.Ln(c.growthOf(i))))
		}
	}
	if tolerance.Smaller(gain) {
		return gain.Sign() > 0
	}
	return c.proportionalToSupply() || c.accepts(c.reserveGrowth(), c.supplyGrowth(), noFee)
}

// proportionalToSupply reports whether r = g for every token. It is the common
// way for V/P to stay exactly as it was, and needs no big numbers.
func (c *change) proportionalToSupply() bool {
	for i := range c.weights {
		scaled, exact := kernel.MulDivDown(c.before.reserves[i], c.after.supply, c.before.supply)
		if !exact || scaled != c.after.reserves[i] {
			return false
		}
	}
	return true
}
