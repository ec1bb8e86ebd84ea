package calendar

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar/cheapest"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// sale is one request to book, on its way to an effect.
type sale struct {
	*Calendar
	op *messages.Operation
	// first and last are the starts of the slots that are on sale.
	first, last int64
	mostSlots   int
	// ignoreHolds treats what holds have set aside as free.
	ignoreHolds bool
}

// Book judges a booking of at most mostSlots slots. The ledger gives it its
// number, and checks the funds.
func (c *Calendar) Book(wall time.Time, account string, op *messages.Operation, mostSlots int) (*Effect, *messages.Error) {
	e, refusal := c.price(wall, op, mostSlots, false)
	if refusal != nil {
		return nil, refusal
	}
	now := c.now(wall)
	e.Holder = cmp.Or(op.For, account)
	if op.For != "" {
		refusal = c.checkAllowed(now, e)
	}
	return e, cmp.Or(refusal, c.checkRoomToKeep(now, e.Holder, len(e.Parts)))
}

// Quote is Book or Cancel for no one in particular. It does not wait for holds.
func (c *Calendar) Quote(wall time.Time, op *messages.Operation) (*Effect, *messages.Error) {
	if op.Op == messages.OpCancel {
		b, refusal := c.find(c.now(wall), op.Booking)
		if refusal != nil {
			return nil, refusal
		}
		return c.cancel(c.now(wall), b, op.From)
	}
	e, refusal := c.price(wall, op, messages.MaxBookingSlots, false)
	if refusal == ErrHeld {
		return c.price(wall, op, messages.MaxBookingSlots, true)
	}
	return e, refusal
}

func (c *Calendar) price(wall time.Time, op *messages.Operation, mostSlots int, ignoreHolds bool) (*Effect, *messages.Error) {
	refusal := c.checkClock()
	if refusal != nil {
		return nil, refusal
	}
	if c.state.Paused {
		return nil, messages.ErrPaused.Errorf("calendar %s is paused, and takes no new bookings until %s resumes it", c.name, c.terms.Owner)
	}
	now := c.now(wall)
	s := sale{Calendar: c, op: op, first: c.startOf(now) + c.length, last: c.startOf(now + c.horizon), mostSlots: mostSlots, ignoreHolds: ignoreHolds}
	e := new(Effect)
	if op.Slots != nil {
		e.Parts, refusal = s.named()
	} else {
		e.Parts, refusal = s.cheapest()
	}
	e.Cost = paidFor(e.Parts)
	switch {
	case refusal != nil:
		return nil, refusal
	case !e.Cost.InRange():
		return nil, messages.ErrTooLarge.Errorf("amount: would cost 10^18 %s or more", c.terms.Money)
	case op.MaxCost != nil && e.Cost.Cmp(*op.MaxCost) > 0:
		return nil, messages.ErrLimitExceeded.Errorf("would cost %s %s, above max_cost %s", e.Cost, c.terms.Money, op.MaxCost)
	}
	return e, nil
}

// onSale returns what is left of a slot, up to most, which is whole lots.
func (s sale) onSale(start int64, most messages.Amount) cheapest.Slot {
	s.work.Judged++
	sold := s.slotAt(start)
	offered := cheapest.Slot{Curve: s.curveOf(sold, start), Booked: sold.Booked}
	if !s.ignoreHolds {
		offered.Booked = offered.Booked.Add(sold.held)
	}
	switch left := offered.Curve.Capacity.Sub(offered.Booked); {
	case left.Cmp(most) >= 0:
		offered.Room = most
	case left.Sign() > 0:
		offered.Room = cheapest.WholeLotsDown(left, s.terms.Lot)
	}
	return offered
}

func (s sale) withoutHolds() sale {
	s.ignoreHolds = true
	return s
}

func partOf(start int64, of cheapest.Slot, amount messages.Amount) Part {
	return Part{Start: start, Amount: amount, Paid: of.Curve.CostUp(of.Booked, amount)}
}

// named takes exactly the slots that the request names.
func (s sale) named() (parts []Part, refusal *messages.Error) {
	if len(s.op.Slots) > s.mostSlots {
		return nil, messages.ErrBadRequest.Errorf("slots: has %d, and the most here is %d", len(s.op.Slots), s.mostSlots)
	}
	available := map[time.Time]messages.Amount{}
	held := false
	var soldOut *messages.Error
	for _, at := range slices.SortedFunc(maps.Keys(s.op.Slots), time.Time.Compare) {
		amount := s.op.Slots[at]
		start, refusal := s.onGrid("slots", at, s.first, s.last)
		if refusal = cmp.Or(refusal, s.checkOnSale("slots", start), s.checkLots("slots."+text(start), amount)); refusal != nil {
			return nil, refusal
		}
		offered, room := s.onSale(start, amount), s.withoutHolds().onSale(start, amount).Room
		if !room.IsZero() {
			available[at] = room
		}
		switch {
		case offered.Room.Cmp(amount) == 0:
			parts = append(parts, partOf(start, offered, amount))
		case room.Cmp(amount) == 0:
			held = true
		case soldOut == nil:
			soldOut = messages.ErrSoldOut.Errorf("slots: the slot at %s has %s left, and %s was asked for", text(start), s.quantity(room), amount)
		}
	}
	// A workflow's refusal is stored in its decision, which has room for no more.
	const mostInLargest = 100
	switch {
	case soldOut != nil && len(available) > 0 && len(available) <= mostInLargest:
		soldOut.Largest = &messages.Operation{Op: messages.OpBook, Slots: available}
	case soldOut == nil && held:
		return nil, ErrHeld
	}
	return parts, soldOut
}

// cheapest takes the cheapest lots between the request's from and until.
func (s sale) cheapest() ([]Part, *messages.Error) {
	first, last, badWindow := s.window()
	order, most, badOrder := s.order()
	if refusal := cmp.Or(badOrder, badWindow); refusal != nil {
		return nil, refusal
	}
	offered := s.allOnSale(first, last, most)
	amount := order.Largest(offered, *s.op.Amount)
	if amount.Cmp(*s.op.Amount) < 0 {
		unheld := order.Largest(s.withoutHolds().allOnSale(first, last, most), *s.op.Amount)
		wouldPass := s.op.Partial || unheld.Cmp(*s.op.Amount) == 0
		if unheld.Cmp(amount) > 0 && wouldPass {
			return nil, ErrHeld
		}
		if !s.op.Partial || amount.IsZero() {
			return nil, s.soldOut(first, last, unheld, order.Divides(*s.op.Amount, most))
		}
	}
	taken := order.Choose(offered, amount)
	if taken == nil {
		return nil, messages.ErrBadRequest.Errorf("until: the booking would take over %d slots, the most that it may have; book a shorter time, or give min_per_slot", s.mostSlots)
	}
	parts := make([]Part, 0, min(len(taken), s.mostSlots))
	for i, a := range taken {
		if !a.IsZero() {
			parts = append(parts, partOf(first+int64(i)*s.length, offered[i], a))
		}
	}
	return parts, nil
}

func (s sale) allOnSale(first, last int64, most messages.Amount) []cheapest.Slot {
	offered := make([]cheapest.Slot, 0, (last-first)/s.length+1)
	for start := first; start <= last; start += s.length {
		offered = append(offered, s.onSale(start, most))
	}
	return offered
}

// window returns the first and last slots on sale that lie wholly within from and until.
func (s sale) window() (first, last int64, refusal *messages.Error) {
	first, last = s.startFrom(s.op.From), s.startOf(s.op.Until.Unix())-s.length
	switch {
	case first > s.last:
		refusal = s.checkOnSale("from", first)
	case last < first:
		refusal = messages.ErrBadRequest.Errorf("until: no whole slot lies between from and until; the nearest that would do is %s", text(first+s.length))
	case last < s.first:
		refusal = messages.ErrExpired.Errorf("until: every slot that ends by %s has started; the next one ends at %s", s.op.Until.Format(time.RFC3339), text(s.first+s.length))
	}
	return max(first, s.first), min(last, s.last), refusal
}

// order returns how the booking may be spread, and the most that it may take of
// a slot. The limits on a slot are rounded to whole lots, toward each other.
func (s sale) order() (order cheapest.Order, most messages.Amount, refusal *messages.Error) {
	op, lot := s.op, s.terms.Lot
	order, most = cheapest.Order{Lot: lot, MostSlots: s.mostSlots}, *op.Amount
	if op.MaxPerSlot != nil {
		most = pricing.Min(most, cheapest.WholeLotsDown(*op.MaxPerSlot, lot))
	}
	if op.MinPerSlot != nil {
		order.Least = cheapest.WholeLotsUp(*op.MinPerSlot, lot)
	}
	if op.Contiguous {
		order.Run = most
	}
	refusal = s.checkLots("amount", *op.Amount)
	if need := pricing.Max(lot, order.Least); refusal == nil && most.Cmp(need) < 0 {
		refusal = messages.ErrBadRequest.Errorf("max_per_slot: leaves no whole lots of %s to take; the nearest that would do is %s", lot, need)
	}
	return order, most, refusal
}

func (s sale) soldOut(first, last int64, room messages.Amount, divides bool) *messages.Error {
	refusal := messages.ErrSoldOut.Errorf("amount: the slots from %s until %s have room for %s as asked, not for %s", text(first), text(last+s.length), s.quantity(room), s.op.Amount)
	if !divides {
		refusal.Message += ", which cannot be made of parts that keep to min_per_slot and max_per_slot"
	}
	if op := s.op; !room.IsZero() {
		refusal.Largest = &messages.Operation{
			Op: op.Op, Amount: &room, From: op.From, Until: op.Until, For: op.For,
			MaxPerSlot: op.MaxPerSlot, MinPerSlot: op.MinPerSlot, Contiguous: op.Contiguous,
		}
	}
	return refusal
}

func (s sale) checkOnSale(field string, start int64) *messages.Error {
	switch {
	case start < s.first:
		return messages.ErrExpired.Errorf("%s: the slot at %s has started; the first on sale is at %s", field, text(start), text(s.first))
	case start > s.last:
		return messages.ErrBadRequest.Errorf("%s: %s is past the horizon of %s; the last slot on sale is at %s", field, text(start), s.terms.Horizon, text(s.last))
	}
	return nil
}

func (c *Calendar) checkLots(field string, amount messages.Amount) *messages.Error {
	below := cheapest.WholeLotsDown(amount, c.terms.Lot)
	if below.Cmp(amount) == 0 {
		return nil
	}
	nearest := below.Add(c.terms.Lot).String()
	if !below.IsZero() {
		nearest = below.String() + " or " + nearest
	}
	return messages.ErrBadRequest.Errorf("%s: %s is not whole lots of %s; the nearest that would do is %s", field, amount, c.terms.Lot, nearest)
}

func (c *Calendar) quantity(amount messages.Amount) string {
	return amount.String() + " " + cmp.Or(c.terms.Unit, "units")
}

// ApplyBook applies what Book returned, once it has its number.
func (c *Calendar) ApplyBook(op *messages.Operation, e *Effect) error {
	at, taken := c.place(e.Booking)
	if taken || at < len(c.state.Bookings) || len(e.Parts) == 0 {
		return fmt.Errorf("booking %d is out of order or empty", e.Booking)
	}
	b := &booking{Number: e.Booking, Account: e.Holder, Maker: e.Holder, Ref: op.Ref, Parts: make([]bookedPart, len(e.Parts))}
	err := c.sell(e.Parts)
	if err != nil {
		return err
	}
	for i, part := range e.Parts {
		b.Parts[i].Part, b.Ends = part, part.Start+c.length
	}
	if op.For != "" {
		b.By = c.terms.Meter
		c.spend(e)
	}
	c.state.Bookings = append(c.state.Bookings, b)
	c.keep(b, 1)
	c.settle(e)
	return nil
}
