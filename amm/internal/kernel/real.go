// Package kernel is the numerical core of the pool arithmetic: a 192-bit
// floating-point number with a logarithm and an exponential of known error,
// and an exact test for the cases that this precision cannot decide.
//
// Errors are stated in u = 2^-190, and derived in docs/arithmetic.md. All of it
// is integer arithmetic, so every platform computes the same bits.
package kernel

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/crosspool/crosspool/internal/values/units"
)

// Real is the number ±mant·2^exp, where mant is zero or lies in [1/2, 1).
// The zero value is 0, and 0 has no other form.
type Real struct {
	mant frac
	exp  int32
	neg  bool
}

// Pow2 returns 2^n.
func Pow2(n int32) Real { return Real{mant: frac{hi: 1 << 63}, exp: n + 1} }

// normal returns ±mant·2^exp for any mant.
func normal(mant frac, exp int32, neg bool) Real {
	if mant == (frac{}) {
		return Real{}
	}
	shift := mant.leadingZeros()
	return Real{mant.shiftLeft(shift), exp - int32(shift), neg}
}

// FromCount returns c exactly.
func FromCount(c units.Count) Real { return normal(frac{hi: c.Hi, mid: c.Lo}, 128, false) }

func fromInt(n int32) Real {
	return normal(frac{hi: uint64(max(n, -n))}, 64, n < 0)
}

// FromFloat returns f exactly. It must be finite.
func FromFloat(f float64) Real {
	mant, exp := math.Frexp(math.Abs(f))
	return normal(frac{hi: uint64(mant * (1 << 53))}, int32(exp)+11, f < 0)
}

// FromRat returns r with a relative error below u.
func FromRat(r *big.Rat) Real {
	f := new(big.Float).SetPrec(fracBits).SetMode(big.ToZero).SetRat(r)
	exp := f.MantExp(f)
	mant, _ := f.SetMantExp(f.Abs(f), fracBits).Int(nil)
	return normal(fracOf(mant), int32(exp), r.Sign() < 0)
}

// Float64 returns x to about 53 bits, for guesses.
func (x Real) Float64() float64 {
	f := math.Ldexp(float64(x.mant.hi>>1), int(x.exp)-63)
	if x.neg {
		return -f
	}
	return f
}

// Sign returns -1, 0 or 1.
func (x Real) Sign() int {
	switch {
	case x.mant.hi == 0:
		return 0
	case x.neg:
		return -1
	}
	return 1
}

// Neg returns −x.
func (x Real) Neg() Real {
	x.neg = !x.neg && x.mant.hi != 0
	return x
}

// Abs returns |x|.
func (x Real) Abs() Real {
	x.neg = false
	return x
}

// Smaller reports whether |x| < |y|.
func (x Real) Smaller(y Real) bool {
	if x.mant.hi == 0 || y.mant.hi == 0 {
		return y.mant.hi != 0
	}
	if x.exp != y.exp {
		return x.exp < y.exp
	}
	_, borrow := x.mant.sub(y.mant)
	return borrow != 0
}

// Mul returns x·y with a relative error below u: the product of the mantissas
// is at least 1/4, and loses less than 2^-192.
func (x Real) Mul(y Real) Real {
	m, exp := x.mant.mul(y.mant), x.exp+y.exp
	if m.hi == 0 {
		return Real{}
	}
	shift := ^m.hi >> 63
	m = frac{m.hi<<shift | m.mid>>63&shift, m.mid<<shift | m.lo>>63&shift, m.lo << shift}
	return Real{m, exp - int32(shift), x.neg != y.neg}
}

// Add returns x + y with an error below u·max(|x|, |y|): aligning the smaller
// and shifting out a carry each lose less than one last place of the larger.
func (x Real) Add(y Real) Real {
	if x.Smaller(y) {
		x, y = y, x
	}
	if y.mant.hi == 0 {
		return x
	}
	aligned := y.mant.shiftRight(uint(x.exp - y.exp))
	if x.neg != y.neg {
		diff, _ := x.mant.sub(aligned)
		return normal(diff, x.exp, x.neg)
	}
	sum, carry := x.mant.add(aligned)
	if carry != 0 {
		return Real{sum.halfOfOnePlus(), x.exp + 1, x.neg}
	}
	return Real{sum, x.exp, x.neg}
}

// Sub returns x − y, with the error of [Real.Add].
func (x Real) Sub(y Real) Real { return x.Add(y.Neg()) }

// Floor returns x rounded down, and held between 0 and units.Ceiling.
func (x Real) Floor() units.Count {
	if x.neg || x.exp <= 0 {
		return units.Count{}
	}
	if x.exp <= 128 {
		m := x.mant.shiftRight(uint(128 - x.exp))
		if c := (units.Count{Hi: m.hi, Lo: m.mid}); c.Cmp(units.Ceiling) < 0 {
			return c
		}
	}
	return units.Ceiling
}

// Quotient returns a/b with a relative error below u. b must not be zero.
func Quotient(a, b units.Count) Real {
	if a.IsZero() {
		return Real{}
	}
	x, y := FromCount(a), FromCount(b)
	rem, borrow := x.mant.sub(y.mant)
	if borrow != 0 {
		rem = x.mant
	}
	var q frac
	q.hi, rem = divideStep(rem, y.mant)
	q.mid, rem = divideStep(rem, y.mant)
	q.lo, _ = divideStep(rem, y.mant)
	if borrow != 0 {
		return Real{mant: q, exp: x.exp - y.exp}
	}
	return Real{mant: q.halfOfOnePlus(), exp: x.exp - y.exp + 1}
}

// divideStep is one step of long division. It divides the three words of n by
// the two upper words of d, and returns the remainder in the two upper words.
// d must have its top bit set and exceed the two upper words of n.
func divideStep(n, d frac) (q uint64, rem frac) {
	q = math.MaxUint64
	if n.hi < d.hi {
		q, _ = bits.Div64(n.hi, n.mid, d.hi)
	}
	rem, borrow := n.sub(d.mulWord(q))
	for borrow != 0 { // q starts at most 2 too high
		var carry uint64
		rem, carry = rem.add(frac{mid: d.hi, lo: d.mid})
		borrow -= carry
		q--
	}
	return q, frac{hi: rem.mid, mid: rem.lo}
}
