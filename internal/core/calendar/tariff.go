package calendar

import (
	"cmp"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar/cheapest"
	"github.com/crosspool/crosspool/internal/values/weekly"
	"github.com/crosspool/crosspool/messages"
)

// tariff is the capacity and the prices of a slot.
type tariff struct {
	capacity messages.Amount
	price    messages.PriceRange
}

// step is what offers have set from one start until that of the next step. What
// is nil there follows the terms.
type step struct {
	From     int64                `cbor:"1,keyasint"`
	Capacity *messages.Amount     `cbor:"2,keyasint,omitempty"`
	Price    *messages.PriceRange `cbor:"3,keyasint,omitempty"`
}

// maxSteps has room for an offer for each slot of the longest horizon, and for as
// many that have ended.
const maxSteps = 25_000

// stepAt returns the place of the step that covers a start, or -1.
func (c *Calendar) stepAt(start int64) int {
	i, exact := slices.BinarySearchFunc(c.state.Steps, start, func(s step, start int64) int { return cmp.Compare(s.From, start) })
	if exact {
		return i
	}
	return i - 1
}

// tariffAt puts an offer before the first rule that covers the slot, and that
// before the terms' own figures.
func (c *Calendar) tariffAt(start int64) tariff {
	var offered step
	if i := c.stepAt(start); i >= 0 {
		offered = c.state.Steps[i]
	}
	var rule messages.CalendarRule
	if len(c.windows) > 0 {
		moment := weekly.At(time.Unix(start, 0).In(c.zone))
		for i := range c.windows {
			if c.windows[i].Left(moment) > 0 {
				rule = c.terms.Rules[i]
				break
			}
		}
	}
	return tariff{*cmp.Or(offered.Capacity, rule.Capacity, &c.terms.Capacity), *cmp.Or(offered.Price, rule.Price, &c.terms.Price)}
}

// curveOf is curveAt for a caller that has the slot.
func (c *Calendar) curveOf(s *slot, start int64) *cheapest.Curve {
	if s == &emptySlot {
		return c.curveAt(start)
	}
	if s.curve == nil {
		s.curve = c.curveAt(start)
	}
	return s.curve
}

func (c *Calendar) curveAt(start int64) *cheapest.Curve {
	t := c.tariffAt(start)
	curve := c.curves[t]
	if curve == nil {
		if len(c.curves) > maxSteps {
			clear(c.curves)
		}
		curve, _ = cheapest.NewCurve(t.capacity, t.price) // every tariff was checked on its way in
		c.curves[t] = curve
	}
	return curve
}

// split makes sure that a step begins at a start, and returns its place.
func (c *Calendar) split(start int64) int {
	i, steps := c.stepAt(start), &c.state.Steps
	var covering step
	if i >= 0 {
		covering = (*steps)[i]
	}
	if i >= 0 && covering.From == start {
		return i
	}
	covering.From = start
	*steps = slices.Insert(*steps, i+1, covering)
	return i + 1
}

// set makes what a period sets hold for its slots.
func (c *Calendar) set(p period) {
	first, end := c.split(p.from), len(c.state.Steps)
	if p.until != forever {
		end = c.split(p.until)
	}
	for i := first; i < end; i++ {
		s := &c.state.Steps[i]
		s.Capacity, s.Price = cmp.Or(p.Capacity, s.Capacity), cmp.Or(p.Price, s.Price)
	}
}

// joinSteps drops each step that sets what the one before it does.
func (c *Calendar) joinSteps() {
	same := func(a, b *messages.Amount) bool { return a == b || a != nil && b != nil && a.Cmp(*b) == 0 }
	c.state.Steps = slices.CompactFunc(c.state.Steps, func(a, b step) bool {
		samePrice := a.Price == b.Price || a.Price != nil && b.Price != nil && same(&a.Price.Empty, &b.Price.Empty) && same(&a.Price.Full, &b.Price.Full)
		return samePrice && same(a.Capacity, b.Capacity)
	})
}
