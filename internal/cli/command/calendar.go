package command

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/crosspool/crosspool/internal/values/localtime"
	"github.com/crosspool/crosspool/messages"
)

// Calendar is what a command needs to speak of one calendar's slots.
type Calendar struct {
	Name string
	messages.CalendarTerms
	// Now is the calendar's own time, in its zone.
	Now time.Time
}

// CalendarOf takes the state of a calendar.
func CalendarOf(state *messages.State) *Calendar {
	c := &Calendar{Name: state.Pool, CalendarTerms: *state.Calendar, Now: state.Time.In(state.Calendar.Location())}
	c.Unit = Printable(cmp.Or(c.Unit, "units"))
	return c
}

// Calendar connects and looks a calendar up, once. It refuses a pool.
func (s *Session) Calendar(name string) (*Calendar, error) {
	if known := s.calendars[name]; known != nil {
		return known, nil
	}
	if err := s.Dial(); err != nil {
		return nil, err
	}
	state, err := s.Client.State(s.Step(), name)
	if err != nil {
		return nil, err
	}
	if state.Calendar == nil {
		return nil, messages.ErrBadRequest.Errorf("%s is a pool, and %s is for calendars; `crosspool pools` lists both", name, s.Cmd.Name())
	}
	s.calendars[name] = CalendarOf(state)
	return s.calendars[name], nil
}

// Local returns a time in the calendar's zone.
func (c *Calendar) Local(t time.Time) time.Time { return t.In(c.Now.Location()) }

// End returns when the slot with that start ends.
func (c *Calendar) End(start time.Time) time.Time { return start.Add(time.Duration(c.Slot)) }

// Span writes "Mon 2026-12-21 22:00 to 06:00". The end has a date only if it is a
// day or more away.
func (c *Calendar) Span(from, until time.Time) string {
	from, until = c.Local(from), c.Local(until)
	if localtime.Wall(until).Sub(localtime.Wall(from)) >= 24*time.Hour {
		return localtime.Text(from) + " to " + localtime.Text(until)
	}
	return localtime.Text(from) + " to " + localtime.Clock(until)
}

// Quantity writes an amount with the calendar's unit.
func (c *Calendar) Quantity(a messages.Amount) string { return ShortAmount(a) + " " + c.Unit }

// PriceText writes "0.25 to 1", or one figure for a flat tariff.
func PriceText(price messages.PriceRange) string {
	if price.Empty.Cmp(price.Full) == 0 {
		return ShortAmount(price.Empty)
	}
	return ShortAmount(price.Empty) + " to " + ShortAmount(price.Full)
}

// Runs splits a list wherever an item does not continue the one before.
func Runs[Item any](items []Item, continues func(before, next Item) bool) (runs [][]Item) {
	start := 0
	for i := range items {
		if i+1 == len(items) || !continues(items[i], items[i+1]) {
			runs, start = append(runs, items[start:i+1]), i+1
		}
	}
	return runs
}

// Total adds up the amounts of some slots, and what was paid for them.
func Total(slots []messages.SlotAmount) (amount, paid messages.Amount) {
	for _, slot := range slots {
		amount, paid = amount.Add(slot.Amount), paid.Add(slot.Paid)
	}
	return amount, paid
}

// PrintSlots writes a row for each unbroken run of slots with the same amount.
func (c *Calendar) PrintSlots(w io.Writer, slots []messages.SlotAmount) {
	table := NewTable("TIME ("+c.Zone+")", "#SLOTS", "#"+c.Unit+" EACH", "#"+c.Money)
	for _, run := range Runs(slots, func(a, b messages.SlotAmount) bool {
		return c.End(a.Start).Equal(b.Start) && a.Amount.Cmp(b.Amount) == 0
	}) {
		_, paid := Total(run)
		table.Add(c.Span(run[0].Start, c.End(run[len(run)-1].Start)), strconv.Itoa(len(run)), ShortAmount(run[0].Amount), ShortAmount(paid))
	}
	table.Print(w, "  ")
}

// PrintSlotsOf follows receipts with their slots, if they have any. A receipt stands
// even if its calendar has since gone away.
func (s *Session) PrintSlotsOf(w io.Writer, receipts ...messages.Receipt) {
	for _, r := range receipts {
		if len(r.Slots) == 0 {
			continue
		}
		c, err := s.Calendar(r.Pool)
		if err != nil {
			s.Notef("the slots cannot be shown: %v", err)
			continue
		}
		amount, _ := Total(r.Slots)
		fmt.Fprintf(w, "\n  %s in %s", c.Quantity(amount), r.Pool)
		if r.Booking != 0 {
			fmt.Fprintf(w, ", booking %d", r.Booking)
		}
		fmt.Fprintln(w, ":")
		c.PrintSlots(w, r.Slots)
	}
}

// printCalendars writes a row for each calendar, with its usual terms.
func printCalendars(w io.Writer, pools *messages.Pools, indent string) {
	table := NewTable("CALENDAR", "STATUS", "OWNER", "SLOT", "USUAL CAPACITY", "USUAL PRICE")
	for i, state := range pools.Calendars {
		c := CalendarOf(&pools.Calendars[i])
		table.Add(c.Name, string(state.Status), c.Owner, c.Slot.String(), c.Quantity(c.Capacity), PriceText(c.Price)+" "+c.Money)
	}
	for _, name := range pools.UnavailableCalendars {
		table.Add(name, "unavailable")
	}
	if len(table.Rows) > 0 && len(pools.Pools)+len(pools.Unavailable) > 0 {
		fmt.Fprintln(w)
	}
	table.Print(w, indent)
}

// AllowanceText says what an allowance lets the meter do.
func (c *Calendar) AllowanceText(budget messages.Amount, maxPrice *messages.Amount) string {
	if budget.IsZero() {
		return c.Meter + " may spend nothing"
	}
	text := fmt.Sprintf("%s may spend %s %s a day", c.Meter, ShortAmount(budget), c.Money)
	if maxPrice != nil {
		text += fmt.Sprintf(", at up to %s %s/%s", ShortAmount(*maxPrice), c.Money, c.Unit)
	}
	return text
}

// checkKind refuses, for a dry run, what the node would: an operation for the other kind.
func checkKind(state *messages.State, op *messages.Operation) error {
	governsPool := slices.Contains([]messages.Op{messages.OpAdjust, messages.OpSetLocks, messages.OpSetFee, messages.OpSettle}, op.Op)
	switch {
	case state.Calendar != nil && governsPool:
		return messages.ErrBadRequest.Errorf("op: calendar %s does not take %s", state.Pool, op.Op)
	case state.Calendar == nil && op.Booking != 0:
		return messages.ErrBadRequest.Errorf("booking: %s is a pool, and only a calendar has bookings", state.Pool)
	}
	return nil
}
