package backtest

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/tools/backtest/site"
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

// thousands matches a number of a list that is written with commas between its thousands.
var thousands = regexp.MustCompile(`(?:^|,)([1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?)(?:,|$)`)

// ParseDepths reads depths joined by commas. The report writes 2500 as 2,500,
// so that is refused. 100,200 is far likelier a list: it is read as one, with a doubt.
func ParseDepths(text string) (depths []Depth, doubt string, err error) {
	if found := thousands.FindStringSubmatch(text); found != nil {
		number := found[1]
		one, several := strings.ReplaceAll(number, ",", ""), strings.ReplaceAll(number, ",", " --depth ")
		switch {
		case strings.Contains(number, ",0"):
			return nil, "", fmt.Errorf("commas separate depths: write %s as --depth %s", number, one)
		case strings.IndexByte(number, ',') < 3:
			return nil, "", fmt.Errorf("%s could be one depth or several: write --depth %s for one, or --depth %s for several", number, one, several)
		}
		doubt = fmt.Sprintf("%s was read as several depths, like --depth %s; write --depth %s for one", number, several, one)
	}
	for item := range strings.SplitSeq(text, ",") {
		depth, err := ParseDepth(item)
		if err != nil {
			return nil, "", err
		}
		depths = append(depths, depth)
	}
	return depths, doubt, nil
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

// ParseFee reads the pool's fee.
func ParseFee(text string) (amm.Ratio, error) {
	fee, err := amm.ParseRatio(text)
	if err == nil && fee.Rat().Cmp(big.NewRat(1, 10)) > 0 {
		err = fmt.Errorf("%q is not from 0 to 10%%: write a fee as 0.003 or 0.3%%", text)
	}
	return fee, err
}

// ParsePrice reads the highest price that a row will pay.
func ParsePrice(text string) (messages.Amount, error) {
	price, err := messages.ParseAmount(text)
	if err == nil && price.Sign() <= 0 {
		err = errors.New("want a price above 0")
	}
	return price, err
}

// ParsePriceRange reads a calendar's prices, "0.25..1", or a flat one.
func ParsePriceRange(text string) (messages.PriceRange, error) {
	first, second, both := strings.Cut(text, "..")
	if !both {
		second = first
	}
	empty, badEmpty := ParsePrice(first)
	full, badFull := ParsePrice(second)
	if cmp.Or(badEmpty, badFull) != nil || full.Cmp(empty) < 0 {
		return messages.PriceRange{}, errors.New("want a flat price (0.3), or those of an empty slot and a full one (0.3..0.9), above 0 and not falling")
	}
	if full.Float64() > 1e9 {
		return messages.PriceRange{}, errors.New("want a price of at most 10^9 a kWh")
	}
	return messages.PriceRange{Empty: empty, Full: full}, nil
}

// ParsePower reads "50", "50kW" or "1.2MW".
func ParsePower(text string) (site.Power, error) {
	number, suffix, ok := cutNumber(text)
	kw := floatOf(number) * map[string]float64{"": 1, "kw": 1, "mw": 1000}[suffix]
	if !ok || kw < 0.1 || kw > 1e9 {
		return 0, errors.New("want a power in kW, from 0.1 to 10^9, such as 50 or 7.4")
	}
	return site.PowerOf(kw), nil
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
