package calendar

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar/cheapest"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// period is the part of an offer's period that has not ended.
type period struct {
	messages.OfferPeriod
	from, until int64
}

const forever = math.MaxInt64

// periodsOf returns those of an offer that have a slot that has not ended.
func (c *Calendar) periodsOf(now int64, op *messages.Operation) (periods []period, refusal *messages.Error) {
	given := op.Periods
	if given == nil {
		given = []messages.OfferPeriod{{From: op.From, Until: op.Until, Capacity: op.Capacity, Price: op.Price}}
	}
	for i, g := range given {
		prefix := ""
		if op.Periods != nil {
			prefix = fmt.Sprintf("periods[%d].", i)
		}
		from, badFrom := c.onGrid(prefix+"from", g.From, c.startOf(now), forever)
		until, badUntil := c.onGrid(prefix+"until", g.Until, c.startOf(now)+c.length, forever)
		if refusal := cmp.Or(badFrom, badUntil); refusal != nil {
			return nil, refusal
		}
		if g.Until.IsZero() {
			until = forever
		}
		if from = max(from, c.startOf(now)); from < until {
			periods = append(periods, period{g, from, until})
		}
	}
	if periods == nil {
		return nil, messages.ErrExpired.Errorf("until: every slot of the offer has ended; it is %s", text(now))
	}
	return periods, nil
}

// excess returns how much more is booked than the periods allow, by slot.
func (c *Calendar) excess(periods []period) map[int64]messages.Amount {
	excess := map[int64]messages.Amount{}
	for _, p := range periods {
		i, _ := slices.BinarySearch(c.unpaid, p.from)
		for ; p.Capacity != nil && i < len(c.unpaid) && c.unpaid[i] < p.until; i++ {
			if over := c.slots[c.unpaid[i]].Booked.Sub(*p.Capacity); over.Sign() > 0 {
				excess[c.unpaid[i]] = over
			}
		}
	}
	return excess
}

// Offer judges a change of capacity or prices, on a calendar with no holds.
func (c *Calendar) Offer(wall time.Time, op *messages.Operation) *messages.Error {
	periods, refusal := c.periodsOf(c.now(wall), op)
	if refusal = cmp.Or(c.checkClock(), refusal); refusal != nil {
		return refusal
	}
	// One that runs for ever replaces steps, so it is the way back from the limit.
	replaces := len(periods) == 1 && periods[0].until == forever && len(c.state.Steps) <= maxSteps
	if len(c.state.Steps)+2*len(periods) > maxSteps && !replaces {
		return messages.ErrTooLarge.Errorf("periods: calendar %s keeps %d changes of capacity or price, and the most is %d; each counts until 7 days after its end", c.name, len(c.state.Steps), maxSteps)
	}
	excess := c.excess(periods)
	for _, start := range c.unpaid {
		if over, oversold := excess[start]; oversold && !op.Curtail {
			return messages.ErrBadRequest.Errorf("curtail: is needed, since the slot at %s has %s booked, which is %s too much; with it the latest bookings are cut and refunded",
				text(start), c.quantity(c.slots[start].Booked), over)
		}
	}
	return nil
}

// ApplyOffer applies an offer that passed. It cuts the bookings that no longer
// fit, and leaves their refunds to Payout: there may be more than one entry holds.
func (c *Calendar) ApplyOffer(op *messages.Operation) error {
	normal, now := *op, c.state.Clock
	err := normal.Normalize()
	if err != nil {
		return err
	}
	periods, refusal := c.periodsOf(now, op)
	if refusal != nil {
		return refusal
	}
	for _, p := range periods {
		c.set(p)
		for start := p.from; c.watched && start < min(p.until, now+c.horizon+1); start += c.length {
			c.markChanged(start)
		}
	}
	c.joinSteps()
	for _, start := range c.unpaid {
		c.slots[start].curve = nil
	}
	c.work.Applied += (len(c.state.Steps) + len(c.unpaid)) / glancesPerSlot
	return c.curtail(c.excess(periods))
}

// curtail cuts the latest bookings first, in whole lots where they have those.
// What has been delivered is not cut.
func (c *Calendar) curtail(excess map[int64]messages.Amount) error {
	starts := slices.Sorted(maps.Keys(excess))
	for i := len(c.state.Bookings) - 1; i >= 0 && len(excess) > 0; i-- {
		b := c.state.Bookings[i]
		if b.Ends <= starts[0] {
			continue
		}
		first, _ := b.place(starts[0])
		end, _ := b.place(starts[len(starts)-1] + 1)
		c.work.Applied += 1 + (end-first)/glancesPerSlot
		cut := c.cutOf(b.Parts[first:end], excess)
		if cut == nil {
			continue
		}
		err := c.edit(b.Number, func(b *booking) error { return c.takeFrom(b, cut) })
		if err != nil {
			return err
		}
		c.owed = append(c.owed, &Effect{Booking: b.Number, Holder: b.Account, Ref: b.Ref, Parts: cut, Cost: paidFor(cut).Neg()})
	}
	return nil
}

// cutOf returns what some of a booking's parts lose, and takes that off the excess. The refund
// for some of a part rounds down.
func (c *Calendar) cutOf(parts []bookedPart, excess map[int64]messages.Amount) (cut []Part) {
	for i := range parts {
		part := &parts[i]
		over, oversold := excess[part.Start]
		unused := part.Amount.Sub(part.Used)
		if !oversold || unused.IsZero() {
			continue
		}
		lost := part.Part
		if keepsSome := over.Cmp(unused) < 0 || !part.Used.IsZero(); keepsSome {
			lost.Amount = pricing.Min(unused, cheapest.WholeLotsUp(over, c.terms.Lot))
			lost.Paid = part.Paid.MulDown(part.share(lost.Amount))
		}
		cut = append(cut, lost)
		excess[part.Start] = over.Sub(lost.Amount)
		if excess[part.Start].Sign() <= 0 {
			delete(excess, part.Start)
		}
	}
	return cut
}
