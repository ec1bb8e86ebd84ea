package calendar

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar/cheapest"
	"github.com/crosspool/crosspool/messages"
)

// slot is the sum of the bookings' parts of one slot.
type slot struct {
	_            struct{} `cbor:",toarray"`
	Start        int64
	Booked, Used messages.Amount
	// Paid is the money that waits for the slot's end.
	Paid messages.Amount
	// PaidOut is set once the owner has had it.
	PaidOut bool

	// held is what workflows' holds have set aside. While holds is above zero the
	// slot is not paid out, so a commit finds its money still there.
	held  messages.Amount
	holds int
	// curve is kept from its first use until the next offer.
	curve *cheapest.Curve
}

// slotAt returns a slot for reading.
func (c *Calendar) slotAt(start int64) *slot {
	if s := c.slots[start]; s != nil {
		return s
	}
	return &emptySlot
}

var emptySlot slot

// editSlot returns a slot that has not been paid out, for changing. Call tidy
// after taking something from it.
func (c *Calendar) editSlot(start int64) *slot {
	s := c.slots[start]
	if s == nil {
		s = &slot{Start: start}
		c.slots[start] = s
		at, _ := slices.BinarySearch(c.unpaid, start)
		c.unpaid = slices.Insert(c.unpaid, at, start)
	}
	c.markChanged(start)
	c.work.Applied++
	return s
}

// tidy forgets a slot that nobody has, so that its end need not be recorded.
func (c *Calendar) tidy(s *slot) {
	if s.holds > 0 || !s.Booked.IsZero() || s.PaidOut {
		return
	}
	delete(c.slots, s.Start)
	at, _ := slices.BinarySearch(c.unpaid, s.Start)
	c.unpaid = slices.Delete(c.unpaid, at, at+1)
}

// sell adds parts to their slots.
func (c *Calendar) sell(parts []Part) error {
	c.countSold(parts, messages.Amount.Add)
	for _, part := range parts {
		s := c.editSlot(part.Start)
		s.Booked, s.Paid = s.Booked.Add(part.Amount), s.Paid.Add(part.Paid)
		if err := c.checkCapacity(s); err != nil {
			return err
		}
	}
	return nil
}

// unsell takes parts out of their slots, which puts those amounts on sale again.
func (c *Calendar) unsell(parts []Part) {
	c.countSold(parts, messages.Amount.Sub)
	for _, part := range parts {
		s := c.editSlot(part.Start)
		s.Booked, s.Paid = s.Booked.Sub(part.Amount), s.Paid.Sub(part.Paid)
		c.tidy(s)
	}
}

// Hold sets the slots of a booking or a cancellation aside until Release.
func (c *Calendar) Hold(op messages.Op, e *Effect) { c.addHolds(op, e, 1) }

// Release undoes Hold.
func (c *Calendar) Release(op messages.Op, e *Effect) { c.addHolds(op, e, -1) }

func (c *Calendar) addHolds(op messages.Op, e *Effect, count int) {
	for _, part := range e.Parts {
		s := c.editSlot(part.Start)
		s.holds += count
		switch {
		case op == messages.OpBook && count > 0:
			s.held = s.held.Add(part.Amount)
		case op == messages.OpBook:
			s.held = s.held.Sub(part.Amount)
		}
		c.tidy(s)
	}
	if op == messages.OpCancel && count > 0 {
		c.cancelling[e.Booking] = true
	} else {
		delete(c.cancelling, e.Booking)
	}
}

// ended returns the slots that are ready to be paid out.
func (c *Calendar) ended(wall time.Time) (ended []*slot) {
	now := c.now(wall)
	for _, start := range c.unpaid {
		if start+c.length > now {
			break
		}
		if s := c.slots[start]; s.holds == 0 {
			ended = append(ended, s)
		}
	}
	return ended
}

// Payout returns the next payment that the calendar owes unasked, or nil: the
// refund of a booking that was cut, or else the owner's money for every slot that
// has ended, however many that is.
func (c *Calendar) Payout(wall time.Time) *Effect {
	if len(c.owed) > 0 {
		return c.owed[0]
	}
	ended := c.ended(wall)
	if len(ended) == 0 {
		return nil
	}
	e := &Effect{Holder: c.terms.Owner}
	for _, s := range ended {
		e.Cost = e.Cost.Sub(s.Paid)
	}
	return e
}

// ApplyPayout applies what Payout returned.
func (c *Calendar) ApplyPayout(wall time.Time, e *Effect) {
	c.settle(e)
	if len(c.owed) > 0 {
		c.owed = c.owed[1:]
		return
	}
	for _, s := range c.ended(wall) {
		c.count(s.Start, totals{Takings: s.Paid, Lapsed: s.Booked.Sub(s.Used)})
		s.Paid, s.PaidOut = messages.Amount{}, true
	}
	c.work.Applied += len(c.unpaid) / glancesPerSlot
	c.unpaid = slices.DeleteFunc(c.unpaid, func(start int64) bool { return c.slots[start].PaidOut })
}
