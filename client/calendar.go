package client

import (
	"context"
	"iter"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// Book takes the cheapest lots of a calendar's slots that lie wholly between now,
// or [From], and until. Its limit is [MaxCost].
func (c *Client) Book(ctx context.Context, calendar string, amount messages.Amount, until time.Time, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, calendar, messages.Operation{Op: messages.OpBook, Amount: &amount, Until: until}, options...)
}

// BookSlots takes exactly these amounts of the slots with these starts. Its limit is [MaxCost].
func (c *Client) BookSlots(ctx context.Context, calendar string, slots map[time.Time]messages.Amount, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, calendar, messages.Operation{Op: messages.OpBook, Slots: slots}, options...)
}

// Cancel gives back a booking's slots that have not started, or those from [From].
func (c *Client) Cancel(ctx context.Context, calendar string, booking uint64, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, calendar, messages.Operation{Op: messages.OpCancel, Booking: booking}, options...)
}

// TransferBooking gives a booking to another account.
func (c *Client) TransferBooking(ctx context.Context, calendar, to string, booking uint64, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, calendar, messages.Operation{Op: messages.OpTransfer, To: to, Booking: booking}, options...)
}

// Offer sets capacities or prices, for all of the periods or none. Only the
// calendar's owner may. Less capacity than is booked needs [Curtail].
func (c *Client) Offer(ctx context.Context, calendar string, periods []messages.OfferPeriod, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, calendar, messages.Operation{Op: messages.OpOffer, Periods: append([]messages.OfferPeriod{}, periods...)}, options...)
}

// Deliver records use of a booking in the slot with that start. Only the calendar's
// meter may. For use with no booking, pass 0 and [For].
func (c *Client) Deliver(ctx context.Context, calendar string, booking uint64, slot time.Time, amount messages.Amount, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, calendar, messages.Operation{Op: messages.OpDeliver, Booking: booking, Slot: slot, Amount: &amount}, options...)
}

// Allow lets a calendar's meter book for the account, and charge it for overruns,
// up to a budget a day and [MaxPrice] a unit. A budget of 0 ends that.
func (c *Client) Allow(ctx context.Context, calendar string, budget messages.Amount, options ...Option) (*messages.Receipt, error) {
	return c.Do(ctx, calendar, messages.Operation{Op: messages.OpAllow, Budget: &budget}, options...)
}

// From is the time before which a booking or a cancellation takes no slot.
func From(t time.Time) Option { return func(op *messages.Operation) { op.From = t } }

// MaxCost is the most that a booking may cost.
func MaxCost(a messages.Amount) Option { return func(op *messages.Operation) { op.MaxCost = &a } }

// MaxPerSlot is the most that a booking may take of one slot.
func MaxPerSlot(a messages.Amount) Option { return func(op *messages.Operation) { op.MaxPerSlot = &a } }

// MinPerSlot is the least that a booking may take of a slot that it takes at all.
func MinPerSlot(a messages.Amount) Option { return func(op *messages.Operation) { op.MinPerSlot = &a } }

// Partial lets a booking take what there is, if that is less than its amount.
func Partial() Option { return func(op *messages.Operation) { op.Partial = true } }

// Contiguous makes a booking an unbroken run of slots at [MaxPerSlot].
func Contiguous() Option { return func(op *messages.Operation) { op.Contiguous = true } }

// For names the account for which a calendar's meter books, cancels or delivers.
func For(account string) Option { return func(op *messages.Operation) { op.For = account } }

// Curtail lets an offer cut and refund the latest bookings that no longer fit.
func Curtail() Option { return func(op *messages.Operation) { op.Curtail = true } }

// MaxPrice is the most that an allowance pays for a unit.
func MaxPrice(a messages.Amount) Option { return func(op *messages.Operation) { op.MaxPrice = &a } }

// Slots returns a calendar's load and prices. It asks again if they do not fit one answer.
func (c *Client) Slots(ctx context.Context, calendar string, period messages.SlotsRequest) (*messages.Slots, error) {
	all, err := askPool[messages.Slots](ctx, c, messages.SlotsSubject, calendar, &period)
	for err == nil && all.Next.After(period.From) {
		period.From = all.Next
		var rest *messages.Slots
		if rest, err = askPool[messages.Slots](ctx, c, messages.SlotsSubject, calendar, &period); err != nil {
			return nil, err
		}
		all.Slots, all.Next = append(all.Slots, rest.Slots...), rest.Next
	}
	return all, err
}

// Bookings returns one page of the account's bookings, or of everyone's for the
// calendar's owner and meter.
func (c *Client) Bookings(ctx context.Context, calendar string, page messages.BookingsRequest) (*messages.Bookings, error) {
	return askOwn[messages.Bookings](ctx, c, messages.BookingsSubject, calendar, &page)
}

// AllBookings yields the bookings from the given page on. An error ends it.
func (c *Client) AllBookings(ctx context.Context, calendar string, first messages.BookingsRequest) iter.Seq2[messages.Booking, error] {
	return func(yield func(messages.Booking, error) bool) {
		for next := first; ; {
			page, err := c.Bookings(ctx, calendar, next)
			if err != nil {
				yield(messages.Booking{}, err)
				return
			}
			for _, booking := range page.Bookings {
				if !yield(booking, nil) {
					return
				}
			}
			if page.Next <= next.After {
				return
			}
			next.After = page.Next
		}
	}
}

// Takings returns what a calendar sold and earned, by day. Only its owner may.
func (c *Client) Takings(ctx context.Context, calendar string, period messages.TakingsRequest) (*messages.Takings, error) {
	return askOwn[messages.Takings](ctx, c, messages.TakingsSubject, calendar, &period)
}
