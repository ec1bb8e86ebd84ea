package calendar

import (
	"errors"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Deliver judges a report of use. free returns the money that an account may spend.
func (c *Calendar) Deliver(wall time.Time, op *messages.Operation, free func(account string) messages.Amount) (*Effect, *messages.Error) {
	now := c.now(wall)
	start, refusal := c.checkDeliverable(now, op.Slot)
	if refusal != nil {
		return nil, refusal
	}
	e := &Effect{Holder: op.For, Overrun: *op.Amount}
	if op.Booking != 0 {
		b, refusal := c.find(now, op.Booking)
		if refusal != nil {
			return nil, refusal
		}
		if c.cancelling[b.Number] {
			return nil, ErrHeld
		}
		e.Booking, e.Holder = b.Number, b.Account
		e.Parts, e.Overrun = b.cover(now, start, *op.Amount)
	}
	full := c.curveAt(start).Price.Full
	due := costUp(e.Overrun, full)
	if !due.InRange() {
		return nil, messages.ErrTooLarge.Errorf("amount: would cost 10^18 %s or more", c.terms.Money)
	}
	if a, allowed := c.state.Allowances[e.Holder]; allowed {
		e.Cost = pricing.Min(costUp(e.Overrun, a.capped(full)), pricing.Min(a.left(c.dayOf(now)), free(e.Holder)))
	}
	e.Unpaid = due.Sub(e.Cost)
	return c.withTakings(e, paidFor(e.Parts).Add(e.Cost)), nil
}

func (c *Calendar) checkDeliverable(now int64, slot time.Time) (int64, *messages.Error) {
	if refusal := c.checkClock(); refusal != nil {
		return 0, refusal
	}
	start, refusal := c.onGrid("slot", slot, c.oldestStart(now), c.startOf(now))
	switch {
	case refusal != nil:
	case start > now:
		refusal = messages.ErrBadRequest.Errorf("slot: %s has not started; the one now running started at %s", text(start), text(c.startOf(now)))
	case start < c.oldestStart(now):
		refusal = messages.ErrExpired.Errorf("slot: %s ended over 7 days ago", text(start))
	}
	return start, refusal
}

// costUp returns the cost of an amount at a price for each unit.
func costUp(amount, price messages.Amount) messages.Amount {
	return amount.MulUp(new(big.Rat).SetFrac(price.Units(), big.NewInt(1e18)))
}

// cover counts an amount against the booking's part of a slot, and then against
// its last slots that have not started. It returns what is left over too. The
// money of those slots goes to the owner, so its share rounds up.
func (b *booking) cover(now, start int64, amount messages.Amount) (parts []Part, overrun messages.Amount) {
	var own messages.Amount
	if part := b.partAt(start); part != nil {
		own = pricing.Min(amount, part.Amount.Sub(part.Used))
	}
	amount = amount.Sub(own)
	for _, part := range slices.Backward(b.Parts) {
		if amount.IsZero() || part.Start <= now {
			break
		}
		taken := pricing.Min(amount, part.Amount)
		parts = append(parts, Part{Start: part.Start, Amount: taken, Paid: part.Paid.MulUp(part.share(taken))})
		amount = amount.Sub(taken)
	}
	if !own.IsZero() {
		parts = append(parts, Part{Start: start, Amount: own})
	}
	slices.Reverse(parts)
	return parts, amount
}

// ApplyDeliver applies what Deliver returned.
func (c *Calendar) ApplyDeliver(op *messages.Operation, e *Effect) error {
	start := op.Slot.Unix()
	c.settle(e)
	c.spend(e)
	c.count(start, totals{Overrun: e.Overrun, Unpaid: e.Unpaid, Takings: e.Takings})
	if e.Booking == 0 {
		return nil
	}
	return c.edit(e.Booking, func(b *booking) error {
		b.Overrun = b.Overrun.Add(e.Overrun)
		early := e.Parts
		if len(early) > 0 && early[0].Start == start {
			err := c.use(b, early[0])
			if err != nil {
				return err
			}
			early = early[1:]
		}
		for _, part := range early {
			b.Used = b.Used.Add(part.Amount)
			c.count(start, totals{Sold: part.Amount, Used: part.Amount})
		}
		return c.takeFrom(b, early)
	})
}

// use marks some of a booking's part of a slot as delivered.
func (c *Calendar) use(b *booking, used Part) error {
	part, s := b.partAt(used.Start), c.slots[used.Start]
	if part == nil || s == nil || part.Used.Add(used.Amount).Cmp(part.Amount) > 0 {
		return errors.New("it uses more of a slot than the booking has")
	}
	b.Used, part.Used, s.Used = b.Used.Add(used.Amount), part.Used.Add(used.Amount), s.Used.Add(used.Amount)
	change := totals{Used: used.Amount}
	if s.PaidOut {
		change.Lapsed = used.Amount.Neg()
	}
	c.count(used.Start, change)
	return nil
}
