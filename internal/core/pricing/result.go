package pricing

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// Result is a priced trade.
type Result struct {
	// Delta is the change in the reserves and the supply.
	Delta Vector

	pool  amm.Pool // before the trade
	exact amm.Result
}

// Fees returns the fee paid in each token.
func (r *Result) Fees() Vector { return vectorOf(r.exact.Fees, &apd.Decimal{}) }

// Impact returns the price impact.
func (r *Result) Impact() messages.Figure {
	impact := r.pool.PriceImpact(r.exact)
	return messages.FigureOf(&impact)
}

// ShareValueHolds reports whether a change, however it was arrived at, leaves
// the invariant per share no lower.
func (p *Pool) ShareValueHolds(delta Vector) bool {
	pool := p.At(p.Point)
	return pool.ShareValueHolds(resultOf(delta))
}

// Traded returns the swap that a trade is, or that it hides. It is nil for a
// proportional deposit or withdrawal.
func (p *Pool) Traded(delta Vector) Vector {
	if delta.Shares().IsZero() {
		return delta
	}
	pool := p.At(p.Point)
	for _, step := range pool.Decompose(resultOf(delta)) {
		if step.Kind == amm.StepTrade {
			return vectorOf(step.Amounts, &step.Shares)
		}
	}
	return nil
}

func resultOf(delta Vector) amm.Result {
	amounts, shares := delta.decimals()
	return amm.Result{Amounts: amounts, Shares: shares}
}
