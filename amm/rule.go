package amm

import (
	"math/big"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// accepts evaluates the acceptance rule exactly, for reserves that grow by the
// factors r and a supply that grows by g:
//
//	∏ (r − φ·max(0, r − threshold))^w ≥ g
//
// The threshold is g, or Σ w·r in the Balancer V2 model. With noFee this says
// that V/P does not fall.
func (c *Curve) accepts(r []fraction, g fraction, model DepositFee) bool {
	threshold := g
	if model == DepositFeeBalancerV2 {
		threshold = c.meanGrowth(r)
	}
	// The weights sum to 1, so the rule is ∏ (net/g)^parts ≥ 1.
	powers := make([]kernel.Power, len(r))
	for i, net := range r {
		if model != noFee && !c.fee.ratio.IsZero() {
			if excess := net.sub(threshold); excess.num.Sign() > 0 {
				net = net.sub(excess.mul(c.fee.exact))
			}
		}
		if g.num.Cmp(g.den) != 0 {
			net = net.mul(fraction{g.den, g.num})
		}
		powers[i] = kernel.Power{Num: net.num, Den: net.den, Exp: c.weights[i].parts}
	}
	return kernel.CompareProduct(powers) >= 0
}

// meanGrowth returns Σ w·r.
func (c *Curve) meanGrowth(r []fraction) fraction {
	sum := fraction{new(big.Int), unchanged.den}
	for i := range r {
		sum = sum.add(fraction{product(r[i].num, c.weights[i].parts), r[i].den})
	}
	return fraction{sum.num, product(sum.den, c.totalParts)}
}

// reserveGrowth returns r for each token.
func (c *change) reserveGrowth() []fraction {
	r := make([]fraction, c.Len())
	for i := range r {
		r[i] = growth(c.before.reserves[i], c.after.reserves[i])
	}
	return r
}

// supplyGrowth returns g.
func (c *change) supplyGrowth() fraction { return growth(c.before.supply, c.after.supply) }

// fraction is an exact rational with a positive denominator. Unlike big.Rat it
// spends no time on lowest terms. Its parts are never modified.
type fraction struct{ num, den *big.Int }

var unchanged = fraction{big.NewInt(1), big.NewInt(1)}

// growth returns to/from.
func growth(from, to units.Count) fraction {
	if from == to {
		return unchanged
	}
	return fraction{bigOf(to), bigOf(from)}
}

func (x fraction) add(y fraction) fraction {
	num := product(x.num, y.den)
	return fraction{num.Add(num, product(y.num, x.den)), product(x.den, y.den)}
}

func (x fraction) sub(y fraction) fraction {
	num := product(x.num, y.den)
	return fraction{num.Sub(num, product(y.num, x.den)), product(x.den, y.den)}
}

func (x fraction) mul(y fraction) fraction {
	return fraction{product(x.num, y.num), product(x.den, y.den)}
}

// timesUp returns x·amount rounded up, or units.Ceiling if that overflows.
func (x fraction) timesUp(amount units.Count) units.Count {
	n := product(x.num, bigOf(amount))
	n.Add(n, x.den).Sub(n, unchanged.num).Quo(n, x.den)
	if n.BitLen() > 128 {
		return units.Ceiling
	}
	return countOf(n)
}

func product(a, b *big.Int) *big.Int { return new(big.Int).Mul(a, b) }
