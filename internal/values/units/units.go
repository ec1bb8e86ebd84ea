// Package units moves amounts between apd decimals and plain counts of
// 10^-18 without allocating. Every valid amount is below 10^36 units, so it
// fits 128 bits, which is also what an apd coefficient stores inline.
package units

import (
	"encoding/binary"
	"math/big"
	"math/bits"

	"github.com/cockroachdb/apd/v3"
)

// Places is the number of decimal places of every amount.
const Places = 18

// PerToken is the number of units in one token.
const PerToken = 1_000_000_000_000_000_000

// Count is an unsigned 128-bit number of units.
type Count struct{ Hi, Lo uint64 }

// Ceiling is 10^18 tokens, which no reserve, balance or supply may reach.
var Ceiling = Whole(PerToken)

// Whole returns the count of n whole tokens.
func Whole(n uint64) Count {
	hi, lo := bits.Mul64(n, PerToken)
	return Count{hi, lo}
}

// Of returns the magnitude of d. It reports false unless d is finite, has
// exponent -18 and fits 128 bits; the caller then takes a slower path.
func Of(d *apd.Decimal) (Count, bool) {
	if d.Form != apd.Finite {
		return Count{}, false
	}
	if d.Exponent != -Places {
		return Count{}, d.Coeff.Sign() == 0
	}
	words := d.Coeff.Bits()
	if bits.UintSize == 64 {
		switch len(words) {
		case 0:
			return Count{}, true
		case 1:
			return Count{Lo: uint64(words[0])}, true
		case 2:
			return Count{uint64(words[1]), uint64(words[0])}, true
		}
		return Count{}, false
	}
	if d.Coeff.BitLen() > 128 {
		return Count{}, false
	}
	var buf [16]byte
	d.Coeff.FillBytes(buf[:])
	return Count{binary.BigEndian.Uint64(buf[:8]), binary.BigEndian.Uint64(buf[8:])}, true
}

// Decimal returns c units as a decimal with exponent -18. Zero has no sign.
func (c Count) Decimal(negative bool) apd.Decimal {
	d := apd.Decimal{Exponent: -Places, Negative: negative && !c.IsZero()}
	if c.Hi == 0 {
		d.Coeff.SetUint64(c.Lo)
		return d
	}
	var buf [16]byte
	binary.BigEndian.PutUint64(buf[:8], c.Hi)
	binary.BigEndian.PutUint64(buf[8:], c.Lo)
	d.Coeff.SetBytes(buf[:])
	return d
}

// IsZero reports whether c is zero.
func (c Count) IsZero() bool { return c.Hi|c.Lo == 0 }

// Cmp returns -1, 0 or 1 as c is below, equal to or above o.
func (c Count) Cmp(o Count) int {
	switch {
	case c == o:
		return 0
	case c.Hi < o.Hi || c.Hi == o.Hi && c.Lo < o.Lo:
		return -1
	}
	return 1
}

// Add returns c + o, and false if that overflows.
func (c Count) Add(o Count) (Count, bool) {
	lo, carry := bits.Add64(c.Lo, o.Lo, 0)
	hi, carry := bits.Add64(c.Hi, o.Hi, carry)
	return Count{hi, lo}, carry == 0
}

// Sub returns c - o, which must not be negative.
func (c Count) Sub(o Count) Count {
	lo, borrow := bits.Sub64(c.Lo, o.Lo, 0)
	hi, _ := bits.Sub64(c.Hi, o.Hi, borrow)
	return Count{hi, lo}
}

// Big sets z to c and returns it. It allocates nothing once z has the room.
func (c Count) Big(z *big.Int) *big.Int {
	var buf [16]byte
	binary.BigEndian.PutUint64(buf[:], c.Hi)
	binary.BigEndian.PutUint64(buf[8:], c.Lo)
	return z.SetBytes(buf[:])
}

// OfBig returns the magnitude of n, which is below 2^128.
func OfBig(n *big.Int) Count {
	var buf [16]byte
	n.FillBytes(buf[:])
	return Count{binary.BigEndian.Uint64(buf[:]), binary.BigEndian.Uint64(buf[8:])}
}
