package calendar

import (
	"cmp"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// Cancel judges a cancellation.
func (c *Calendar) Cancel(wall time.Time, account string, op *messages.Operation) (*Effect, *messages.Error) {
	if op.For != "" {
		if _, refusal := c.allowanceOf(op.For); refusal != nil {
			return nil, refusal
		}
	}
	now := c.now(wall)
	b, refusal := c.findOwn(now, op.Booking, cmp.Or(op.For, account))
	if refusal != nil {
		return nil, refusal
	}
	return c.cancel(now, b, op.From)
}

// cancel gives back the slots that start after now, and not before from. The fee
// rounds up, so the refund is never more than was paid.
func (c *Calendar) cancel(now int64, b *booking, from time.Time) (*Effect, *messages.Error) {
	if refusal := c.checkClock(); refusal != nil {
		return nil, refusal
	}
	e, toCome := &Effect{Booking: b.Number, Holder: b.Account}, false
	for _, part := range b.Parts {
		toCome = part.Start > now
		if toCome && part.Start >= c.startFrom(from) {
			e.Parts = append(e.Parts, part.Part)
		}
	}
	switch {
	case !toCome:
		return nil, messages.ErrExpired.Errorf("booking: %d has no slot left that has not started", b.Number)
	case len(e.Parts) == 0:
		return nil, messages.ErrBadRequest.Errorf("from: booking %d has no slot from then on; its last starts at %s", b.Number, text(b.Parts[len(b.Parts)-1].Start))
	}
	paid := paidFor(e.Parts)
	fee := paid.MulUp(c.terms.CancelFee.Rat())
	e.Cost = fee.Sub(paid)
	return c.withTakings(e, fee), nil
}

// ApplyCancel applies what Cancel returned.
func (c *Calendar) ApplyCancel(_ *messages.Operation, e *Effect) error {
	c.settle(e)
	c.count(c.state.Clock, totals{Takings: e.Takings})
	return c.edit(e.Booking, func(b *booking) error { return c.takeFrom(b, e.Parts) })
}
