package planner

import (
	"math/big"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Search says how AddLargest looks.
type Search struct {
	// Digits is how many significant digits it finds. Each costs about three plans.
	Digits int
	// Affords reports whether the account has the funds for a plan. If it is nil,
	// funds are aside.
	Affords func(*messages.Plan) bool
}

// AddLargest gives the refusal of a normalized swap or move the largest of the same
// form that can be planned, the caller's limits aside. A move's is its withdrawal.
func AddLargest(refusal *messages.Error, now time.Time, pools []messages.State, intent messages.Intent, search Search) {
	if intent.Op == messages.OpArbitrage || !pricing.IsForSize(refusal) {
		return
	}
	asked := intent.Trade()
	intent.MinOut, intent.MaxIn, intent.MinShares, intent.MaxShares, intent.MinAmounts = nil, nil, nil, nil, nil
	passes := func(size *big.Int) bool {
		trade := pricing.Resized(&asked, size)
		intent.AmountIn, intent.AmountOut, intent.Shares, intent.Amounts = trade.AmountIn, trade.AmountOut, trade.Shares, trade.Amounts
		plan, refused := Plan(now, pools, intent)
		return refused == nil && (search.Affords == nil || search.Affords(&plan))
	}
	pricing.SetLargest(refusal, nil)
	if size := largestSize(pricing.SizeOf(&asked).Units(), search.Digits, passes); size != nil {
		pricing.SetLargest(refusal, pricing.Resized(&asked, size))
	}
}

// largestSize returns the largest number of so many significant digits that is below
// high and passes, or nil. It looks downward, because tiny sizes fail too.
func largestSize(high *big.Int, digits int, passes func(*big.Int) bool) *big.Int {
	ten, thousand := big.NewInt(10), big.NewInt(1000)
	step := func(n *big.Int) *big.Int {
		return new(big.Int).Exp(ten, big.NewInt(int64(max(len(n.String())-digits, 0))), nil)
	}
	round := func(n *big.Int) *big.Int { return n.Sub(n, new(big.Int).Mod(n, step(n))) }
	low := round(new(big.Int).Quo(high, thousand))
	for ; low.Sign() > 0 && !passes(low); low = round(new(big.Int).Quo(low, thousand)) {
		high = low
	}
	if low.Sign() == 0 {
		return nil
	}
	for {
		middle := round(new(big.Int).Sqrt(new(big.Int).Mul(low, high)))
		if middle.Cmp(low) <= 0 {
			middle.Add(low, step(low))
		}
		switch {
		case middle.Cmp(high) >= 0:
			return low
		case passes(middle):
			low = middle
		default:
			high = middle
		}
	}
}
