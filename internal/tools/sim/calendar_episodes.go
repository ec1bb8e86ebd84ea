package sim

import (
	"time"

	"github.com/crosspool/crosspool/messages"
)

// planCalendars fills the calendars with bookings, and plans so many bursts for them.
func (w *world) planCalendars(bursts int) {
	for _, p := range w.calendars {
		d := p.books.diary
		w.operate(p, pick(w, traders...), d.newAllowance())
		w.operate(p, pick(w, traders...), d.newAllowance())
		d.bookSome()
		if w.climate.clockJumps > 0 && w.chance(0.5) {
			w.after(w.between(0, stormTime-3*time.Second), d.leap)
		}
		// A real node ticks with each heartbeat.
		for at := time.Second; at < stormTime; at += 2 * time.Second {
			w.after(at, p.tick)
		}
	}
	for range bursts {
		d := pick(w, w.calendars...).books.diary
		w.after(w.between(0, stormTime-3*time.Second), pick(w, d.errands, d.errands, d.atSlotStart, d.atSlotStart, d.lastLot, d.powerCut))
	}
}

func (p *pool) tick() { p.deliver(func(n *node) { n.step(n.ledger.Tick) }) }

func (d *diary) bookSome() {
	for range 2 {
		d.operate(d.pool, pick(d.world, traders...), d.newBooking())
	}
}

func (d *diary) errand() {
	account, op := d.newErrand()
	d.operate(d.pool, account, op)
}

// errands books, and then acts on those bookings as their slots go by.
func (d *diary) errands() {
	d.bookSome()
	for range 8 {
		d.after(d.between(0, 3*time.Second), d.errand)
	}
}

func (d *diary) travel(account string, leg *messages.Operation) {
	d.launch(d.newWorkflow(account, d.newTrip(account, leg)))
}

// atSlotStart books and cancels, alone and in workflows, just as a slot starts.
func (d *diary) atSlotStart() {
	d.bookSome()
	untilStart := d.length() - time.Duration(dawn.Add(d.now).UnixNano())%d.length()
	d.after(max(0, untilStart-d.between(0, 25*time.Millisecond)), func() {
		t := d.someTicket()
		d.travel(t.Account, d.newCancellation(t))
		d.travel(pick(d.world, traders...), d.newBooking())
		d.onceHeld(d.pool, 20, func() {
			d.operate(d.pool, d.terms.Meter, d.newDelivery(t))
			d.operate(d.pool, t.Account, d.newCancellation(t))
			d.errand()
		})
	})
}

// lastLot has workflows and operations each ask for all that is left of one slot.
func (d *diary) lastLot() {
	start := d.slot(pick(d.world, 1, 2))
	capacity, _ := d.tariff(start)
	rest := clamp(wholeLotsDown(atLeastZero(capacity.Sub(d.booked(start))), d.terms.Lot))
	grab := func() *messages.Operation {
		return pick(d.world,
			&messages.Operation{Op: messages.OpBook, Slots: map[time.Time]messages.Amount{start: rest}},
			&messages.Operation{Op: messages.OpBook, Amount: &rest, From: start, Until: start.Add(d.length())})
	}
	for _, account := range some(d.world, 2, traders) {
		d.travel(account, grab())
	}
	d.onceHeld(d.pool, 20, func() { d.operate(d.pool, pick(d.world, traders...), grab()).transmit() })
}

// powerCut offers less while a workflow holds slots, and then delivers to what was cut.
func (d *diary) powerCut() {
	d.bookSome()
	d.travel(pick(d.world, traders...), d.newBooking())
	d.onceHeld(d.pool, 20, func() { d.operate(d.pool, d.terms.Owner, d.newOffer()).transmit() })
	for range 2 {
		d.after(d.between(0, 2*time.Second), func() { d.operate(d.pool, d.terms.Meter, d.newDelivery(d.someTicket())) })
	}
}

// leap puts the node's clock days ahead for a while.
func (d *diary) leap() {
	n := d.active()
	if n == nil {
		return
	}
	n.note(n.name, "clock leaps", nil)
	n.skew += d.between(25*time.Hour, 72*time.Hour)
	d.errand()
	d.after(d.between(0, 2*time.Second), d.errand)
	d.after(d.between(0, 2*time.Second), func() { n.skew = 0 })
}

// closeCalendars is for a market at rest. Each calendar's clock leaps far ahead, which
// must end nothing until its owner resumes it, and then every booking.
func (w *world) closeCalendars() {
	const farAhead = 100 * 24 * time.Hour
	for _, p := range w.calendars {
		d := p.books.diary
		p.tick()
		w.runDry(settleTime)
		d.checkShown()
		kept := d.reserves[money]
		p.serving.skew = farAhead
		p.tick()
		w.runDry(settleTime)
		w.require(d.leapt && d.reserves[money].Cmp(kept) == 0, rulesKept, "%s follows a clock that leaps", p.name)
		w.newOperation(p, d.terms.Owner, &messages.Operation{Op: messages.OpResume}).start()
		w.runDry(settleTime)
		d.checkPaid()
	}
}
