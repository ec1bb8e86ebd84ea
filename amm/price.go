package amm

import (
	"math"
	"math/big"
	"sync"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// Price returns the spot price of one token in units of quote, before fees:
// (B_quote/w_quote) / (B_token/w_token). It is rounded to the nearest value of
// 18 significant digits and has no trailing zeros after the point, so a short
// exact value is returned as it is. It is zero for an empty or malformed pool,
// or if either token does not exist.
func (p *Pool) Price(token, quote int) apd.Decimal {
	var c change
	if c.load(p) != nil || c.before.empty() || !c.has(token) || !c.has(quote) {
		return apd.Decimal{}
	}
	reserves := kernel.Quotient(c.before.reserves[quote], c.before.reserves[token])
	return nearestDecimal(reserves.Mul(c.weights[token].value).Mul(c.weights[quote].inverse))
}

// PriceImpact returns 1 − value received/value given for the caller of r, at
// the prices before it and counting shares, to 6 decimal places. It includes
// the fee. It is zero if the pool is empty, or if r is not an operation that
// the pool could accept.
//
// It is a figure for people, computed in floating point, but every platform
// computes the same one.
func (p *Pool) PriceImpact(r Result) apd.Decimal {
	const places, scale = 6, 1e6
	impact := apd.Decimal{Exponent: -places}
	var c change
	if !c.loadResult(p, &r) || c.before.empty() {
		return impact
	}
	// Values are fractions of the whole pool: a reserve is worth its weight,
	// and the supply is worth 1.
	received, given := riseAndFall(c.before.supply, c.after.supply)
	for i := range c.weights {
		rise, fall := riseAndFall(c.before.reserves[i], c.after.reserves[i])
		// The conversions keep a compiler from fusing the multiply and the add.
		given += float64(c.weights[i].float * rise)
		received += float64(c.weights[i].float * fall)
	}
	if received < given {
		impact.Coeff.SetUint64(uint64(math.Round(float64((1 - received/given) * scale))))
	}
	return impact
}

// riseAndFall returns the relative change of a balance; one of the two is zero.
func riseAndFall(from, to units.Count) (rise, fall float64) {
	switch to.Cmp(from) {
	case 1:
		rise = floatOf(to.Sub(from)) / floatOf(from)
	case -1:
		fall = floatOf(from.Sub(to)) / floatOf(from)
	}
	return rise, fall
}

func floatOf(c units.Count) float64 { return float64(float64(c.Hi)*0x1p64) + float64(c.Lo) }

// significantLimit is the least number with more than 18 digits.
const significantLimit = 1e18

// nearestDecimal rounds x, between 10^-38 and 10^38, to 18 significant digits.
// A half rounds up.
func nearestDecimal(x kernel.Real) apd.Decimal {
	x = x.Add(x.Mul(tolerance)) // so that an exact half is not seen as less
	half := kernel.Pow2(-1)

	// Start with a digit or two too many, and drop them one by one.
	exponent := int(math.Floor(math.Log10(x.Float64()))) - 18
	var digits units.Count
	for ; ; exponent++ {
		digits = x.Mul(powerOfTen(-exponent)).Add(half).Floor()
		if digits.Hi == 0 && digits.Lo < significantLimit {
			break
		}
	}
	n := digits.Lo
	for exponent != 0 && n%10 == 0 {
		n /= 10
		exponent++
	}
	d := apd.Decimal{Exponent: int32(exponent)}
	d.Coeff.SetUint64(n)
	return d
}

// maxPowerOfTen covers the smallest price, 10^-38, with 20 digits.
const maxPowerOfTen = 60

var powersOfTen = sync.OnceValue(func() *[2*maxPowerOfTen + 1]kernel.Real {
	var t [2*maxPowerOfTen + 1]kernel.Real
	for n := range maxPowerOfTen + 1 {
		r := new(big.Rat).SetInt(pow10(n))
		t[maxPowerOfTen+n] = kernel.FromRat(r)
		t[maxPowerOfTen-n] = kernel.FromRat(r.Inv(r))
	}
	return &t
})

func powerOfTen(n int) kernel.Real { return powersOfTen()[maxPowerOfTen+n] }
