package sim

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// movesMoneyOnly reports whether a calendar does with an operation what a pool does.
func movesMoneyOnly(op *messages.Operation) bool { return op.Amounts != nil }

// execute checks any other operation that a calendar has executed, and books it.
func (d *diary) execute(op *messages.Operation, r *messages.Receipt) {
	holder := cmp.Or(op.For, r.Account)
	d.require(d.entitled(r.Account, op) && (op.Deadline.IsZero() || r.Time.Before(op.Deadline)), rulesKept, "%s lets %s do %+v", d.name, r.Account, op)
	switch op.Op {
	case messages.OpBook:
		d.checkSale(op, r.Slots)
		d.book(holder, r)
		if op.For != "" {
			d.bookFor(holder, r)
		}
	case messages.OpCancel:
		d.require(op.For == "" || d.allowances[holder] != nil, allowed, "the meter of %s cancels for %s, who allows nothing", d.name, holder)
		d.checkSlots(r, d.toCancel(holder, op))
		d.cancel(holder, r)
	case messages.OpTransfer:
		t := d.own(holder, op.Booking)
		t.Account, t.By, t.fate = op.To, "", deliveredTo["given away"]
	case messages.OpOffer:
		d.offer(op)
	case messages.OpDeliver:
		d.deliver(op, r)
	case messages.OpAllow:
		a := cmp.Or(d.allowances[holder], &allowance{spent: messages.Amounts{}})
		a.budget, a.maxPrice, d.allowances[holder] = *op.Budget, op.MaxPrice, a
		if a.budget.IsZero() {
			delete(d.allowances, holder)
		}
	case messages.OpPause, messages.OpResume:
		d.paused = op.Op == messages.OpPause
	default:
		d.fail(rulesKept, "%s executes a %s", d.name, op.Op)
	}
}

func (d *diary) entitled(account string, op *messages.Operation) bool {
	switch {
	case op.Op == messages.OpDeliver, op.For != "":
		return account == d.terms.Meter
	case op.Op == messages.OpOffer, op.Op == messages.OpPause, op.Op == messages.OpResume:
		return account == d.terms.Owner
	}
	return true
}

// offer works out what each booking must lose, the latest first.
func (d *diary) offer(op *messages.Operation) {
	d.require(len(d.holds) == 0 && !d.leapt, notOversold, "%s takes an offer beside %d holds, or after a leap", d.name, len(d.holds))
	periods := op.Periods
	if periods == nil {
		periods = []messages.OfferPeriod{{From: op.From, Until: op.Until, Capacity: op.Capacity, Price: op.Price}}
	}
	first := len(d.offers)
	for _, p := range periods {
		if running := d.clock.Truncate(d.length()); p.From.Before(running) {
			p.From = running
		}
		d.offers = append(d.offers, p)
	}
	for _, t := range slices.Backward(d.tickets) {
		cut := d.cutOf(t, d.offers[first:])
		if cut == nil {
			continue
		}
		d.require(op.Curtail, notOversold, "%s offers less than booking %d has", d.name, t.Booking.Booking)
		t.fate = deliveredTo["cut"]
		refund := t.give(cut)
		d.owed = append(d.owed, messages.Receipt{Account: t.Account, Booking: t.Booking.Booking, Slots: cut, Amounts: messages.Amounts{money: refund.Neg()}})
		d.count(!cut[0].Start.After(d.clock), runningSlotCut)
	}
	d.count(len(d.owed) > 1, severalCut)
}

func (d *diary) cutOf(t *ticket, periods []messages.OfferPeriod) (cut []messages.SlotAmount) {
	for _, part := range t.Slots {
		capacity, _ := d.tariff(part.Start)
		over, unused := d.booked(part.Start).Sub(capacity), part.Amount.Sub(part.Used)
		limited := slices.ContainsFunc(periods, func(p messages.OfferPeriod) bool { return p.Capacity != nil && covers(p.From, p.Until, part.Start) })
		if limited && over.Sign() > 0 && unused.Sign() > 0 {
			lost := pricing.Min(unused, wholeLotsDown(over.Add(d.terms.Lot).Sub(unit), d.terms.Lot))
			cut = append(cut, messages.SlotAmount{Start: part.Start, Amount: lost, Paid: part.Paid.MulDown(shareOf(lost, part.Amount))})
		}
	}
	return cut
}

func (d *diary) deliver(op *messages.Operation, r *messages.Receipt) {
	d.require(!op.Slot.After(d.clock) && !d.leapt, rulesKept, "%s takes a delivery for %v at %v", d.name, op.Slot, d.clock)
	holder, overrun := op.For, *op.Amount
	var released messages.Amount
	if op.Booking != 0 {
		t := d.ticket(op.Booking)
		holder = d.own(t.Account, op.Booking).Account
		overrun, released = d.use(t, op, r)
		d.count(true, t.fate)
	}
	_, price := d.tariff(op.Slot)
	cost, due := r.Amounts[money], overrun.MulUp(fraction(price.Full))
	counted := r.Overrun.Cmp(overrun) == 0 && cost.Sign() >= 0 && r.Unpaid.Sign() >= 0 && cost.Add(r.Unpaid).Cmp(due) == 0
	d.require(counted, deliveredOnce, "seq %d of %s has an overrun of %s, which costs %s: %+v", r.Seq, d.name, overrun, due, r)
	d.spend(holder, cost)
	if a := d.allowances[holder]; a != nil && a.maxPrice != nil {
		d.require(cost.Cmp(overrun.MulUp(fraction(*a.maxPrice))) <= 0, allowed, "the meter of %s takes %s for %s, above %s a unit", d.name, cost, overrun, a.maxPrice)
	}
	d.delivered = d.delivered.Add(*op.Amount)
	d.move(r, holder, cost, released.Add(cost))
	d.count(cost.Sign() > 0, overrunCharged)
	d.count(due.Sign() > 0 && d.allowances[holder] == nil, overrunUnpaid)
}

// use counts a delivery against its slot, and then against the ticket's last ones.
func (d *diary) use(t *ticket, op *messages.Operation, r *messages.Receipt) (overrun, released messages.Amount) {
	part := t.part(op.Slot)
	own := pricing.Min(*op.Amount, part.Amount.Sub(part.Used))
	part.Used, overrun = part.Used.Add(own), op.Amount.Sub(own)
	var slots []messages.SlotAmount
	for _, last := range slices.Backward(t.Slots) {
		if taken := pricing.Min(overrun, last.Amount); last.Start.After(d.clock) && !taken.IsZero() {
			slots = append(slots, messages.SlotAmount{Start: last.Start, Amount: taken, Paid: last.Paid.MulUp(shareOf(taken, last.Amount))})
			overrun = overrun.Sub(taken)
		}
	}
	released = t.give(slots)
	d.count(len(slots) > 0, deliveredEarly)
	d.count(!own.IsZero() && d.paidOut[op.Slot], deliveredLate)
	if !own.IsZero() {
		slots = append(slots, messages.SlotAmount{Start: op.Slot, Amount: own})
	}
	slices.Reverse(slots)
	d.checkSlots(r, slots)
	t.Used, t.Overrun = t.Used.Add(op.Amount.Sub(overrun)), t.Overrun.Add(overrun)
	return overrun, released
}

// checkShown compares what a calendar at rest shows with the diary.
func (d *diary) checkShown() {
	l := d.serving.ledger
	page, _ := l.Bookings(d.clock, d.terms.Owner, &messages.BookingsRequest{Limit: len(d.tickets) + 1})
	const kept = 7 * 24 * time.Hour
	d.require(len(page.Bookings) == len(d.tickets) || d.clock.Sub(dawn) > kept, trueAnswers, "%s shows %d of %d bookings", d.name, len(page.Bookings), len(d.tickets))
	for _, shown := range page.Bookings {
		want := &d.ticket(shown.Booking).Booking
		d.require(sameJSON(&shown, want), deliveredOnce, "%s shows %+v, and its receipts add up to %+v", d.name, shown, want)
	}
	slots, _ := l.Slots(d.clock, &messages.SlotsRequest{})
	for _, s := range slots.Slots {
		capacity, _ := d.tariff(s.Start)
		d.require(s.Capacity.Cmp(capacity) == 0 && s.Booked.Cmp(d.booked(s.Start)) == 0, trueAnswers, "%s shows %+v, and has sold %s of %s", d.name, s, d.booked(s.Start), capacity)
	}
}

// checkPaid is for a calendar all of whose slots have ended.
func (d *diary) checkPaid() {
	d.require(len(d.reserves) == 0, finishes, "%s keeps %v after its slots %v have ended", d.name, d.reserves, slices.Collect(maps.Keys(d.paidOut)))
	takings, _ := d.serving.ledger.Takings(d.terms.Owner, &messages.TakingsRequest{})
	var earned, delivered, unexplained messages.Amount
	for _, day := range takings.Days {
		earned, delivered = earned.Add(day.Takings), delivered.Add(day.Used).Add(day.Overrun)
		unexplained = unexplained.Add(day.Sold.Sub(day.Used).Sub(day.Lapsed).Abs())
	}
	agrees := earned.Cmp(d.earned) == 0 && delivered.Cmp(d.delivered) == 0 && unexplained.IsZero()
	d.require(agrees, deliveredOnce, "%s has earned %s and delivered %s, and shows %+v", d.name, d.earned, d.delivered, takings.Days)
}
