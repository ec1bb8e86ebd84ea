package messages

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/big"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/internal/values/units"
)

// Amount is a signed quantity of a token or of shares: an apd decimal with 18
// places. It is immutable, its zero value is 0, and its sums are exact. An
// amount that is parsed is below 10^18 in size; a sum need not be.
type Amount struct {
	dec apd.Decimal // zero, or with exponent -18
}

// AmountOf returns d as an amount. More than 18 decimal places, or a size of
// 10^18 or more, is an error.
func AmountOf(d *apd.Decimal) (Amount, error) {
	if count, ok := units.Of(d); ok && count.Cmp(units.Ceiling) < 0 {
		return fromCount(count, d.Negative), nil
	}
	return ParseAmount(d.String())
}

// AmountOfUnits returns n times 10^-18.
func AmountOfUnits(n *big.Int) Amount {
	if n.BitLen() <= 128 {
		return fromCount(units.OfBig(n), n.Sign() < 0)
	}
	return fromMagnitude(n.Bytes(), n.Sign() < 0)
}

func fromCount(c units.Count, negative bool) Amount {
	if c.IsZero() {
		return Amount{}
	}
	return Amount{c.Decimal(negative)}
}

// fromMagnitude reads a big-endian count of units.
func fromMagnitude(magnitude []byte, negative bool) Amount {
	if len(magnitude) <= 16 {
		var buf [16]byte
		copy(buf[16-len(magnitude):], magnitude)
		return fromCount(units.Count{Hi: binary.BigEndian.Uint64(buf[:8]), Lo: binary.BigEndian.Uint64(buf[8:])}, negative)
	}
	a := Amount{apd.Decimal{Exponent: -units.Places, Negative: negative}}
	a.dec.Coeff.SetBytes(magnitude)
	return a
}

// Decimal returns the amount as a decimal that the caller may modify.
func (a Amount) Decimal() apd.Decimal {
	var d apd.Decimal
	d.Set(&a.dec)
	return d
}

// Units returns the amount as a count of 10^-18.
func (a Amount) Units() *big.Int {
	n := new(big.Int).SetBytes(a.dec.Coeff.Bytes())
	if a.dec.Negative {
		n.Neg(n)
	}
	return n
}

// Float64 returns the amount to about 15 digits, for display and estimates.
func (a Amount) Float64() float64 {
	count, ok := units.Of(&a.dec)
	f := float64(float64(count.Hi)*0x1p64) + float64(count.Lo)
	if !ok {
		f, _ = a.Abs().Units().Float64()
	}
	if a.dec.Negative {
		f = -f
	}
	return f / units.PerToken
}

// IsZero reports whether a is 0.
func (a Amount) IsZero() bool { return a.dec.Exponent == 0 }

// Sign returns -1, 0 or 1.
func (a Amount) Sign() int {
	switch {
	case a.IsZero():
		return 0
	case a.dec.Negative:
		return -1
	}
	return 1
}

// Cmp returns -1, 0 or 1 as a is below, equal to or above b.
func (a Amount) Cmp(b Amount) int {
	switch signA, signB := a.Sign(), b.Sign(); {
	case signA < signB:
		return -1
	case signA > signB:
		return 1
	default:
		return signA * a.dec.Coeff.Cmp(&b.dec.Coeff)
	}
}

// Neg returns -a.
func (a Amount) Neg() Amount {
	a.dec.Negative = a.Sign() > 0
	return a
}

// Abs returns the size of a.
func (a Amount) Abs() Amount {
	a.dec.Negative = false
	return a
}

// Add returns a + b.
func (a Amount) Add(b Amount) Amount {
	if b.IsZero() {
		return a
	}
	if a.IsZero() {
		return b
	}
	x, fitsX := units.Of(&a.dec)
	y, fitsY := units.Of(&b.dec)
	switch {
	case !fitsX || !fitsY:
	case a.dec.Negative == b.dec.Negative:
		if sum, ok := x.Add(y); ok {
			return fromCount(sum, a.dec.Negative)
		}
	case x.Cmp(y) >= 0:
		return fromCount(x.Sub(y), a.dec.Negative)
	default:
		return fromCount(y.Sub(x), b.dec.Negative)
	}
	sum := a.Units()
	return AmountOfUnits(sum.Add(sum, b.Units()))
}

// Sub returns a - b.
func (a Amount) Sub(b Amount) Amount { return a.Add(b.Neg()) }

// MulDown returns a times r, rounded toward minus infinity.
func (a Amount) MulDown(r *big.Rat) Amount {
	n := a.Units()
	n.Mul(n, r.Num())
	return AmountOfUnits(n.Div(n, r.Denom()))
}

// MulUp returns a times r, rounded toward plus infinity.
func (a Amount) MulUp(r *big.Rat) Amount { return a.Neg().MulDown(r).Neg() }

// InRange reports whether the size of a is below 10^18, as that of every
// reserve, balance and supply must be.
func (a Amount) InRange() bool {
	count, ok := units.Of(&a.dec)
	return ok && count.Cmp(units.Ceiling) < 0
}

// maxBinaryBytes bounds a stored amount. Totals may pass 10^18, but it would
// take 10^40 operations to pass 256 bits.
const maxBinaryBytes = 1 + 32

// AppendBinary appends a sign byte and the big-endian count of units, with no
// leading zeros.
func (a Amount) AppendBinary(out []byte) ([]byte, error) {
	if out = append(out, 0); a.dec.Negative {
		out[len(out)-1] = 1
	}
	count, ok := units.Of(&a.dec)
	if !ok {
		return append(out, a.dec.Coeff.Bytes()...), nil
	}
	var buf [16]byte
	binary.BigEndian.PutUint64(buf[:8], count.Hi)
	binary.BigEndian.PutUint64(buf[8:], count.Lo)
	return append(out, bytes.TrimLeft(buf[:], "\x00")...), nil
}

// MarshalBinary returns what AppendBinary appends.
func (a Amount) MarshalBinary() ([]byte, error) { return a.AppendBinary(make([]byte, 0, 16)) }

// UnmarshalBinary reads what MarshalBinary wrote.
func (a *Amount) UnmarshalBinary(data []byte) error {
	if len(data) == 0 || len(data) > maxBinaryBytes || data[0] > 1 || len(data) > 1 && data[1] == 0 {
		return errors.New("malformed stored amount")
	}
	*a = fromMagnitude(data[1:], data[0] == 1)
	return nil
}
