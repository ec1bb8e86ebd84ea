package sim

import (
	"cmp"
	"math/big"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// This file checks bookings and cancellations, alone and as legs.

// checkSale takes the slots that are about to be booked or held.
func (d *diary) checkSale(op *messages.Operation, slots []messages.SlotAmount) {
	d.require(!d.paused && !d.leapt, rulesKept, "%s sells while it is paused", d.name)
	var amount, cost messages.Amount
	for i, s := range slots {
		onSale := s.Start.After(d.clock) && s.Start.Sub(d.clock) <= time.Duration(d.terms.Horizon) && s.Start.Truncate(d.length()).Equal(s.Start)
		d.require(onSale, rulesKept, "%s sells the slot at %v at %v", d.name, s.Start, d.clock)
		held, _ := d.held(s.Start)
		sold := d.booked(s.Start).Add(held)
		capacity, price := d.tariff(s.Start)
		d.require(sold.Add(s.Amount).Cmp(capacity) <= 0, notOversold, "%s sells %s at %v, where %s of %s is gone", d.name, s.Amount, s.Start, sold, capacity)
		exact := new(big.Rat).Sub(takingsOf(sold.Add(s.Amount), capacity, price), takingsOf(sold, capacity, price))
		d.require(s.Paid.Cmp(messages.MustAmount("1").MulUp(exact)) == 0, withinLimits, "%s sells %+v, which costs %s", d.name, s, exact.FloatString(20))
		d.require(d.asAsked(op, slots, i), withinLimits, "%s sells %+v for %+v", d.name, s, op)
		d.count(sold.Add(s.Amount).Cmp(capacity) == 0, lastLotSold)
		amount, cost = amount.Add(s.Amount), cost.Add(s.Paid)
	}
	whole := len(slots) == len(op.Slots)
	if op.Amount != nil {
		whole = amount.Cmp(*op.Amount) == 0 || op.Partial && amount.Sign() > 0 && amount.Cmp(*op.Amount) < 0
		d.count(amount.Cmp(*op.Amount) < 0, bookedInPart)
	}
	d.require(whole && (op.MaxCost == nil || cost.Cmp(*op.MaxCost) <= 0), withinLimits, "%s sells %v for %+v", d.name, slots, op)
}

// takingsOf returns F(x) = empty·x / (1 − k·x/C). Made-up prices have exact roots.
func takingsOf(x, capacity messages.Amount, price messages.PriceRange) *big.Rat {
	ratio, one := shareOf(price.Empty, price.Full), big.NewRat(1, 1)
	k := new(big.Rat).SetFrac(new(big.Int).Sqrt(ratio.Num()), new(big.Int).Sqrt(ratio.Denom()))
	k.Sub(one, k)
	takings := fraction(price.Empty)
	return takings.Quo(takings.Mul(takings, fraction(x)), one.Sub(one, k.Mul(k, shareOf(x, capacity))))
}

// asAsked reports whether one of a booking's slots obeys its request.
func (d *diary) asAsked(op *messages.Operation, slots []messages.SlotAmount, i int) bool {
	s := slots[i]
	switch {
	case s.Amount.Sign() <= 0 || wholeLotsDown(s.Amount, d.terms.Lot).Cmp(s.Amount) != 0, i > 0 && !s.Start.After(slots[i-1].Start):
		return false
	case op.Slots != nil:
		return op.Slots[s.Start].Cmp(s.Amount) == 0
	case op.MaxPerSlot != nil && s.Amount.Cmp(*op.MaxPerSlot) > 0, op.MinPerSlot != nil && s.Amount.Cmp(*op.MinPerSlot) < 0:
		return false
	case op.Contiguous && i > 0 && (s.Start.Sub(slots[i-1].Start) != d.length() || slots[i-1].Amount.Cmp(*op.MaxPerSlot) != 0):
		return false
	}
	return !s.Start.Before(op.From) && !s.Start.Add(d.length()).After(op.Until)
}

// checkSoldOut requires a plain booking that is refused as sold out to lack room
// even if every hold were dropped.
func (d *diary) checkSoldOut(op *messages.Operation) {
	room := func(start time.Time) messages.Amount {
		capacity, _ := d.tariff(start)
		return wholeLotsDown(atLeastZero(capacity.Sub(d.booked(start))), d.terms.Lot)
	}
	lacking := op.Contiguous || op.MinPerSlot != nil
	for start, amount := range op.Slots {
		lacking = lacking || room(start).Cmp(amount) < 0
	}
	if op.Amount != nil {
		var total messages.Amount
		for start := d.nextStart(); start.Sub(d.clock) <= time.Duration(d.terms.Horizon); start = start.Add(d.length()) {
			if !start.Before(op.From) && !start.Add(d.length()).After(op.Until) {
				total = total.Add(pricing.Min(room(start), *cmp.Or(op.MaxPerSlot, op.Amount)))
			}
		}
		lacking = lacking || total.IsZero() || !op.Partial && total.Cmp(*op.Amount) < 0
	}
	d.require(lacking, trueAnswers, "%s has room for %+v, and calls it sold out", d.name, op)
}

func (d *diary) nextStart() time.Time { return d.clock.Truncate(d.length()).Add(d.length()) }

func (d *diary) book(holder string, r *messages.Receipt) {
	t := &ticket{Booking: messages.Booking{Booking: r.Seq, Account: holder, Ref: r.Ref}}
	var cost messages.Amount
	for _, s := range r.Slots {
		t.Slots, cost = append(t.Slots, messages.BookedSlot{SlotAmount: s}), cost.Add(s.Paid)
	}
	d.require(r.Booking == r.Seq, trueAnswers, "seq %d of %s makes booking %d", r.Seq, d.name, r.Booking)
	d.tickets = append(d.tickets, t)
	d.move(r, holder, cost, messages.Amount{})
}

// bookFor checks a booking that the meter made, and counts it against the allowance.
func (d *diary) bookFor(holder string, r *messages.Receipt) {
	d.spend(holder, r.Amounts[money])
	most := d.allowances[holder].maxPrice
	for _, s := range r.Slots {
		d.require(most == nil || s.Paid.Cmp(s.Amount.MulUp(fraction(*most))) <= 0, allowed, "the meter of %s books %+v for %s, above %s a unit", d.name, s, holder, most)
	}
	d.ticket(r.Booking).By = r.Account
	d.count(true, meterBooked)
}

// own returns a ticket that its holder is about to change.
func (d *diary) own(holder string, number uint64) *ticket {
	t := d.ticket(number)
	d.require(t.Account == holder, rulesKept, "%s lets %s change booking %d of %s", d.name, holder, number, t.Account)
	d.require(!d.cancelling(number), refundsCovered, "%s changes booking %d, which a hold is about to cancel", d.name, number)
	return t
}

func (d *diary) cancelling(number uint64) bool {
	return d.anyHold(func(h *promise) bool { return h.leg != nil && h.leg.Booking == number })
}

// toCancel returns the slots that a cancellation must give back.
func (d *diary) toCancel(holder string, op *messages.Operation) (slots []messages.SlotAmount) {
	t := d.own(holder, op.Booking)
	for _, part := range t.Slots {
		if part.Start.After(d.clock) && !part.Start.Before(op.From) {
			slots = append(slots, part.SlotAmount)
		}
	}
	d.require(len(slots) > 0 && !d.leapt, rulesKept, "%s cancels booking %d at %v: %v", d.name, op.Booking, d.clock, t.Slots)
	d.count(!t.Slots[0].Start.After(d.clock), cancelledAfterStart)
	return slots
}

func (d *diary) cancel(holder string, r *messages.Receipt) {
	t := d.ticket(r.Booking)
	t.fate = deliveredTo["cancelled"]
	paid := t.give(r.Slots)
	refund := paid.MulDown(new(big.Rat).Sub(big.NewRat(1, 1), d.terms.CancelFee.Rat()))
	d.move(r, holder, refund.Neg(), paid.Sub(refund))
}

// hold returns the slots that a leg's commit must book or give back.
func (d *diary) hold(account string, leg *messages.Operation, offered []messages.SlotAmount) []messages.SlotAmount {
	if leg.Op == messages.OpCancel {
		return d.toCancel(account, leg)
	}
	d.checkSale(leg, offered)
	return offered
}

func (d *diary) commit(h *promise, r *messages.Receipt) {
	d.checkSlots(r, h.slots)
	d.count(true, calendarLeg[h.leg.Op])
	d.count(!h.slots[0].Start.After(d.clock), committedAfterStart[h.leg.Op])
	d.count(d.ended(h.slots[0].Start), committedAfterEnd)
	if h.leg.Op == messages.OpBook {
		d.book(r.Account, r)
		return
	}
	d.require(r.Booking == h.leg.Booking, withinLimits, "seq %d of %s cancels booking %d, not %d", r.Seq, d.name, r.Booking, h.leg.Booking)
	d.cancel(r.Account, r)
}
