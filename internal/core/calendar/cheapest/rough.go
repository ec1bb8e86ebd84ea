package cheapest

import (
	"math"
	"math/big"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// guessRoughly is guess in floats, at a tenth of the cost. It reports false unless
// each stock's prices rise so steeply that floats can tell its lots apart.
func guessRoughly(stocks []*stock, lot, amount messages.Amount) bool {
	// A level is one over the root of a price, and rate the lots for each 1 that it falls.
	type supply struct{ level, rate, lots float64 }
	const mostLots = 1e12
	supplies, size := make([]supply, len(stocks)), lot.Float64()
	var low, high, fastest float64
	for i, s := range stocks {
		if s.even {
			return false
		}
		root := math.Sqrt(s.curve.empty)
		supplies[i] = supply{s.left / root, root / (s.curve.slope * size), s.room.Float64() / size}
		high, fastest = max(high, supplies[i].level), max(fastest, supplies[i].rate)
	}
	if high*fastest > mostLots {
		return false
	}
	lotsAt := func(s supply, level float64) float64 { return min(max((s.level-level)*s.rate, 0), s.lots) }
	for wanted := amount.Float64() / size; (high-low)*fastest > 0.1; {
		middle, sum := (low+high)/2, 0.0
		for _, s := range supplies {
			sum += lotsAt(s, middle)
		}
		if sum >= wanted {
			low = middle
		} else {
			high = middle
		}
	}
	lotUnits, lots, taken := lot.Units(), new(big.Int), new(big.Int)
	for i, s := range stocks {
		lots.SetInt64(int64(math.Round(lotsAt(supplies[i], low))))
		s.taken = pricing.Min(s.room, messages.AmountOfUnits(taken.Mul(lots, lotUnits)))
	}
	return true
}
