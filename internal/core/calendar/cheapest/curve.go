package cheapest

import (
	"cmp"
	"math/big"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/values/units"
	"github.com/crosspool/crosspool/messages"
)

// Curve is an [amm.SlotCurve] with what it takes to rank its lots among those of
// other slots. It is not safe for concurrent use.
type Curve struct {
	Capacity messages.Amount
	Price    messages.PriceRange

	exact *amm.SlotCurve
	k     messages.Amount
	// root is 1 − k, and slope is k over the capacity.
	empty, root, slope float64
	// whole is made when it is first needed: most slots are ruled out without it.
	whole *wholeCurve
	// last is what CostUp last worked out. Bookings level the slots that share a curve,
	// so the next slot is often asked the same.
	last struct{ booked, amount, cost messages.Amount }
}

// wholeCurve is a curve in whole numbers. With W = 10^18, and C, k and empty as
// counts of 10^-18, the mean price of the units from x to y is proportional to
//
//	scale / (left(x)·left(y))    where left(x) = C·W − k·x and scale = empty·(C·W)²
//
// A level is 2^levelBits over the root of a price. It falls in a straight line as
// the slot fills: from top, by fall for each 10^-18 sold. rate is 2^rateBits/fall.
type wholeCurve struct {
	size, k, scale  *big.Int
	top, fall, rate *big.Int
	spare           big.Int
}

// Amounts and prices have at most 120 bits, and k at least 1 of 60. So fall has
// at least 144 bits and rate at least 136, and a guess made from levels is within
// a small fraction of 10^-18.
const (
	levelBits = 384
	rateBits  = 520
)

var one = messages.MustAmount("1")

// NewCurve returns the curve of a slot.
func NewCurve(capacity messages.Amount, prices messages.PriceRange) (*Curve, error) {
	exact, err := amm.NewSlotCurve(new(capacity.Decimal()), new(prices.Empty.Decimal()), new(prices.Full.Decimal()))
	if err != nil {
		return nil, err
	}
	k, err := messages.AmountOf(new(exact.Steepness()))
	return &Curve{
		Capacity: capacity, Price: prices, exact: exact, k: k,
		empty: prices.Empty.Float64(), root: one.Sub(k).Float64(), slope: k.Float64() / capacity.Float64(),
	}, err
}

// tooDear is the cost of what no balance could pay for.
var tooDear = one.MulDown(big.NewRat(1e18, 1))

// CostUp returns the cost of an amount that fits beside what is booked. A cost
// of 10^18 or more is given as 10^18.
func (c *Curve) CostUp(booked, amount messages.Amount) messages.Amount {
	if booked == c.last.booked && amount == c.last.amount {
		return c.last.cost
	}
	exact, err := c.exact.CostUp(new(booked.Decimal()), new(amount.Decimal()))
	if err != nil {
		return tooDear
	}
	cost, _ := messages.AmountOf(&exact) // amm returns only amounts
	c.last.booked, c.last.amount, c.last.cost = booked, amount, cost
	return cost
}

// NextPrice returns the price of the next unit, or the full price if there is none.
func (c *Curve) NextPrice(booked messages.Amount) messages.Figure {
	if booked.IsZero() && !c.Capacity.IsZero() {
		return messages.Figure(c.Price.Empty.String())
	}
	next, err := c.exact.PriceUp(new(booked.Decimal()))
	if err != nil {
		return messages.Figure(c.Price.Full.String())
	}
	const figureDigits = 18
	_, _ = apd.BaseContext.WithPrecision(figureDigits).Round(&next, &next) // fails only on exponents that no amount has
	return messages.FigureOf(&next)
}

func (c *Curve) flat() bool { return c.k.IsZero() }

func (c *Curve) inWholeNumbers() *wholeCurve {
	if c.whole != nil {
		return c.whole
	}
	empty := c.Price.Empty.Units()
	w := &wholeCurve{size: product(c.Capacity.Units(), one.Units()), k: c.k.Units()}
	w.scale = product(empty, product(w.size, w.size))
	w.top = powerOfTwo(2 * levelBits)
	w.top.Sqrt(w.top.Quo(w.top, empty))
	w.fall = product(w.top, w.k)
	w.fall.Quo(w.fall, w.size)
	if !c.flat() {
		w.rate = powerOfTwo(rateBits)
		w.rate.Quo(w.rate, w.fall)
	}
	c.whole = w
	return w
}

// level sets z to that of the price where x is sold.
func (c *Curve) level(z *big.Int, x messages.Amount) {
	w := c.inWholeNumbers()
	z.Sub(w.top, z.Mul(w.fall, setUnits(&w.spare, x)))
}

// setUnits is Amount.Units for an amount from 0 to 10^18, into z's own memory.
func setUnits(z *big.Int, a messages.Amount) *big.Int {
	d := a.Decimal()
	count, _ := units.Of(&d)
	return count.Big(z)
}

func product(a, b *big.Int) *big.Int { return new(big.Int).Mul(a, b) }

func powerOfTwo(n uint) *big.Int { return new(big.Int).Lsh(big.NewInt(1), n) }

// price is the mean price of some units of a slot.
type price struct {
	slot       int
	curve      *Curve
	from, span messages.Amount
	// rough has about 14 digits right: it is made of sums of positive terms.
	rough float64
}

func (c *Curve) price(slot int, from, span messages.Amount) price {
	return price{slot: slot, curve: c, from: from, span: span, rough: c.roughPrice(c.roughLeft(from.Add(span)), span.Float64())}
}

// roughLeft returns 1 − k·x/C.
func (c *Curve) roughLeft(x messages.Amount) float64 {
	return c.root + float64(c.slope*c.Capacity.Sub(x).Float64()) // never fused; see packing
}

// roughPrice returns that of a span of units, from roughLeft at its end.
func (c *Curve) roughPrice(left, span float64) float64 {
	return c.empty / (left * (left + c.slope*span))
}

// cmp orders prices exactly, and equal ones by time and then by place in the slot.
// Floats settle only the comparisons that they cannot get wrong.
func (p *price) cmp(q *price) int {
	const margin = 1 + 1e-12
	switch {
	case p.rough*margin < q.rough:
		return -1
	case q.rough*margin < p.rough:
		return 1
	}
	if order := cmp.Or(p.cmpExactly(q), cmp.Compare(p.slot, q.slot)); order != 0 {
		return order
	}
	return p.from.Cmp(q.from)
}

func (p *price) cmpExactly(q *price) int {
	switch {
	case p.curve == q.curve && p.from == q.from && p.span == q.span: // as is every pair of untouched slots
		return 0
	case p.curve.flat() && q.curve.flat():
		return p.curve.Price.Empty.Cmp(q.curve.Price.Empty)
	case p.curve == q.curve && p.span.Cmp(q.span) == 0:
		return p.from.Cmp(q.from)
	}
	return product(p.curve.inWholeNumbers().scale, q.divisor()).Cmp(product(q.curve.inWholeNumbers().scale, p.divisor()))
}

func (p *price) divisor() *big.Int {
	w := p.curve.inWholeNumbers()
	before, after := product(w.k, p.from.Units()), product(w.k, p.from.Add(p.span).Units())
	return product(before.Sub(w.size, before), after.Sub(w.size, after))
}
