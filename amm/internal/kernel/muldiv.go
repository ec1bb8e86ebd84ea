package kernel

import (
	"math/bits"

	"github.com/crosspool/crosspool/internal/values/units"
)

// MulDivDown returns a·b/c rounded down, and whether that is the exact value.
// A quotient of units.Ceiling or more is returned as units.Ceiling, not exact.
// c must not be zero.
func MulDivDown(a, b, c units.Count) (q units.Count, exact bool) {
	// The product has four words: the three of upper, then last.
	x := frac{hi: a.Hi, mid: a.Lo}
	low := x.mulWord(b.Lo)
	upper, last := x.mulWord(b.Hi).plus(frac{mid: low.hi, lo: low.mid}), low.lo
	if (units.Count{Hi: upper.hi, Lo: upper.mid}).Cmp(c) >= 0 {
		return units.Ceiling, false
	}

	if c.Hi == 0 {
		c = units.Count{Hi: c.Lo}
		upper, last = frac{upper.mid, upper.lo, last}, 0
	}
	shift := uint(bits.LeadingZeros64(c.Hi))
	divisor := frac{hi: c.Hi, mid: c.Lo}.shiftLeft(shift)
	upper = upper.shiftLeft(shift)
	upper.lo |= last >> (64 - shift)

	var rem frac
	q.Hi, rem = divideStep(upper, divisor)
	rem.lo = last << shift
	q.Lo, rem = divideStep(rem, divisor)
	if q.Cmp(units.Ceiling) >= 0 {
		return units.Ceiling, false
	}
	return q, rem == frac{}
}

// MulDivUp returns a·b/c rounded up, or units.Ceiling if that is less.
func MulDivUp(a, b, c units.Count) units.Count {
	q, exact := MulDivDown(a, b, c)
	if !exact && q != units.Ceiling {
		q, _ = q.Add(units.Count{Lo: 1})
	}
	return q
}
