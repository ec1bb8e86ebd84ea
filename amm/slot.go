package amm

import (
	"math/big"
	"sync"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/internal/values/units"
)

// SlotCurve prices one time slot of a calendar. It is a swap in a 50/50 pool
// whose reserves are mostly virtual. With a capacity C and
//
//	k = 1 − √(empty/full)
//
// those reserves are C/k units and empty·C/k money, and selling the first x
// units takes in
//
//	F(x) = empty·x / (1 − k·x/C)
//
// So the price of a unit rises from empty to full as the slot fills. The root is
// rounded up in its 18th place, which keeps k below 1 and the price at most full.
// A curve is immutable.
type SlotCurve struct {
	capacity units.Count
	// These are counts of 10^-18. With W = 10^18, whole is C·W and scale is empty·C²·W.
	k, whole, scale *big.Int
}

var perToken = pow10(units.Places)

// NewSlotCurve returns the curve of a slot. The prices are those of one unit, and
// 0 < empty ≤ full. Equal prices give a flat tariff.
func NewSlotCurve(capacity, empty, full *apd.Decimal) (*SlotCurve, error) {
	var counts [3]*big.Int
	for i, given := range []struct {
		what  string
		value *apd.Decimal
	}{{"the capacity", capacity}, {"the empty price", empty}, {"the full price", full}} {
		count, err := unsigned(given.value, none, given.what)
		if err != nil {
			return nil, err
		}
		counts[i] = bigOf(count)
	}
	size, low, high := counts[0], counts[1], counts[2]
	if low.Sign() == 0 || low.Cmp(high) > 0 {
		return nil, invalid(none, "the empty price must be above 0 and at most the full price")
	}
	square := new(big.Int).Mul(low, perToken)
	square = quotientUp(new(big.Int), square.Mul(square, perToken), high)
	root := new(big.Int).Sqrt(square)
	if new(big.Int).Mul(root, root).Cmp(square) < 0 {
		root.Add(root, big.NewInt(1))
	}
	c := &SlotCurve{capacity: countOf(size), k: root.Sub(perToken, root), whole: new(big.Int).Mul(size, perToken)}
	c.scale = new(big.Int).Mul(c.whole, size)
	c.scale.Mul(c.scale, low)
	return c, nil
}

// Steepness returns k, which is 0 for a flat tariff.
func (c *SlotCurve) Steepness() apd.Decimal { return countOf(c.k).Decimal(false) }

// CostUp returns what amount more units cost where booked are sold:
//
//	F(x + a) − F(x) = empty·a / ((1 − k·x/C)·(1 − k·(x + a)/C))
//
// The seller receives it, so it rounds up. Every factor is a whole number of
// units, and the one division is the only step that loses a digit.
func (c *SlotCurve) CostUp(booked, amount *apd.Decimal) (apd.Decimal, error) {
	x, err := unsigned(booked, none, "what is booked")
	if err != nil {
		return apd.Decimal{}, err
	}
	a, err := unsigned(amount, none, "the amount")
	if err != nil || a.IsZero() {
		return apd.Decimal{}, err
	}
	if plus(x, a).Cmp(c.capacity) > 0 {
		return apd.Decimal{}, refuse(ErrInsufficientReserve, none, "%s more than the %s booked would pass the capacity of %s", text(a), text(x), text(c.capacity))
	}
	n := scratch.Get().(*[4]big.Int)
	defer scratch.Put(n)
	divisor := n[0].Mul(c.left(&n[1], x, &n[3]), c.left(&n[2], plus(x, a), &n[3]))
	cost := quotientUp(&n[2], n[1].Mul(c.scale, a.Big(&n[3])), divisor)
	if cost.BitLen() > 128 || countOf(cost).Cmp(units.Ceiling) >= 0 {
		return apd.Decimal{}, refuse(ErrTooLarge, none, "%s units would cost 10^18 or more", text(a))
	}
	return countOf(cost).Decimal(false), nil
}

// PriceUp returns the price of the next unit where booked are sold, for
// information: F′(x) = empty / (1 − k·x/C)², rounded up in its 18th place.
func (c *SlotCurve) PriceUp(booked *apd.Decimal) (apd.Decimal, error) {
	x, err := unsigned(booked, none, "what is booked")
	if err != nil {
		return apd.Decimal{}, err
	}
	if x.Cmp(c.capacity) >= 0 {
		return apd.Decimal{}, refuse(ErrInsufficientReserve, none, "the slot is full")
	}
	var n [4]big.Int
	left := c.left(&n[0], x, &n[1])
	return countOf(quotientUp(&n[3], n[1].Mul(c.scale, perToken), n[2].Mul(left, left))).Decimal(false), nil
}

// scratch keeps numbers for their memory: a booking prices many slots.
var scratch = sync.Pool{New: func() any { return new([4]big.Int) }}

// left sets z to (1 − k·x/C) times whole, and overwrites spare.
func (c *SlotCurve) left(z *big.Int, x units.Count, spare *big.Int) *big.Int {
	return z.Sub(c.whole, z.Mul(c.k, x.Big(spare)))
}

// quotientUp sets z to n/d rounded up, for n and d above zero, and overwrites n.
func quotientUp(z, n, d *big.Int) *big.Int {
	z.QuoRem(n, d, n)
	if n.Sign() != 0 {
		z.Add(z, n.SetInt64(1))
	}
	return z
}
