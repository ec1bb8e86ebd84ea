package pricing

import (
	"math"
	"math/big"

	"github.com/crosspool/crosspool/messages"
)

// limit bounds one amount that a trade leaves open. Every limit is a ceiling on
// the trader's cost: receiving at least 5 is a cost of at most -5.
type limit struct {
	place int
	field string
	// given is false if the caller set no limit.
	given bool
	cost  messages.Amount
	// floor is true if the caller wrote it as the least to receive.
	floor bool
}

func atMost(place int, field string, a *messages.Amount) limit {
	l := limit{place: place, field: field}
	if a != nil {
		l.given, l.cost = true, *a
	}
	return l
}

func atLeast(place int, field string, a *messages.Amount) limit {
	l := atMost(place, field, a)
	l.floor, l.cost = true, l.cost.Neg()
	return l
}

// CheckLimits refuses a change that is past one of the trade's limits.
func (l *Listing) CheckLimits(t *Trade, delta Vector) *messages.Error {
	for _, bound := range t.limits {
		cost := delta.Cost(bound.place)
		if !bound.given || cost.Cmp(bound.cost) <= 0 {
			continue
		}
		gives, takes := "pay", "cost"
		if bound.place == len(l.Tokens) {
			gives, takes = "mint", "burn"
		}
		label := l.Label(bound.place)
		if bound.floor {
			return messages.ErrLimitExceeded.Errorf("would %s %s %s, below %s %s", gives, cost.Neg(), label, bound.field, bound.cost.Neg())
		}
		return messages.ErrLimitExceeded.Errorf("would %s %s %s, above %s %s", takes, cost, label, bound.field, bound.cost)
	}
	return nil
}

// FillLimits sets each limit that the caller left out to the quoted change made
// worse by the slippage. The allowance rounds down, so it is never exceeded.
func (t *Trade) FillLimits(quoted Vector, slippage *big.Rat) {
	for i := range t.limits {
		if bound := &t.limits[i]; !bound.given {
			cost := quoted.Cost(bound.place)
			bound.given, bound.cost = true, cost.Add(cost.Abs().MulDown(slippage))
		}
	}
}

// Slack estimates by what fraction the quoted change could worsen before it
// meets a limit, up to 1.
func (t *Trade) Slack(quoted Vector) float64 {
	slack := 1.0
	for _, bound := range t.limits {
		if cost := quoted.Cost(bound.place); bound.given && !cost.IsZero() {
			slack = min(slack, bound.cost.Sub(cost).Float64()/math.Abs(cost.Float64()))
		}
	}
	return slack
}
