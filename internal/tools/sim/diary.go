package sim

import (
	"cmp"
	"maps"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// diary is the part of the books that only a calendar has. Like the rest it is kept
// from requests and receipts, with none of the calendar's code.
type diary struct {
	*books
	terms *messages.CalendarTerms
	zone  *time.Location
	// clock is the calendar's, and stands still while leapt is set.
	clock time.Time
	leapt bool

	// tickets are the bookings, oldest first, and offers the periods that were offered.
	tickets    []*ticket
	offers     []messages.OfferPeriod
	allowances map[string]*allowance
	// paidOut has the slots whose money the owner has had, and owed the refunds to come.
	paidOut map[time.Time]bool
	owed    []messages.Receipt
	// earned is all that the owner has had, and delivered all that the meter reported.
	earned, delivered messages.Amount
}

type ticket struct {
	messages.Booking
	// fate is the last thing that befell it, if anything has.
	fate Situation
}

type allowance struct {
	budget   messages.Amount
	maxPrice *messages.Amount
	// spent is by local date.
	spent messages.Amounts
}

// money is the token that every calendar takes.
const money = "EUR"

func newDiary(b *books) *diary {
	terms := b.genesis.Calendar
	return &diary{books: b, terms: terms, zone: terms.Location(), allowances: map[string]*allowance{}, paidOut: map[time.Time]bool{}}
}

func (d *diary) length() time.Duration { return time.Duration(d.terms.Slot) }

func (d *diary) ended(start time.Time) bool { return !start.Add(d.length()).After(d.clock) }

func (d *diary) today() string { return d.clock.In(d.zone).Format(time.DateOnly) }

// observe takes each entry before the books do.
func (d *diary) observe(e *ledger.Entry) {
	reading := timeOf(e).Truncate(time.Second)
	switch {
	case e.Kind == ledger.KindGenesis, e.Kind == ledger.KindFund:
		return
	case e.Kind == ledger.KindClock:
		d.count(e.Clock.Leapt && !d.leapt && d.now < stormTime, clockLeapt)
		d.count(!e.Clock.Leapt && d.leapt, clockCameBack)
		reading, d.leapt = time.Unix(e.Clock.Reached, 0).UTC(), e.Clock.Leapt
	case e.Kind == ledger.KindOperation && e.Seq != 0 && e.Op.Op == messages.OpResume:
		d.leapt = false
	case d.leapt:
		reading = d.clock
	}
	d.count(d.clock.Sub(reading) > d.length(), clockBehindCalendar)
	if reading.After(d.clock) {
		d.clock = reading
	}
	d.require(len(d.owed) == 0 || e.Kind == ledger.KindPayout || e.Kind == ledger.KindClock, refundsCovered, "%s goes on while it owes %v", d.name, d.owed)
}

// tariff returns a slot's capacity and prices. A made-up calendar's only rule covers Sundays.
func (d *diary) tariff(start time.Time) (messages.Amount, messages.PriceRange) {
	capacity, price := &d.terms.Capacity, &d.terms.Price
	if len(d.terms.Rules) > 0 && start.In(d.zone).Weekday() == time.Sunday {
		capacity, price = d.terms.Rules[0].Capacity, d.terms.Rules[0].Price
	}
	for _, offer := range d.offers {
		if covers(offer.From, offer.Until, start) {
			capacity, price = cmp.Or(offer.Capacity, capacity), cmp.Or(offer.Price, price)
		}
	}
	return *capacity, *price
}

func covers(from, until, t time.Time) bool {
	return !t.Before(from) && (until.IsZero() || t.Before(until))
}

func (t *ticket) part(start time.Time) *messages.BookedSlot {
	if i := slices.IndexFunc(t.Slots, func(s messages.BookedSlot) bool { return s.Start.Equal(start) }); i >= 0 {
		return &t.Slots[i]
	}
	return new(messages.BookedSlot)
}

// give takes slots out of the ticket, and returns what was paid for them.
func (t *ticket) give(slots []messages.SlotAmount) (paid messages.Amount) {
	for _, s := range slots {
		part := t.part(s.Start)
		part.Amount, part.Paid, paid = part.Amount.Sub(s.Amount), part.Paid.Sub(s.Paid), paid.Add(s.Paid)
	}
	t.Slots = slices.DeleteFunc(t.Slots, func(s messages.BookedSlot) bool { return s.Amount.IsZero() })
	return paid
}

func (d *diary) ticket(number uint64) *ticket {
	i := slices.IndexFunc(d.tickets, func(t *ticket) bool { return t.Booking.Booking == number })
	d.require(i >= 0, rulesKept, "%s acts on booking %d, which nobody made", d.name, number)
	return d.tickets[i]
}

func (d *diary) booked(start time.Time) (sum messages.Amount) {
	for _, t := range d.tickets {
		sum = sum.Add(t.part(start).Amount)
	}
	return sum
}

// held returns what holds are about to book of a slot, and whether any hold concerns it.
func (d *diary) held(start time.Time) (sum messages.Amount, concerned bool) {
	for _, h := range d.holds {
		for _, s := range h.slots {
			concerned = concerned || s.Start.Equal(start)
			if s.Start.Equal(start) && h.leg.Op == messages.OpBook {
				sum = sum.Add(s.Amount)
			}
		}
	}
	return sum, concerned
}

// move takes a cost from a holder and gives the owner its takings, as the receipt must say.
func (d *diary) move(r *messages.Receipt, holder string, cost, takings messages.Amount) {
	asSaid := cmp.Or(r.For, r.Account) == holder && r.Amounts[money].Cmp(cost) == 0 && r.Takings[money].Cmp(takings) == 0
	d.require(asSaid, withinLimits, "seq %d of %s should cost %s %s and earn the owner %s: %+v", r.Seq, d.name, holder, cost, takings, r)
	d.holdings[holder].Add(money, cost.Neg())
	d.holdings[d.terms.Owner].Add(money, takings)
	d.reserves.Add(money, cost.Sub(takings))
	d.earned = d.earned.Add(takings)
	d.checkCovered()
}

// checkCovered requires the calendar to have all that it may yet have to pay back.
func (d *diary) checkCovered() {
	var due messages.Amount
	for _, t := range d.tickets {
		for _, part := range t.Slots {
			if !d.paidOut[part.Start] {
				due = due.Add(part.Paid)
			}
		}
	}
	for _, refund := range d.owed {
		due = due.Sub(refund.Amounts[money])
	}
	d.require(due.Cmp(d.reserves[money]) == 0, refundsCovered, "%s has %s, and its bookings have paid %s", d.name, d.reserves[money], due)
}

func (d *diary) checkSlots(r *messages.Receipt, want []messages.SlotAmount) {
	d.require(sameJSON(&r.Slots, &want), withinLimits, "seq %d of %s has the slots %v, not %v", r.Seq, d.name, r.Slots, want)
}

// enterPayout takes the next refund that is owed, or else the owner's takings.
func (d *diary) enterPayout(r *messages.Receipt) {
	if len(d.owed) > 0 {
		want := d.owed[0]
		d.owed = d.owed[1:]
		d.require(r.Op == messages.OpRefund && r.Booking == want.Booking, refundsCovered, "%s pays %+v where %+v is due", d.name, r, want)
		d.checkSlots(r, want.Slots)
		d.move(r, want.Account, want.Amounts[money], messages.Amount{})
		return
	}
	var takings messages.Amount
	due := map[time.Time]bool{}
	for _, t := range d.tickets {
		for _, part := range t.Slots {
			if _, held := d.held(part.Start); d.ended(part.Start) && !d.paidOut[part.Start] && !held {
				takings, due[part.Start] = takings.Add(part.Paid), true
			}
		}
	}
	d.require(r.Op == messages.OpTakings && len(due) > 0, refundsCovered, "%s pays %+v, and nothing is due", d.name, r)
	maps.Copy(d.paidOut, due)
	d.earned = d.earned.Add(takings)
	d.move(r, d.terms.Owner, takings.Neg(), messages.Amount{})
	d.count(len(due) > 1 && d.now < stormTime, slotsEndedTogether)
	d.count(d.now < stormTime, slotEnded)
}

// spend counts what the meter takes of an account's free money.
func (d *diary) spend(account string, cost messages.Amount) {
	if cost.IsZero() {
		return
	}
	a := d.allowances[account]
	d.require(a != nil, allowed, "the meter of %s takes %s from %s, who allows nothing", d.name, cost, account)
	a.spent.Add(d.today(), cost)
	d.require(a.spent[d.today()].Cmp(a.budget) <= 0, allowed, "the meter of %s has taken %v from %s, who allows %s a day", d.name, a.spent, account, a.budget)
	d.count(len(a.spent) > 1, budgetRenewed)
}

func fraction(a messages.Amount) *big.Rat { return new(big.Rat).SetFrac(a.Units(), big.NewInt(1e18)) }

func shareOf(part, whole messages.Amount) *big.Rat {
	return new(big.Rat).SetFrac(part.Units(), whole.Units())
}

func wholeLotsDown(a, lot messages.Amount) messages.Amount {
	return a.Sub(messages.AmountOfUnits(new(big.Int).Rem(a.Units(), lot.Units())))
}

func atLeastZero(a messages.Amount) messages.Amount { return pricing.Max(a, messages.Amount{}) }
