package amm

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

// Ratio is an exact fraction that is not negative: a weight or a fee. It is
// kept in lowest terms, so equal values are equal under ==. The zero value is
// 0. Numerator and denominator have at most 80 digits each.
type Ratio struct {
	// fraction is "n/d" in lowest terms, or empty for zero. Unlike big
	// numbers, a string is comparable and cannot be changed.
	fraction string
}

const (
	maxRatioDigits = 80
	// maxRatioText admits the longest decimal that String writes, which is
	// that of a fraction over 2^265.
	maxRatioText = 400
)

var (
	ratioLimit   = pow10(maxRatioDigits)
	decimalForm  = regexp.MustCompile(`^\+?(\d+\.?\d*|\.\d+)(?:[eE]([+-]?\d{1,3}))?$`)
	fractionForm = regexp.MustCompile(`^(\d+) */ *(\d+)$`)
)

// ParseRatio reads a decimal ("0.6", "1e-3"), a percentage ("60%") or a
// fraction ("3/5"). Its errors match [ErrInvalid].
func ParseRatio(s string) (Ratio, error) {
	if len(s) > maxRatioText {
		return Ratio{}, invalid(none, "a ratio has at most %d characters, not %d", maxRatioText, len(s))
	}
	if r, ok := parseShortDecimal(s); ok {
		return r, nil
	}
	text, percent := strings.CutSuffix(strings.TrimSpace(s), "%")
	text, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	r, err := parseRat(text)
	if err != nil {
		return Ratio{}, invalid(none, "%q %v", s, err)
	}
	if negative && r.Sign() != 0 {
		return Ratio{}, invalid(none, "%q is negative", s)
	}
	if percent {
		r.Quo(r, big.NewRat(100, 1))
	}
	return NewRatio(r)
}

// parseShortDecimal reads what [Ratio.shortDecimal] writes. Every hold has one.
func parseShortDecimal(s string) (Ratio, bool) {
	const mostPlaces = 18
	places, below1 := strings.CutPrefix(s, "0.")
	if !below1 || len(places) > mostPlaces {
		return Ratio{}, false
	}
	num, err := strconv.ParseUint(places, 10, 64)
	if err != nil || num == 0 {
		return Ratio{}, false
	}
	den := uint64(1)
	for range places {
		for _, factor := range [...]uint64{2, 5} {
			if num%factor == 0 {
				num /= factor
			} else {
				den *= factor
			}
		}
	}
	return Ratio{strconv.FormatUint(num, 10) + "/" + strconv.FormatUint(den, 10)}, true
}

// parseRat is stricter than big.Rat's SetString, which reads "010/3" as octal
// and expands exponents of any size.
func parseRat(text string) (*big.Rat, error) {
	if m := fractionForm.FindStringSubmatch(text); m != nil {
		den := digits(m[2])
		if den.Sign() == 0 {
			return nil, errors.New("divides by zero")
		}
		return new(big.Rat).SetFrac(digits(m[1]), den), nil
	}
	m := decimalForm.FindStringSubmatch(text)
	if m == nil {
		return nil, errors.New("is not a ratio: write it as 0.6, 60% or 3/5")
	}
	whole, places, _ := strings.Cut(m[1], ".")
	exponent, _ := strconv.Atoi(m[2]) // zero when absent
	exponent -= len(places)
	num := digits(whole + places)
	if exponent < 0 {
		return new(big.Rat).SetFrac(num, pow10(-exponent)), nil
	}
	return new(big.Rat).SetInt(num.Mul(num, pow10(exponent))), nil
}

// digits reads a string that is known to be decimal digits.
func digits(s string) *big.Int {
	if small, err := strconv.ParseUint(s, 10, 64); err == nil {
		return new(big.Int).SetUint64(small)
	}
	n, _ := new(big.Int).SetString(s, 10)
	return n
}

func pow10(n int) *big.Int {
	return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil)
}

// NewRatio returns r as a Ratio. Its errors match [ErrInvalid].
func NewRatio(r *big.Rat) (Ratio, error) {
	switch {
	case r == nil:
		return Ratio{}, invalid(none, "the ratio is missing")
	case r.Num().CmpAbs(ratioLimit) >= 0 || r.Denom().Cmp(ratioLimit) >= 0:
		return Ratio{}, invalid(none, "a ratio's numerator and denominator have at most %d digits", maxRatioDigits)
	case r.Sign() < 0:
		return Ratio{}, invalid(none, "%s is negative", r.RatString())
	case r.Sign() == 0:
		return Ratio{}, nil
	}
	return Ratio{r.String()}, nil
}

// Rat returns the value as a new big.Rat.
func (r Ratio) Rat() *big.Rat {
	if r.IsZero() {
		return new(big.Rat)
	}
	num, den, _ := strings.Cut(r.fraction, "/")
	value := new(big.Rat).SetInt(digits(num))
	value.Denom().Set(digits(den)) // SetFrac would look for common factors again
	return value
}

// Float64 returns the nearest float64.
func (r Ratio) Float64() float64 {
	f, _ := r.Rat().Float64()
	return f
}

// IsZero reports whether r is 0.
func (r Ratio) IsZero() bool { return r.fraction == "" }

// Cmp returns -1, 0 or 1 as r is below, equal to or above o.
func (r Ratio) Cmp(o Ratio) int { return r.Rat().Cmp(o.Rat()) }

// String returns a decimal such as "0.6", or a fraction such as "1/3" where
// the decimal would not end. [ParseRatio] reads either back.
func (r Ratio) String() string {
	if text, ok := r.shortDecimal(); ok {
		return text
	}
	value := r.Rat()
	if places, ends := value.FloatPrec(); ends {
		return value.FloatString(places)
	}
	return r.fraction
}

// shortDecimal writes the usual weight or fee, which is below 1 and has at most
// 18 places, without big numbers. Every price that a pool publishes has several.
func (r Ratio) shortDecimal() (string, bool) {
	const one = 1_000_000_000_000_000_000
	numText, denText, _ := strings.Cut(r.fraction, "/")
	num, numErr := strconv.ParseUint(numText, 10, 64)
	den, denErr := strconv.ParseUint(denText, 10, 64)
	if numErr != nil || denErr != nil || num >= den || one%den != 0 {
		return "", false
	}
	return "0." + strings.TrimRight(strconv.FormatUint(one+num*(one/den), 10)[1:], "0"), true
}

// MarshalText returns the text of [Ratio.String].
func (r Ratio) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads what [ParseRatio] reads.
func (r *Ratio) UnmarshalText(text []byte) error {
	parsed, err := ParseRatio(string(text))
	if err != nil {
		return err
	}
	*r = parsed
	return nil
}

// MarshalBinary returns the same bytes as [Ratio.MarshalText].
func (r Ratio) MarshalBinary() ([]byte, error) { return r.MarshalText() }

// UnmarshalBinary reads the same bytes as [Ratio.UnmarshalText].
func (r *Ratio) UnmarshalBinary(data []byte) error { return r.UnmarshalText(data) }

// UnmarshalJSON reads a string, or a number from its text and never through a
// float. A null leaves r as it is.
func (r *Ratio) UnmarshalJSON(data []byte) error {
	text := strings.TrimSpace(string(data))
	if text == "null" {
		return nil
	}
	if strings.HasPrefix(text, `"`) {
		if err := json.Unmarshal(data, &text); err != nil {
			return fmt.Errorf("reading a ratio: %w", err)
		}
	}
	return r.UnmarshalText([]byte(text))
}
