package amm

import (
	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

var (
	one = kernel.Pow2(0)
	// tolerance is well above the relative error of every balance that the
	// kernel estimates, which docs/arithmetic.md shows to be below 2^-168.
	tolerance = kernel.Pow2(-165)
)

// bracket rounds down both ends of the interval x·(1 ± radius). If they agree,
// the true value lies strictly between that count and the next. If the radius
// is a few times the tolerance, they differ by at most 1, since counts stop at
// 2^120: the upper one is then the only whole number the true value can be.
func bracket(x, radius kernel.Real) (low, high units.Count) {
	margin := x.Mul(radius)
	return x.Sub(margin).Floor(), x.Add(margin).Floor()
}

// tokenSet has one bit for each of up to MaxTokens tokens.
type tokenSet uint32

func only(token int) tokenSet { return 1 << token }

func (s tokenSet) has(token int) bool { return s&only(token) != 0 }

func (c *Curve) allTokens() tokenSet { return tokenSet(uint64(1)<<c.Len() - 1) }

// scaleReservesUp multiplies each reserve of a set by the least factor that the
// rule accepts, of which r is the estimate, and rounds it up.
func (c *change) scaleReservesUp(set tokenSet, r kernel.Real, model DepositFee) {
	for i := range c.weights {
		if !set.has(i) {
			continue
		}
		low, high := bracket(kernel.FromCount(c.before.reserves[i]).Mul(r), tolerance)
		if low == high || !c.acceptsScaled(set, growth(c.before.reserves[i], high), model) {
			high = plus(high, oneUnit)
		}
		c.after.reserves[i] = high
	}
}

// acceptsScaled evaluates the rule with every reserve of a set grown by factor.
func (c *change) acceptsScaled(set tokenSet, factor fraction, model DepositFee) bool {
	r := c.reserveGrowth()
	for i := range r {
		if set.has(i) {
			r[i] = factor
		}
	}
	return c.accepts(r, c.supplyGrowth(), model)
}

// chooseSupplyDown takes the largest supply that the rule accepts from a bracket.
func (c *change) chooseSupplyDown(low, high units.Count, model DepositFee) {
	c.after.supply = high
	if low != high && !c.accepts(c.reserveGrowth(), c.supplyGrowth(), model) {
		c.after.supply = low
	}
}
