package site

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar/cheapest"
	"github.com/crosspool/crosspool/messages"
)

// Job is a session's business with the calendar: first Op, if there is one, and
// then a look at bookings. A session has one job at a time, so the booking that it
// has seen shows exactly the deliveries that it knows to be done.
type Job struct {
	Charger string
	Session int64
	Op      *messages.Operation
	// Look is left out if it is empty.
	Look messages.BookingsRequest
}

// Outcome is what came of a job.
type Outcome struct {
	// Err is set if anything is not known. The job is then done again.
	Err error
	// Refusal is the calendar's final answer to Op, and else Booking is from its receipt.
	Refusal  *messages.Error
	Booking  uint64
	Bookings []messages.Booking
}

// dealings is the part of a session's business with the calendar that is not stored.
type dealings struct {
	// known is set once parts is the session's booking, which the bridge made if ours is set.
	known, ours bool
	parts       []part
	busy        bool
	// No job begins before due. lookAt is when to see the booking again, and deliverAt
	// when to deliver from a slot that is still running.
	due, lookAt, deliverAt int64
	// refusal is the last that a delivery got, until one is accepted.
	refusal string
}

// part is a booking's part of one slot.
type part struct{ start, wh, unused int64 }

func (x *session) delivering() bool { return x.Pending != nil && x.Pending.Op == messages.OpDeliver }

// want is the energy still to be given: the tag's, or what the booking has left
// for this visit if that is more.
func (x *session) want() int64 {
	booked := -x.undelivered()
	for _, p := range x.dealings.parts {
		booked += p.unused
	}
	return max(x.Tag.Wh-x.Meter.Total, booked)
}

// settle moves a session's business on, and forgets it once there is none.
func (s *Site) settle(x *session) {
	s.giveVerdict(x)
	d := &x.dealings
	if d.busy || s.now < d.due {
		return
	}
	if x.Pending == nil && d.known && s.marketAnswers() {
		s.nextOperation(x)
	}
	look := messages.BookingsRequest{Booking: x.Booking}
	if x.undecided() {
		look = messages.BookingsRequest{Account: x.Tag.Account, Ref: x.Tag.Vehicle, Open: true}
	}
	mustCancel := d.ours && !x.Released
	settled := d.known && len(x.Owed) == 0 && !mustCancel
	over := x.Ended || x.Refused != "" && x.Connector == 0
	switch {
	case x.Pending != nil:
	case x.undecided():
		// The vehicle's last visit may be about to cancel the booking that this one would find.
		if s.elsewhere(x, func(other *session) bool { return other.Ended && other.ID < x.ID }) != nil {
			return
		}
	case over && settled:
		x.charger.Sessions = slices.DeleteFunc(x.charger.Sessions, func(other *session) bool { return other == x })
		s.store(x.charger)
		return
	case x.Booking == 0:
		d.known = true
		return
	case d.known && s.now < d.lookAt:
		return
	}
	d.busy, d.lookAt = true, s.now+min(s.slot, 30*second)
	s.out.Jobs = append(s.out.Jobs, Job{Charger: x.charger.name, Session: x.ID, Op: x.Pending, Look: look})
}

func (s *Site) nextOperation(x *session) {
	switch {
	case len(x.Owed) > 0:
		s.deliver(x)
	case !x.Ended || !x.dealings.ours || x.Released:
	case s.elsewhere(x, func(other *session) bool { return !other.Ended && other.Booking == x.Booking }) != nil,
		!slices.ContainsFunc(x.dealings.parts, func(p part) bool { return p.start > s.market.running }):
		x.Released = true
	default:
		s.begin(x, messages.Operation{Op: messages.OpCancel, Booking: x.Booking, For: x.Tag.Account})
	}
}

// begin stores an operation with its id before it is first sent.
func (s *Site) begin(x *session, op messages.Operation) {
	op.ID = s.newID()
	x.Pending = &op
	s.store(x.charger)
}

// deliver begins the delivery of the oldest energy owed, if that is due.
func (s *Site) deliver(x *session) {
	// The calendar takes deliveries for 7 days.
	const latest = 6 * day
	d, oldest := &x.dealings, x.Owed[0]
	due := x.Ended || oldest.Slot < s.market.running || s.now >= d.deliverAt
	if !due || oldest.Slot > s.market.running {
		return
	}
	if oldest.Slot < s.market.running-latest {
		oldest.Slot = s.market.running
	}
	next := s.covered(x, oldest)
	if next.Wh == 0 {
		return
	}
	x.Owed[0].Wh -= next.Wh
	if x.Owed[0].Wh == 0 {
		x.Owed = x.Owed[1:]
	}
	op := messages.Operation{
		Op: messages.OpDeliver, Booking: x.Booking, Slot: timeOf(next.Slot), Amount: new(kWhOf(next.Wh)),
		Ref: fmt.Sprintf("%s/%d", x.charger.name, x.Connector),
	}
	if x.Booking == 0 {
		// Energy with no known tag stands against the meter's own account.
		op.For = x.Tag.Account
		if op.For == "" {
			op.For = s.terms.Meter
		}
	}
	d.deliverAt = s.now + min(s.slot/4, minute)
	s.begin(x, op)
}

// covered returns how much of some energy to deliver next, and in which slot. What
// the calendar would call an overrun goes to a slot of this visit that the booking
// left unused, if there is one: a reading that came late must not be paid for twice.
func (s *Site) covered(x *session, o owed) owed {
	var room int64
	var spare owed
	aboutToStart := false
	for _, p := range x.dealings.parts {
		switch {
		case p.start == o.Slot, p.start > max(s.now+second, s.market.running):
			room += p.unused
		case p.start > s.market.running:
			aboutToStart = true
		case spare.Wh == 0 && p.start > s.market.running-6*day:
			spare = owed{p.start, min(p.unused, o.Wh)}
		}
	}
	switch {
	case room > 0:
		return owed{o.Slot, min(o.Wh, room)}
	case spare.Wh > 0 || aboutToStart:
		return spare
	}
	return o
}

// Finished takes the outcome of a job.
func (s *Site) Finished(now time.Time, job Job, outcome Outcome) {
	s.now = now.UnixMilli()
	c := s.charger(job.Charger)
	x := c.find(func(x *session) bool { return x.ID == job.Session })
	x.dealings.busy = false
	switch {
	case outcome.Err != nil:
		x.dealings.due, x.dealings.lookAt = s.now+second, 0
		return
	case job.Op != nil:
		s.answered(x, outcome)
	case x.undecided():
		s.admit(x, outcome.Bookings)
	}
	if job.Look.Booking != 0 {
		s.sawBooking(x, outcome.Bookings)
	}
	s.settle(x)
	s.talk(c)
}

func (s *Site) answered(x *session, outcome Outcome) {
	op, d := x.Pending, &x.dealings
	x.Pending = nil
	s.store(x.charger)
	switch refusal := outcome.Refusal; {
	case op.Op == messages.OpBook && refusal != nil:
		s.refuse(x, "it has no booking, and the bridge could not make one: "+refusal.Message)
	case op.Op == messages.OpBook:
		x.Admitted, x.Booking = true, outcome.Booking
		s.noteOf(slog.LevelInfo, x, "booked for a vehicle", slog.Uint64("booking", x.Booking), slog.String("kwh", op.Amount.String()), slog.Time("until", op.Until))
	case op.Op == messages.OpCancel:
		x.Released = refusal == nil || refusal.Code != messages.ErrPaused
		if refusal != nil && refusal.Code != messages.ErrExpired {
			d.due = s.now + min(s.slot, minute)
			s.noteOf(slog.LevelWarn, x, "the rest of a booking could not be cancelled", slog.Uint64("booking", x.Booking), slog.String("why", refusal.Message))
		}
	case refusal != nil:
		// The calendar remembers a refusal under its id, so the next try is a new operation.
		x.addOwed(op.Slot.UnixMilli(), whOf(*op.Amount))
		d.refusal, d.due = refusal.Message, s.now+min(s.slot, minute)
		s.noteOf(slog.LevelWarn, x, "a delivery was refused, and will be tried again", slog.String("why", refusal.Message))
	default:
		d.refusal = ""
		s.totals.DeliveredWh += whOf(*op.Amount)
	}
}

// admit takes the vehicle's open booking whose power comes first, or else makes one.
func (s *Site) admit(x *session, open []messages.Booking) {
	var chosen []messages.Booking
	first := int64(forever)
	for i, b := range open {
		// What is left of the running slot after the bridge has cancelled is not a booking.
		from := s.startOf(s.now)
		if b.By != "" {
			from += s.slot
		}
		for _, p := range s.partsOf(b, from) {
			if p.unused > 0 && p.start < first {
				chosen, first = open[i:i+1], p.start
			}
		}
	}
	switch {
	case chosen != nil:
		x.Admitted, x.Booking = true, chosen[0].Booking
		s.store(x.charger)
		s.sawBooking(x, chosen)
	case x.Ended:
		s.refuse(x, "it had no booking, and has left")
	case x.Tag.Wh == 0:
		s.refuse(x, fmt.Sprintf("%s has no booking with the ref %s, and the tag has no energy to book", x.Tag.Account, x.Tag.Vehicle))
	default:
		s.book(x)
	}
}

// book asks for the tag's energy, in slots at a power that its charger can be set to.
func (s *Site) book(x *session) {
	lot, c := s.terms.Lot, x.charger
	least := cheapest.WholeLotsUp(kWhOf((c.Rating.Least()*s.slot+hour-1)/hour), lot)
	most := cheapest.WholeLotsDown(kWhOf(c.settable(x.most())*s.slot/hour), lot)
	if most.Cmp(least) < 0 {
		most = least
	}
	op := messages.Operation{
		Op: messages.OpBook, For: x.Tag.Account, Ref: x.Tag.Vehicle, Until: x.Tag.Leaves(timeOf(s.now).In(s.zone)).UTC(),
		Amount: new(cheapest.WholeLotsUp(kWhOf(x.Tag.Wh), lot)), MaxPerSlot: &most,
	}
	// An amount that no number of such slots adds up to is booked without the least.
	fewest := (whOf(*op.Amount) + whOf(most) - 1) / whOf(most)
	if fewest*whOf(least) <= whOf(*op.Amount) {
		op.MinPerSlot = &least
	}
	s.begin(x, op)
}

// partsOf leaves out the slots that ended by a time.
func (s *Site) partsOf(b messages.Booking, from int64) (parts []part) {
	for _, slot := range b.Slots {
		if start := slot.Start.UnixMilli(); start+s.slot > from {
			parts = append(parts, part{start, whOf(slot.Amount), whOf(slot.Amount.Sub(slot.Used))})
		}
	}
	return parts
}

// sawBooking takes the session's booking, or none if the calendar has forgotten it.
func (s *Site) sawBooking(x *session, found []messages.Booking) {
	d := &x.dealings
	s.replan = s.replan || !d.known
	d.known, d.ours, d.parts = true, false, nil
	if len(found) == 0 || found[0].Account != x.Tag.Account {
		s.noteOf(slog.LevelWarn, x, "a session's booking is no longer its account's", slog.Uint64("booking", x.Booking))
		x.Booking = 0
		s.store(x.charger)
		return
	}
	d.ours, d.parts = found[0].By != "", s.partsOf(found[0], x.Began)
}
