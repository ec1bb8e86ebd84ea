package sim

import (
	"time"

	"github.com/crosspool/crosspool/messages"
)

// This file makes up calendars and their operations. Slots last a second or two and
// hold a few lots, so that they start, end and sell out during a run.

var (
	calendarNames = []string{"depot", "port"}
	priceRanges   = []messages.PriceRange{priceRange("0.25", "1"), priceRange("0.4", "1.6"), priceRange("0.09", "1"), priceRange("2", "2")}
)

func priceRange(empty, full string) messages.PriceRange {
	return messages.PriceRange{Empty: messages.MustAmount(empty), Full: messages.MustAmount(full)}
}

// amountOf returns one of the amounts.
func (w *world) amountOf(choices ...string) *messages.Amount {
	return new(messages.MustAmount(pick(w, choices...)))
}

func (w *world) newCalendar(name string) *messages.Genesis {
	terms := &messages.CalendarTerms{
		Owner: governor, Meter: pick(w, governor, issuer, issuer), Money: money, Zone: "Europe/Rome",
		Slot: messages.Duration(pick(w, time.Second, time.Second, 2*time.Second)), Horizon: messages.Duration(8 * time.Second),
		Lot: *w.amountOf("1", "1", "0.001", "1e-18"), Capacity: *w.amountOf("3", "4.5", "8"), Price: pick(w, priceRanges...),
		CancelFee: w.ratio(pick(w, "0", "2%", "1/3")),
	}
	if w.chance(0.5) {
		terms.Rules = []messages.CalendarRule{{Days: []string{"sun"}, Capacity: w.amountOf("2", "6"), Price: new(pick(w, priceRanges...))}}
	}
	g := &messages.Genesis{Pool: name, Calendar: terms, Tokens: []messages.GenesisToken{{Token: money, Issuer: issuer}}, Balances: map[string]messages.Amounts{}}
	for _, trader := range traders {
		g.Balances[trader] = messages.Amounts{money: *w.amountOf("4", "50", "50", "333333333333333333")}
	}
	w.must(g.Normalize(), wellFormed, "a made-up calendar")
	return g
}

// slot returns a start, counted from the slot that a client takes to be running. That
// is by the true time, unless a wrong clock has taken the calendar far ahead of it.
func (d *diary) slot(ahead int) time.Time {
	now := dawn.Add(d.now)
	if d.clock.After(now) {
		now = d.clock
	}
	return now.Truncate(d.length()).Add(time.Duration(ahead) * d.length())
}

// newBooking returns one of any form.
func (d *diary) newBooking() *messages.Operation {
	w := d.world
	op := &messages.Operation{Op: messages.OpBook, Ref: pick(w, "", "van"), MaxCost: pick(w, nil, nil, w.amountOf("1", "20"))}
	if w.chance(0.3) {
		op.Slots = map[time.Time]messages.Amount{}
		for range pick(w, 1, 2, 3) {
			op.Slots[d.slot(pick(w, 0, 1, 1, 1, 1, 2, 2, 3, 3, 9))] = *w.amountOf("1", "1", "1", "2", "0.5")
		}
		return op
	}
	op.Amount, op.Until, op.Partial = w.amountOf("1", "2", "3", "5", "12"), d.slot(pick(w, 2, 3, 4, 5, 12)), w.chance(0.3)
	switch w.random.IntN(6) {
	case 0:
		op.From = d.slot(1).Add(w.between(-time.Second, time.Second/2))
	case 1:
		op.MaxPerSlot = w.amountOf("1", "2")
	case 2:
		op.MaxPerSlot, op.Contiguous = w.amountOf("1", "2"), true
	case 3:
		op.Amount, op.MinPerSlot = w.amountOf("2", "5"), w.amountOf("1.5", "2")
	}
	return op
}

// someTicket returns one of the latest, or one that nobody made.
func (d *diary) someTicket() *ticket {
	if len(d.tickets) == 0 || d.chance(0.03) {
		return &ticket{Booking: messages.Booking{Booking: 1000, Account: pick(d.world, traders...)}}
	}
	return pick(d.world, d.tickets[max(0, len(d.tickets)-4):]...)
}

func (d *diary) newCancellation(t *ticket) *messages.Operation {
	return &messages.Operation{Op: messages.OpCancel, Booking: t.Booking.Booking, From: pick(d.world, time.Time{}, time.Time{}, d.slot(2))}
}

func (d *diary) newDelivery(t *ticket) *messages.Operation {
	op := &messages.Operation{Op: messages.OpDeliver, Booking: t.Booking.Booking, Slot: d.slot(pick(d.world, -2, -1, 0, 0, 0, 1)), Amount: d.amountOf("0.3", "1", "2.134", "7")}
	if d.chance(0.15) {
		op.Booking, op.For = 0, t.Account
	}
	return op
}

func (d *diary) newOffer() *messages.Operation {
	w := d.world
	period := func(from, until int) messages.OfferPeriod {
		p := messages.OfferPeriod{From: d.slot(from), Until: d.slot(until), Capacity: w.amountOf("0", "1", "1.5", "6"), Price: pick(w, nil, new(pick(w, priceRanges...)))}
		if p.Price != nil && w.chance(0.3) {
			p.Capacity = nil
		}
		return p
	}
	op := &messages.Operation{Op: messages.OpOffer, Curtail: w.chance(0.8)}
	if w.chance(0.3) {
		op.Periods = []messages.OfferPeriod{period(-1, 1), period(pick(w, 1, 2), 3)}
		return op
	}
	p := period(pick(w, -1, 0, 1), pick(w, 2, 3))
	op.From, op.Until, op.Capacity, op.Price = p.From, pick(w, p.Until, p.Until, p.Until, time.Time{}), p.Capacity, p.Price
	return op
}

// newErrand returns any operation of a calendar, and who sends it, which is sometimes
// someone who may not.
func (d *diary) newErrand() (account string, op *messages.Operation) {
	w, t := d.world, d.someTicket()
	switch roll := w.random.IntN(20); {
	case (d.paused || d.leapt) && w.chance(0.5):
		account, op = d.terms.Owner, &messages.Operation{Op: messages.OpResume}
	case roll < 4:
		account, op = pick(w, traders...), d.newBooking()
	case roll < 6:
		account, op = t.Account, d.newCancellation(t)
	case roll < 8:
		account, op = d.terms.Meter, pick(w, d.newBooking(), d.newBooking(), d.newCancellation(t))
		op.For = t.Account
	case roll < 10:
		account, op = t.Account, &messages.Operation{Op: messages.OpTransfer, Booking: t.Booking.Booking, To: pick(w, traders...)}
	case roll < 15:
		account, op = d.terms.Meter, d.newDelivery(t)
	case roll < 16:
		account, op = d.terms.Owner, d.newOffer()
	case roll < 17:
		account, op = t.Account, d.newAllowance()
	case roll < 19:
		account, op = t.Account, d.newPayment(t.Account)
	case w.chance(0.5):
		account, op = issuer, &messages.Operation{Op: messages.OpIssue, To: t.Account, Amounts: messages.Amounts{money: *w.amountOf("5", "9e17")}}
	default:
		account, op = d.terms.Owner, &messages.Operation{Op: messages.OpPause}
	}
	if w.chance(0.08) {
		account = pick(w, traders...)
	}
	return account, op
}

func (d *diary) newAllowance() *messages.Operation {
	return &messages.Operation{Op: messages.OpAllow, Budget: d.amountOf("0", "2", "6", "6", "40"), MaxPrice: pick(d.world, nil, d.amountOf("0.6"))}
}

// newTrip returns a workflow with a leg in the calendar. A pool may pay for it or get
// its refund, and another calendar may have a leg too.
func (d *diary) newTrip(account string, leg *messages.Operation) *messages.Workflow {
	w, flow := d.world, d.blankWorkflow()
	flow.Legs = []messages.Leg{{Pool: d.name, Operation: *leg}}
	if other := pick(w, w.calendars...); other != d.pool {
		flow.Legs = append(flow.Legs, messages.Leg{Pool: other.name, Operation: *other.books.diary.newBooking()})
	}
	p := pick(w, w.pools...)
	if w.chance(0.3) {
		flow.Legs = append(flow.Legs, messages.Leg{Pool: p.name, Operation: *p.books.newTrade(account)})
	}
	carry := messages.Carry{From: p.name, To: d.name, Amounts: w.parts(p.books.holdings[account], []string{money}, 200)}
	if leg.Op == messages.OpCancel {
		carry = messages.Carry{From: d.name, To: p.name, Amounts: messages.Amounts{money: *w.amountOf("0.2", "5")}}
	}
	if w.chance(0.8) {
		flow.Carry = []messages.Carry{carry}
	}
	return flow
}
