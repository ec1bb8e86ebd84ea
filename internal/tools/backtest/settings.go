package backtest

import (
	"errors"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/values/units"
	"github.com/crosspool/crosspool/messages"
)

const day = 24 * time.Hour

var periods = map[string]time.Duration{
	"s": time.Second, "min": time.Minute, "h": time.Hour, "hour": time.Hour, "d": day, "day": day, "w": 7 * day, "week": 7 * day,
}

// Depth is a starting reserve of the token: an amount, a multiple of the
// default depth, or the mean demand of a period.
type Depth struct {
	number   *big.Rat
	multiple bool
	period   time.Duration
}

// ParseDepth reads "5000", "2x" or "12h".
func ParseDepth(text string) (Depth, error) {
	number, suffix, ok := cutNumber(text)
	d := Depth{number: number, multiple: suffix == "x", period: periods[suffix]}
	if !ok || number.Sign() == 0 || suffix != "" && !d.multiple && d.period == 0 {
		return Depth{}, fmt.Errorf("%q is no depth: want an amount above 0 (5000), a multiple of the default (2x) or a period of mean demand (12h, 7d)", text)
	}
	return d, nil
}

// Rate is how fast the provider sells: an amount a period, or a multiple of the
// mean demand.
type Rate struct {
	number *big.Rat
	period time.Duration // zero for a multiple
}

// ParseRate reads "25/h", "600/d" or "1.2x". A bare amount is one an hour.
func ParseRate(text string) (Rate, error) {
	number, suffix, ok := cutNumber(text)
	r := Rate{number: number}
	if period, found := strings.CutPrefix(suffix, "/"); found {
		r.period = periods[period]
	} else if suffix == "" {
		r.period = time.Hour
	}
	if !ok || r.period == 0 && suffix != "x" {
		return Rate{}, fmt.Errorf("%q is no rate: want an amount a period (25/h, 600/d) or a multiple of the mean demand (1.2x)", text)
	}
	return r, nil
}

// ParseWeight reads the weight of the token that the rows buy.
func ParseWeight(text string) (amm.Ratio, error) {
	w, err := amm.ParseRatio(text)
	if err != nil {
		return amm.Ratio{}, err
	}
	if r := w.Rat(); r.Cmp(big.NewRat(1, 100)) < 0 || r.Cmp(big.NewRat(99, 100)) > 0 {
		return amm.Ratio{}, fmt.Errorf("%q is not from 1%% to 99%%: write a weight as 0.6, 60%% or 3/5", text)
	}
	return w, nil
}

// ParsePrice reads the highest price that a row will pay.
func ParsePrice(text string) (messages.Amount, error) {
	price, err := messages.ParseAmount(text)
	if err == nil && price.Sign() <= 0 {
		err = errors.New("want a price above 0")
	}
	return price, err
}

// cutNumber splits a number that is not negative from the letters after it.
func cutNumber(text string) (number *big.Rat, suffix string, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	end := strings.LastIndexAny(text, "0123456789") + 1
	a, err := messages.ParseAmount(text[:end])
	return ratOf(a), strings.TrimSpace(text[end:]), err == nil && a.Sign() >= 0
}

func ratOf(a messages.Amount) *big.Rat {
	return new(big.Rat).SetFrac(a.Units(), big.NewInt(units.PerToken))
}

var one = messages.MustAmount("1")

func product(a, b *big.Rat) *big.Rat  { return new(big.Rat).Mul(a, b) }
func quotient(a, b *big.Rat) *big.Rat { return new(big.Rat).Quo(a, b) }
func millis(d time.Duration) *big.Rat { return big.NewRat(d.Milliseconds(), 1) }

func floatOf(r *big.Rat) float64 {
	f, _ := r.Float64()
	return f
}
