package planner

import (
	"math/big"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// Every limit on a whole plan works by cutting its slippage. The legs' own
// limits follow from that, so the pools enforce it when the workflow runs.

// withinLimit cuts a slippage so that a quoted amount, made worse by it, stays
// within a limit that it meets. The limit may be nil.
func withinLimit(slippage *big.Rat, quoted messages.Amount, limit *messages.Amount) *big.Rat {
	if limit == nil {
		return slippage
	}
	return lesser(slippage, new(big.Rat).SetFrac(quoted.Sub(*limit).Abs().Units(), quoted.Units()))
}

// WithinImpact cuts a slippage s so that a trade with the quoted impact ends
// with an impact of at most most, which may be nil. A trade keeps 1 - impact of
// its value, so that needs (1 - impact)(1 - s) ≥ 1 - most.
func WithinImpact(slippage *big.Rat, impact messages.Figure, most *amm.Ratio) (*big.Rat, *messages.Error) {
	if most == nil {
		return slippage, nil
	}
	quoted, _ := new(big.Rat).SetString("0" + string(impact))
	spare, kept := new(big.Rat).Sub(most.Rat(), quoted), new(big.Rat).Sub(big.NewRat(1, 1), quoted)
	switch {
	case spare.Sign() < 0:
		return nil, messages.ErrLimitExceeded.Errorf("would have a price impact of %s, above max_impact %s", percent(impact.Float64()), percent(most.Float64()))
	case kept.Sign() == 0:
		return slippage, nil
	}
	return lesser(slippage, spare.Quo(spare, kept)), nil
}

func lesser(a, b *big.Rat) *big.Rat {
	if b.Cmp(a) < 0 {
		return b
	}
	return a
}
