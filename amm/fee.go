package amm

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// noFee is the model of a change that hides no trade.
const noFee DepositFee = "none"

// reportFees sets each token's fee, φ·B·max(0, r − threshold). The part that is
// free of fees rounds up and the fee rounds down, so rounding never shows as a fee.
func (c *change) reportFees(fees []apd.Decimal, model DepositFee) {
	if model == noFee || c.fee.ratio.IsZero() {
		return
	}
	var mean fraction
	if model == DepositFeeBalancerV2 {
		mean = c.meanGrowth(c.reserveGrowth())
	}
	for i := range fees {
		free := c.before.reserves[i]
		if model == DepositFeeBalancerV2 {
			free = mean.timesUp(free)
		} else if c.after.supply != c.before.supply {
			free = kernel.MulDivUp(free, c.after.supply, c.before.supply)
		}
		if c.after.reserves[i].Cmp(free) > 0 {
			fees[i] = c.fee.timesDown(c.after.reserves[i].Sub(free)).Decimal(false)
		}
	}
}

// timesDown returns φ·amount rounded down.
func (f *feeRate) timesDown(amount units.Count) units.Count {
	if f.den.IsZero() {
		n := bigOf(amount)
		return countOf(n.Quo(n.Mul(n, f.exact.num), f.exact.den))
	}
	fee, _ := kernel.MulDivDown(amount, f.num, f.den)
	return fee
}

// taxed returns r − φ·(r − threshold), as a sum that cannot cancel.
func (f *feeRate) taxed(r, threshold kernel.Real) kernel.Real {
	return f.net.Mul(r).Add(f.value.Mul(threshold))
}
