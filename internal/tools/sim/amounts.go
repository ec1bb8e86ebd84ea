package sim

import (
	"maps"
	"math/big"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

var (
	unit    = messages.MustAmount("1e-18")
	largest = messages.MustAmount("999999999999999999.999999999999999999")
)

func add(to, amounts messages.Amounts) {
	for name, a := range amounts {
		to.Add(name, a)
	}
}

func subtract(from, amounts messages.Amounts) {
	for name, a := range amounts {
		from.Add(name, a.Neg())
	}
}

func equal(a, b messages.Amounts) bool {
	return maps.EqualFunc(a, b, func(x, y messages.Amount) bool { return x.Cmp(y) == 0 })
}

// withShares returns a copy of the amounts that also lists the shares.
func withShares(amounts messages.Amounts, count messages.Amount) messages.Amounts {
	all := messages.Amounts{}
	add(all, amounts)
	all.Add(shares, count)
	return all
}

// clamp returns the nearest amount that a request may move.
func clamp(a messages.Amount) messages.Amount { return pricing.Min(pricing.Max(a, unit), largest) }

// partOf returns some millionths of an amount, as one that a request may move.
func partOf(a messages.Amount, millionths int64) messages.Amount {
	return clamp(a.MulDown(big.NewRat(millionths, 1e6)))
}

// about returns between half of and all of some millionths of an amount.
func (w *world) about(a messages.Amount, millionths int64) messages.Amount {
	return partOf(a, millionths-w.random.Int64N(millionths/2+1))
}

func (w *world) ratio(text string) amm.Ratio {
	r, err := amm.ParseRatio(text)
	w.must(err, wellFormed, text)
	return r
}
