package amm

import (
	"math/big"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

const (
	// maxDigits is the number of digits in the largest count of units.
	maxDigits = 2 * units.Places
	// maxPadding is how many zeros may follow an amount's last place, and
	// maxCoefficientBits holds that many digits and maxDigits more.
	maxPadding         = 200
	maxCoefficientBits = 800
)

var oneUnit = units.Count{Lo: 1}

// tens holds 10^n.
var tens = func() (t [maxDigits]units.Count) {
	for n := range t {
		t[n] = countOf(pow10(n))
	}
	return t
}()

// magnitude returns |d| in units. what names d in an error.
func magnitude(d *apd.Decimal, token int, what string) (units.Count, error) {
	if d == nil {
		return units.Count{}, invalid(token, "%s is missing", what)
	}
	if d.Form != apd.Finite || d.Coeff.Sign() < 0 {
		return units.Count{}, invalid(token, "%s is not a finite number", what)
	}
	c, ok := units.Of(d)
	if !ok {
		if c, ok = rescale(d); !ok {
			return units.Count{}, invalid(token, "%s has more than %d decimal places", what, units.Places)
		}
	}
	if c.Cmp(units.Ceiling) >= 0 {
		return units.Count{}, invalid(token, "%s is not below 10^18", what)
	}
	return c, nil
}

// unsigned is magnitude for a d that must not be negative.
func unsigned(d *apd.Decimal, token int, what string) (units.Count, error) {
	c, err := magnitude(d, token, what)
	if err == nil && d.Negative && !c.IsZero() {
		return units.Count{}, invalid(token, "%s is negative: -%s", what, text(c))
	}
	return c, err
}

// rescale returns |d| in units, or units.Ceiling if it is too large. It reports
// false if d has too many places. d is not zero.
func rescale(d *apd.Decimal) (units.Count, bool) {
	shift := int64(d.Exponent) + units.Places
	if shift >= 0 {
		// Read the coefficient as if it were a count of units already.
		coefficient := *d
		coefficient.Exponent = -units.Places
		c, ok := units.Of(&coefficient)
		if !ok || shift >= maxDigits {
			return units.Ceiling, true
		}
		c, _ = kernel.MulDivDown(c, tens[shift], oneUnit)
		return c, true
	}
	if -shift > maxPadding {
		return units.Count{}, false
	}
	if d.Coeff.BitLen() > maxCoefficientBits {
		return units.Ceiling, true
	}
	n, rem := new(big.Int).QuoRem(d.Coeff.MathBigInt(), pow10(int(-shift)), new(big.Int))
	if n.BitLen() > 128 {
		return units.Ceiling, true
	}
	return countOf(n), rem.Sign() == 0
}

// difference returns to − from.
func difference(from, to units.Count) apd.Decimal {
	if to.Cmp(from) < 0 {
		return from.Sub(to).Decimal(true)
	}
	return to.Sub(from).Decimal(false)
}

// plus adds two counts that are at most units.Ceiling, and so cannot overflow.
func plus(a, b units.Count) units.Count {
	sum, _ := a.Add(b)
	return sum
}

// text writes c for a message, without trailing zeros.
func text(c units.Count) string {
	d := c.Decimal(false)
	return strings.TrimSuffix(strings.TrimRight(d.Text('f'), "0"), ".")
}

// countOf converts 0 ≤ n < 2^128.
func countOf(n *big.Int) units.Count { return units.OfBig(n) }

func bigOf(c units.Count) *big.Int { return c.Big(new(big.Int)) }
