package ledger

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

func (c *calendarRules) describe(state *messages.State) {
	state.Status, state.Calendar = c.calendar.Status(), c.ledger.genesis.Calendar
	state.Invariant, state.Tokens[0].Price = "0", "1"
}

func (c *calendarRules) describeAccount(account *messages.Account) {
	account.Allowance = c.calendar.Allowance(account.Account)
}

func (c *calendarRules) heartbeat(now time.Time) (subject string, body []byte) {
	state := c.ledger.State(now)
	return messages.CalendarSubject(state.Pool), codec.JSON(&messages.CalendarUpdate{State: *state, Slots: c.calendar.Changed()})
}

// quote is public, so it names no holder.
func (c *calendarRules) quote(now time.Time, request *messages.QuoteRequest) (messages.Receipt, *messages.Error) {
	e := &Entry{Kind: KindOperation, Time: now.UnixMicro(), Op: &request.Operation}
	refusal := e.takeEffect(c.calendar.Quote(now, e.Op))
	if refusal != nil {
		return messages.Receipt{}, refusal
	}
	receipt := e.Receipt(&c.ledger.listing)
	receipt.ID, receipt.For, receipt.DryRun = "", "", true
	return *receipt, nil
}

// asCalendar returns the rules of a calendar, for a query that only one can answer.
func (l *Ledger) asCalendar() (*calendarRules, *messages.Error) {
	c, ok := l.rules.(*calendarRules)
	if !ok {
		return nil, messages.ErrBadRequest.Errorf("pool: %s is a pool, and only a calendar has slots", l.listing.Name)
	}
	return c, nil
}

// Vitals returns a calendar's, or zero for a pool.
func (l *Ledger) Vitals() calendar.Vitals {
	if c, isCalendar := l.rules.(*calendarRules); isCalendar {
		return c.calendar.Vitals()
	}
	return calendar.Vitals{}
}

// Slots returns a calendar's load and prices.
func (l *Ledger) Slots(now time.Time, request *messages.SlotsRequest) (messages.Slots, *messages.Error) {
	c, refusal := l.asCalendar()
	if refusal != nil {
		return messages.Slots{}, refusal
	}
	slots, next := c.calendar.Slots(now, request)
	return messages.Slots{OK: true, Pool: l.listing.Name, Seq: l.seq, Slots: slots, Next: next}, nil
}

// Bookings returns a page of the bookings that an account may see.
func (l *Ledger) Bookings(now time.Time, account string, request *messages.BookingsRequest) (messages.Bookings, *messages.Error) {
	c, refusal := l.asCalendar()
	if refusal != nil {
		return messages.Bookings{}, refusal
	}
	page, next := c.calendar.Bookings(now, account, request)
	return messages.Bookings{OK: true, Pool: l.listing.Name, Seq: l.seq, Bookings: page, Next: next}, nil
}

// Takings returns a calendar's days, to its owner.
func (l *Ledger) Takings(account string, request *messages.TakingsRequest) (messages.Takings, *messages.Error) {
	c, refusal := l.asCalendar()
	if refusal == nil {
		refusal = c.onlyOwner(&Entry{Account: account})
	}
	if refusal != nil {
		return messages.Takings{}, refusal
	}
	return messages.Takings{OK: true, Pool: l.listing.Name, Seq: l.seq, Days: c.calendar.Takings(request)}, nil
}

// describeEffect adds to a receipt what its entry did to a calendar.
func (e *Entry) describeEffect(r *messages.Receipt, token string) {
	effect := e.Effect
	r.Booking, r.Slots, r.Overrun, r.Unpaid = effect.Booking, effect.Slots(), effect.Overrun, effect.Unpaid
	if effect.Holder != e.Account {
		r.For = effect.Holder
	}
	if effect.Owner != "" {
		r.Owner, r.Takings = effect.Owner, messages.Amounts{token: effect.Takings}
	}
	switch {
	case e.Kind != KindPayout:
	case effect.Booking != 0:
		r.Op, r.Ref = messages.OpRefund, effect.Ref
	default:
		r.Op = messages.OpTakings
	}
}
