package kernel

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

// frac is a number in [0, 1) with 192 binary places. Whatever loses digits
// truncates, and so errs by less than one last place, 2^-192.
type frac struct{ hi, mid, lo uint64 }

const fracBits = 192

// fracOf returns n·2^-192 for 0 ≤ n < 2^192.
func fracOf(n *big.Int) frac {
	var buf [fracBits / 8]byte
	n.FillBytes(buf[:])
	return frac{binary.BigEndian.Uint64(buf[:]), binary.BigEndian.Uint64(buf[8:]), binary.BigEndian.Uint64(buf[16:])}
}

func (x frac) add(y frac) (sum frac, carry uint64) {
	sum.lo, carry = bits.Add64(x.lo, y.lo, 0)
	sum.mid, carry = bits.Add64(x.mid, y.mid, carry)
	sum.hi, carry = bits.Add64(x.hi, y.hi, carry)
	return sum, carry
}

// plus returns a sum that is known to be below 1.
func (x frac) plus(y frac) frac {
	sum, _ := x.add(y)
	return sum
}

func (x frac) sub(y frac) (diff frac, borrow uint64) {
	diff.lo, borrow = bits.Sub64(x.lo, y.lo, 0)
	diff.mid, borrow = bits.Sub64(x.mid, y.mid, borrow)
	diff.hi, borrow = bits.Sub64(x.hi, y.hi, borrow)
	return diff, borrow
}

// complement returns 1 − x, less one last place.
func (x frac) complement() frac { return frac{^x.hi, ^x.mid, ^x.lo} }

// halfOfOnePlus returns (1 + x)/2.
func (x frac) halfOfOnePlus() frac {
	return frac{1<<63 | x.hi>>1, x.hi<<63 | x.mid>>1, x.mid<<63 | x.lo>>1}
}

// mulWord returns x·w/2^64.
func (x frac) mulWord(w uint64) frac {
	h0, _ := bits.Mul64(x.lo, w)
	h1, l1 := bits.Mul64(x.mid, w)
	h2, l2 := bits.Mul64(x.hi, w)
	lo, c := bits.Add64(l1, h0, 0)
	mid, c := bits.Add64(l2, h1, c)
	return frac{h2 + c, mid, lo}
}

// mul returns x·y. It adds one row for each word of y, lowest first, and
// drops the word of the running sum that no later row reaches.
func (x frac) mul(y frac) frac {
	h0, _ := bits.Mul64(x.lo, y.lo)
	h1, l1 := bits.Mul64(x.mid, y.lo)
	h2, l2 := bits.Mul64(x.hi, y.lo)
	s0, c := bits.Add64(l1, h0, 0)
	s1, c := bits.Add64(l2, h1, c)
	s2, _ := bits.Add64(h2, 0, c)

	h0, l0 := bits.Mul64(x.lo, y.mid)
	h1, l1 = bits.Mul64(x.mid, y.mid)
	h2, l2 = bits.Mul64(x.hi, y.mid)
	_, c = bits.Add64(s0, l0, 0)
	s0, c = bits.Add64(s1, l1, c)
	s1, c = bits.Add64(s2, l2, c)
	s2, _ = bits.Add64(h2, 0, c)
	s0, c = bits.Add64(s0, h0, 0)
	s1, c = bits.Add64(s1, h1, c)
	s2, _ = bits.Add64(s2, 0, c)

	h0, l0 = bits.Mul64(x.lo, y.hi)
	h1, l1 = bits.Mul64(x.mid, y.hi)
	h2, l2 = bits.Mul64(x.hi, y.hi)
	_, c = bits.Add64(s0, l0, 0)
	s0, c = bits.Add64(s1, l1, c)
	s1, c = bits.Add64(s2, l2, c)
	s2, _ = bits.Add64(h2, 0, c)
	s0, c = bits.Add64(s0, h0, 0)
	s1, c = bits.Add64(s1, h1, c)
	s2, _ = bits.Add64(s2, 0, c)
	return frac{s2, s1, s0}
}

func (x frac) leadingZeros() uint {
	switch {
	case x.hi != 0:
		return uint(bits.LeadingZeros64(x.hi))
	case x.mid != 0:
		return 64 + uint(bits.LeadingZeros64(x.mid))
	}
	return 128 + uint(bits.LeadingZeros64(x.lo))
}

func (x frac) shiftLeft(n uint) frac {
	for ; n >= 64; n -= 64 {
		x = frac{x.mid, x.lo, 0}
	}
	return frac{x.hi<<n | x.mid>>(64-n), x.mid<<n | x.lo>>(64-n), x.lo << n}
}

func (x frac) shiftRight(n uint) frac {
	for n = min(n, fracBits); n >= 64; n -= 64 {
		x = frac{0, x.hi, x.mid}
	}
	return frac{x.hi >> n, x.mid>>n | x.hi<<(64-n), x.lo>>n | x.mid<<(64-n)}
}
