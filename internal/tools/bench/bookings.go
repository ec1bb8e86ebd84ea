package bench

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// calendarFile is that of a calendar which never fills, up to its rules.
const calendarFile = `calendars:
  %[1]s:
    owner: %[2]s
    money: BENCH_A
    slot: 15m
    zone: Europe/Oslo
    capacity: 1000000
    price: {empty: 0.25, full: 0.9}
    balances:
      %[2]s: {BENCH_A: 1000000000000000}
    rules:
`

// In levelFile all slots cost nearly the same, so a booking takes a little of almost
// every one. That makes the largest entries and receipts.
const levelFile = calendarFile + `      - {from: "17:00", to: "20:00", price: {empty: 0.2501, full: 1.6}}
`

// hourlyFile gives each hour a price of its own, so a booking takes the cheapest hours.
func hourlyFile() string {
	rules := make([]string, 24)
	for hour := range rules {
		rules[hour] = fmt.Sprintf("      - {from: '%02d:00', to: '%02d:00', price: {empty: 0.%d, full: 1.6}}\n", hour, hour+1, 20+hour*7%24)
	}
	return calendarFile + strings.Join(rules, "")
}

const (
	slotLength  = 15 * time.Minute
	windowSlots = 48
)

// A night's charge of a van is 40 kWh at 11 kW.
var charge, chargePerSlot = messages.MustAmount("40"), messages.MustAmount("2.75")

// vanBooking returns a booking that chooses among the slots that follow a time.
func vanBooking(after time.Time) messages.Operation {
	from := after.Truncate(slotLength).Add(slotLength)
	return messages.Operation{ID: client.NewID(), Op: messages.OpBook, Amount: &charge, MaxPerSlot: &chargePerSlot, From: from, Until: from.Add(windowSlots * slotLength)}
}

func measureBookings(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("%d in flight on each side. A booking takes the cheapest %s units among %d slots, at most %s in each, and each hour has its own price. "+
		"The wide case has rounds of its own, in which all slots cost nearly the same. "+
		"Each round has a new calendar, since one keeps only so many bookings.", set.InFlight, charge, windowSlots, chargePerSlot)
	var wide Result
	if err := s.compareBookings(ctx, r, hourlyFile()); err != nil {
		return err
	}
	if err := s.compareBookings(ctx, &wide, levelFile); err != nil {
		return err
	}
	wide.note("bookings a second", wide.Sides[1].Rate, "")
	for _, figure := range wide.Figures {
		r.note("wide: "+figure.Name, figure.Value, figure.Unit)
	}
	wide.Targets[0].Name = "that share in the wide case"
	r.Targets = append(r.Targets, wide.Targets[0])
	return nil
}

func (s *stage) compareBookings(ctx context.Context, r *Result, file string) error {
	set := s.opts.Settings
	p, trader, err := s.onePool(ctx)
	if err != nil {
		return err
	}
	b := &booker{stage: s, trader: trader, file: file, after: time.Now().Add(time.Hour)}
	var swapping, booking effort
	baseline := contender{name: "swaps", load: swaps(trader, set.InFlight, p)}
	bookings := contender{name: "bookings", load: &load{inFlight: set.InFlight, request: b.book}, setting: b.newCalendar}
	baseline.during, bookings.during = swapping.of(baseline.load), booking.of(bookings.load)
	err = s.compare(ctx, r, set.Duration, baseline, bookings)
	if err != nil {
		return err
	}
	r.note("slots in a booking", float64(b.slots.Load())/b.done, "")
	r.note("bytes journalled a booking", b.bytes/b.done, "")
	if swapping.spent > 0 && booking.spent > 0 {
		r.note("processor time a swap", swapping.each(), "µs")
		r.note("processor time a booking", booking.each(), "µs")
	}
	r.wantShare(10)
	return nil
}

// booker books in one calendar after another.
type booker struct {
	*stage
	trader   *client.Client
	file     string
	after    time.Time
	calendar *pool
	// These add up all the calendars.
	slots       atomic.Uint64
	done, bytes float64
}

// newCalendar is a span with a calendar of its own.
func (b *booker) newCalendar(ctx context.Context) (func() error, error) {
	c := b.newNode(b.file)
	b.calendar = c
	return func() error {
		defer c.stop()
		b.done, b.bytes = b.done+float64(c.done.Load()), b.bytes+float64(c.node.Stats().AppendedBytes)
		return c.checkCount(ctx, b.trader)
	}, c.start(ctx, b.dial)
}

func (b *booker) book(ctx context.Context, _ uint64) error {
	op := vanBooking(b.after)
	r, err := b.trader.Do(ctx, b.calendar.name, op)
	if err != nil {
		return err
	}
	var booked, paid messages.Amount
	for _, slot := range r.Slots {
		booked, paid = booked.Add(slot.Amount), paid.Add(slot.Paid)
	}
	if r.ID != op.ID || booked.Cmp(charge) != 0 || paid.Cmp(r.Amounts[tokenA]) != 0 {
		return fmt.Errorf("the answer %s is not the receipt of %s", codec.JSON(r), codec.JSON(&op))
	}
	b.calendar.done.Add(1)
	b.slots.Add(uint64(len(r.Slots)))
	return nil
}
