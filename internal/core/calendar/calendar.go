// Package calendar is the rules of a node that sells one site's capacity by the
// time slot: its slots, prices, bookings and allowances. Accounts and their money
// are the ledger's.
//
// As in the ledger, a request is first judged into an [Effect], which changes
// nothing, and the effect is then applied. Every method that takes a time takes
// the wall clock's, and uses the calendar's own; see [Calendar.Observe].
package calendar

import (
	"fmt"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar/cheapest"
	"github.com/crosspool/crosspool/internal/values/weekly"
	"github.com/crosspool/crosspool/messages"
)

// Calendar is not safe for concurrent use.
//
// Its invariants, which [Calendar.Check] tests: a slot that has not been paid out
// has exactly what its bookings have of it, and no more than its capacity; and the
// calendar's money is what was paid for those slots, plus the refunds it owes.
type Calendar struct {
	name  string
	terms messages.CalendarTerms
	zone  *time.Location
	// windows has one for each of the terms' rules.
	windows []weekly.Window
	// length and horizon are in seconds, as are all times here that are numbers.
	length, horizon int64

	state State
	money messages.Amount
	// slots has those that were booked. unpaid lists, in order, the ones among them
	// whose money the owner has yet to get.
	slots  map[int64]*slot
	unpaid []int64
	kept   map[string]usage
	// cancelling has the bookings that a workflow's hold is about to cancel.
	cancelling map[uint64]bool
	// owed has the refunds of the latest offer that have yet to be paid.
	owed []*Effect

	// What follows is not stored.
	seen    int64
	curves  map[tariff]*cheapest.Curve
	changed map[int64]bool
	watched bool
	work    Work
}

// Work counts the slots that a calendar has handled since it was made or restored,
// in judging requests and in applying them.
type Work struct{ Judged, Applied int }

// glancesPerSlot is how many things can be looked over in the time that changing a slot takes.
const glancesPerSlot = 16

// Work returns the calendar's so far.
func (c *Calendar) Work() Work { return c.work }

// Effect is what a request does to a calendar. It is stored with the request.
type Effect struct {
	// Booking is the one concerned, and Holder whose money pays.
	Booking uint64 `cbor:"1,keyasint,omitzero"`
	Holder  string `cbor:"2,keyasint,omitzero"`
	// Parts are in order of time. A delivery's are what it used up, with the money
	// that this released early.
	Parts []Part `cbor:"3,keyasint,omitempty"`
	// Cost is what the holder pays, or gets back if it is negative.
	Cost messages.Amount `cbor:"4,keyasint,omitzero"`
	// Takings is what Owner gets.
	Takings messages.Amount `cbor:"5,keyasint,omitzero"`
	Owner   string          `cbor:"6,keyasint,omitzero"`
	Overrun messages.Amount `cbor:"7,keyasint,omitzero"`
	Unpaid  messages.Amount `cbor:"8,keyasint,omitzero"`
	// Ref is that of the booking which an offer cut.
	Ref string `cbor:"9,keyasint,omitzero"`
}

// Part is an amount of one slot, and the money paid for that amount.
type Part struct {
	_            struct{} `cbor:",toarray"`
	Start        int64
	Amount, Paid messages.Amount
}

// ErrHeld is the verdict on a request that must wait for holds to end.
var ErrHeld = messages.ErrPending.Errorf("it must wait for holds to end")

const (
	day = 24 * 60 * 60
	// keepEnded is how long a slot or a booking is kept after its end, and so how
	// late a delivery may be.
	keepEnded = 7 * day
)

// New returns a calendar with no bookings.
func New(name string, terms messages.CalendarTerms) (*Calendar, error) {
	err := terms.Normalize()
	if err != nil {
		return nil, fmt.Errorf("calendar %s: %w", name, err)
	}
	c := &Calendar{
		name: name, terms: terms, zone: terms.Location(),
		length: int64(time.Duration(terms.Slot).Seconds()), horizon: int64(time.Duration(terms.Horizon).Seconds()),
		state: State{Allowances: map[string]allowance{}, Days: map[int64]totals{}},
		slots: map[int64]*slot{}, kept: map[string]usage{}, cancelling: map[uint64]bool{},
		curves: map[tariff]*cheapest.Curve{}, changed: map[int64]bool{},
	}
	for _, rule := range terms.Rules {
		c.windows = append(c.windows, weekly.New(rule.From, rule.To, rule.Days))
	}
	return c, nil
}

// Vitals is what an operator watches of a calendar.
type Vitals struct {
	// Bookings and Slots count what is kept, open or ended, against the limits.
	Bookings, Slots int
	// Leapt is set while the calendar stands still because the wall clock has leapt.
	Leapt bool
}

// Vitals returns the calendar's.
func (c *Calendar) Vitals() Vitals {
	return Vitals{Bookings: c.kept[everyone].bookings, Slots: c.kept[everyone].parts, Leapt: c.state.Leapt}
}

// Money returns all that the calendar has taken in and not paid out.
func (c *Calendar) Money() messages.Amount { return c.money }

// Slots returns the parts as a receipt lists them.
func (e *Effect) Slots() []messages.SlotAmount {
	if len(e.Parts) == 0 {
		return nil
	}
	slots := make([]messages.SlotAmount, len(e.Parts))
	for i, part := range e.Parts {
		slots[i] = part.shown()
	}
	return slots
}

func (p Part) shown() messages.SlotAmount {
	return messages.SlotAmount{Start: timeOf(p.Start), Amount: p.Amount, Paid: p.Paid}
}

func paidFor(parts []Part) (sum messages.Amount) {
	for _, part := range parts {
		sum = sum.Add(part.Paid)
	}
	return sum
}

// withTakings gives an effect what it earns the owner.
func (c *Calendar) withTakings(e *Effect, takings messages.Amount) *Effect {
	if !takings.IsZero() {
		e.Takings, e.Owner = takings, c.terms.Owner
	}
	return e
}

// settle counts the money that an effect brings in and pays out.
func (c *Calendar) settle(e *Effect) { c.money = c.money.Add(e.Cost).Sub(e.Takings) }

func timeOf(seconds int64) time.Time { return time.Unix(seconds, 0).UTC() }

func text(seconds int64) string { return timeOf(seconds).Format(time.RFC3339) }

// floorTo returns the greatest multiple of step that is not above n.
func floorTo(n, step int64) int64 { return n - (n%step+step)%step }

// startOf returns the start of the slot that is running at a time.
func (c *Calendar) startOf(seconds int64) int64 { return floorTo(seconds, c.length) }

// startFrom returns the first start that is not before a time.
func (c *Calendar) startFrom(t time.Time) int64 {
	return c.startOf(t.Add(-time.Nanosecond).Unix()) + c.length
}

// onGrid returns a time that the request gave in that field, if a slot starts then.
// If none does, the refusal names the nearest start from first to last.
func (c *Calendar) onGrid(field string, t time.Time, first, last int64) (int64, *messages.Error) {
	before, after := c.startOf(t.Unix()), c.startFrom(t)
	if before == after {
		return before, nil
	}
	nearest := before
	if timeOf(after).Sub(t) < t.Sub(timeOf(before)) {
		nearest = after
	}
	return 0, messages.ErrBadRequest.Errorf("%s: no slot starts at %s; one starts every %s, and the nearest at %s", field, t.Format(time.RFC3339Nano), c.terms.Slot, text(min(max(nearest, first), last)))
}

// dayOf returns the local date at a time, as a count of days from 1970.
func (c *Calendar) dayOf(seconds int64) int64 {
	_, offset := time.Unix(seconds, 0).In(c.zone).Zone()
	return floorTo(seconds+int64(offset), day) / day
}
