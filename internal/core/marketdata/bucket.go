package marketdata

import (
	"math"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// bucket sums up a run of records within one second or one minute. It reaches
// from the first of them to the last and no further, so a lone record keeps its
// exact time.
type bucket struct {
	first, last int64 // nanoseconds since 1970
	cells       []cell
}

// cell sums up one token over a stretch of time. Its prices are all 0 if it
// never had one.
//
// Cells are only ever added together. Differences of running totals would lose
// every digit of a low price that follows a very high one.
type cell struct {
	open, high, low, close float64
	// live is set if the closing price still stands at the end of the stretch.
	live bool
	// priced is the nanoseconds with a price. Over them, area is the integral
	// of the price and logArea that of ln(price/open).
	priced        int64
	area, logArea float64
	volume, fees  messages.Amount
}

func (b *bucket) clone() *bucket {
	return &bucket{first: b.first, last: b.last, cells: slices.Clone(b.cells)}
}

// holdUntil extends the bucket to t at its closing prices.
func (b *bucket) holdUntil(t int64) {
	if t == b.last {
		return
	}
	for i := range b.cells {
		b.cells[i].hold(t - b.last)
	}
	b.last = t
}

// merged returns a new bucket that sums up consecutive ones.
func merged(run []*bucket) *bucket {
	sum := run[0].clone()
	for _, b := range run[1:] {
		sum.holdUntil(b.first)
		for i := range sum.cells {
			sum.cells[i].add(&b.cells[i])
		}
		sum.last = b.last
	}
	return sum
}

// standing returns the price at the end of the stretch, or 0 for none.
func (c *cell) standing() float64 {
	if c.live {
		return c.close
	}
	return 0
}

// observe makes price the one that stands, or none if it is 0.
func (c *cell) observe(price float64) {
	if c.live = price != 0; !c.live {
		return
	}
	c.close = price
	switch {
	case c.open == 0:
		c.open, c.high, c.low = price, price, price
	case price > c.high:
		c.high = price
	case price < c.low:
		c.low = price
	}
}

// hold lets the closing price stand for some nanoseconds.
func (c *cell) hold(span int64) {
	if !c.live {
		return
	}
	c.priced += span
	c.area += c.close * float64(span)
	if c.close != c.open {
		c.logArea += math.Log(c.close/c.open) * float64(span)
	}
}

// add appends the stretch that follows.
func (c *cell) add(next *cell) {
	for _, price := range [...]float64{next.open, next.high, next.low, next.close} {
		c.observe(price)
	}
	c.live = next.live
	if next.priced > 0 {
		c.priced += next.priced
		c.area += next.area
		c.logArea += next.logArea + math.Log(next.open/c.open)*float64(next.priced)
	}
	c.volume, c.fees = c.volume.Add(next.volume), c.fees.Add(next.fees)
}
