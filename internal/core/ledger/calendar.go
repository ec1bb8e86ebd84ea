package ledger

import (
	"cmp"
	"errors"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// calendarRules are the [rules] of a calendar. They join package calendar, which
// has its slots and bookings, to the accounts. A calendar's vectors have its money,
// and no shares.
type calendarRules struct {
	ledger   *Ledger
	calendar *calendar.Calendar
}

func (c *calendarRules) operations() map[messages.Op]operation {
	l := c.ledger
	return map[messages.Op]operation{
		messages.OpBook:     {may: c.onlyMeterForOthers, judge: c.judgeBook, apply: c.paying(c.calendar.ApplyBook)},
		messages.OpCancel:   {may: c.onlyMeterForOthers, judge: c.judgeCancel, apply: c.paying(c.calendar.ApplyCancel)},
		messages.OpDeliver:  {may: c.onlyMeter, judge: c.judgeDeliver, apply: c.paying(c.calendar.ApplyDeliver)},
		messages.OpTransfer: {judge: c.judgeTransfer, apply: c.applyTransfer},
		messages.OpAllow:    {judge: passes, apply: c.applyAllow},
		messages.OpRedeem:   {judge: l.judgeRedeem, apply: l.applyRedeem},
		messages.OpIssue:    {may: l.onlyIssuer, judge: l.judgeIssue, apply: l.applyIssue},
		messages.OpOffer:    {may: c.onlyOwner, alone: true, judge: c.judgeOffer, apply: c.applyOffer},
		messages.OpPause:    {may: c.onlyOwner, judge: passes, apply: c.applyPause},
		messages.OpResume:   {may: c.onlyOwner, judge: passes, apply: c.applyResume},
	}
}

func newCalendarRules(l *Ledger) (*calendarRules, error) {
	if len(l.listing.Tokens) != 1 {
		return nil, errors.New("genesis: a calendar lists one token")
	}
	slots, err := calendar.New(l.listing.Name, *l.genesis.Calendar)
	return &calendarRules{ledger: l, calendar: slots}, err
}

// work returns a calendar's so far. A pool has none.
func (l *Ledger) work() calendar.Work {
	if c, isCalendar := l.rules.(*calendarRules); isCalendar {
		return c.calendar.Work()
	}
	return calendar.Work{}
}

// ExtraWork measures what the entries applied so far take to replay beyond as many
// swaps, in swaps. It is what a calendar does to its slots.
func (l *Ledger) ExtraWork() int {
	const slotsPerSwap = 4
	return l.work().Applied / slotsPerSwap
}

func money(amount messages.Amount) pricing.Vector { return pricing.Vector{amount, {}} }

func (c *calendarRules) onlyOwner(e *Entry) *messages.Error {
	if owner := c.ledger.genesis.Calendar.Owner; e.Account != owner {
		return messages.ErrNotPermitted.Errorf("%s is owned by %s, not by %s", c.ledger.listing.Title(), owner, e.Account)
	}
	return nil
}

func (c *calendarRules) onlyMeter(e *Entry) *messages.Error {
	if meter := c.ledger.genesis.Calendar.Meter; e.Account != meter {
		return messages.ErrNotPermitted.Errorf("the meter of %s is %s, not %s", c.ledger.listing.Title(), meter, e.Account)
	}
	return nil
}

func (c *calendarRules) onlyMeterForOthers(e *Entry) *messages.Error {
	if e.Op.For == "" {
		return nil
	}
	return c.onlyMeter(e)
}

func passes(*Entry) *messages.Error { return nil }

func (c *calendarRules) judgeBook(e *Entry) *messages.Error {
	effect, refusal := c.calendar.Book(timeOf(e.Time), e.Account, e.Op, messages.MaxBookingSlots)
	if refusal == nil {
		refusal = c.ledger.checkPays(effect.Holder, money(effect.Cost))
		effect.Booking = c.ledger.seq + 1
	}
	return e.takeEffect(effect, refusal)
}

func (c *calendarRules) judgeCancel(e *Entry) *messages.Error {
	return e.takeEffect(c.calendar.Cancel(timeOf(e.Time), e.Account, e.Op))
}

func (c *calendarRules) judgeDeliver(e *Entry) *messages.Error {
	free := func(account string) messages.Amount { return c.ledger.free(account)[0] }
	return e.takeEffect(c.calendar.Deliver(timeOf(e.Time), e.Op, free))
}

func (c *calendarRules) judgeTransfer(e *Entry) *messages.Error {
	if e.Op.Booking == 0 {
		return c.ledger.judgeTransfer(e)
	}
	return cmp.Or(checkRecipient(e), e.takeEffect(c.calendar.Transfer(timeOf(e.Time), e.Account, e.Op)))
}

func (c *calendarRules) judgeOffer(e *Entry) *messages.Error {
	return c.calendar.Offer(timeOf(e.Time), e.Op)
}

// takeEffect gives the entry the result that the calendar judged, unless that is a refusal.
func (e *Entry) takeEffect(effect *calendar.Effect, refusal *messages.Error) *messages.Error {
	switch {
	case refusal == calendar.ErrHeld:
		return mustWait
	case refusal != nil:
		return refusal
	}
	e.Effect, e.Delta = effect, money(effect.Cost)
	if e.Op != nil && e.Op.Op == messages.OpCancel && !effect.Takings.IsZero() {
		e.Fees = money(effect.Takings)
	}
	return nil
}

var errNoEffect = errors.New("it does not say what it does to the calendar")

// paying returns the apply of an operation that changes the calendar by its
// effect, and moves the money that the effect names.
func (c *calendarRules) paying(change func(*messages.Operation, *calendar.Effect) error) func(*Entry) error {
	return func(e *Entry) error {
		if e.Effect == nil {
			return errNoEffect
		}
		return errors.Join(change(e.Op, e.Effect), c.pay(e.Effect))
	}
}

func (c *calendarRules) pay(effect *calendar.Effect) error {
	err := c.ledger.credit(effect.Holder, money(effect.Cost.Neg()))
	if err != nil || effect.Owner == "" {
		return err
	}
	return c.ledger.credit(effect.Owner, money(effect.Takings))
}

func (c *calendarRules) applyTransfer(e *Entry) error {
	if e.Op.Booking == 0 {
		return c.ledger.applyTransfer(e)
	}
	return c.calendar.ApplyTransfer(e.Op)
}

func (c *calendarRules) applyAllow(e *Entry) error {
	c.calendar.Allow(e.Account, e.Op)
	return nil
}

func (c *calendarRules) applyOffer(e *Entry) error { return c.calendar.ApplyOffer(e.Op) }

func (c *calendarRules) applyPause(*Entry) error {
	c.calendar.Pause()
	return nil
}

func (c *calendarRules) applyResume(e *Entry) error {
	c.calendar.Resume(timeOf(e.Time))
	return nil
}

func (c *calendarRules) reserves() pricing.Vector { return money(c.calendar.Money()) }

// checkArrival keeps all of a calendar's money below 10^18. So no balance can reach
// that, and neither a refund nor the owner's takings can ever be refused.
func (c *calendarRules) checkArrival(amounts pricing.Vector) *messages.Error {
	total := c.ledger.flows.net()[0].Add(amounts[0])
	for _, h := range c.ledger.holds.open {
		total = total.Add(positive(h.carry[0]))
	}
	if !total.InRange() {
		return messages.ErrTooLarge.Errorf("%s more %s would take the money in %s to 10^18", amounts[0], c.ledger.listing.Label(0), c.ledger.listing.Title())
	}
	return nil
}

func (c *calendarRules) save(s *Snapshot) { s.state.Calendar = c.calendar.Snapshot() }

func (c *calendarRules) load(s *storedState) error {
	if s.Calendar == nil {
		return errors.New("it lacks the calendar")
	}
	return c.calendar.Restore(s.Calendar, s.Point[0])
}

func (c *calendarRules) check() error { return c.calendar.Check() }

// checkResult has nothing to add: applying a booking checks its slots' capacity.
func (c *calendarRules) checkResult(*Entry) error { return nil }

// due returns a correction of the clock ahead of any payout that follows from it.
func (c *calendarRules) due(now time.Time) *Entry {
	if correction := c.calendar.Watch(now); correction != nil {
		return &Entry{Kind: KindClock, Time: now.UnixMicro(), Clock: correction}
	}
	return c.payout(now)
}

func (c *calendarRules) payout(now time.Time) *Entry {
	effect := c.calendar.Payout(now)
	if effect == nil {
		return nil
	}
	return &Entry{Kind: KindPayout, Time: now.UnixMicro(), Account: effect.Holder, Seq: c.ledger.seq + 1, Effect: effect, Delta: money(effect.Cost)}
}

// observe keeps the calendar's clock, and applies the entries that due returns.
func (c *calendarRules) observe(e *Entry) error {
	if e.Kind == KindClock {
		c.calendar.Correct(e.Clock)
		return nil
	}
	c.calendar.Observe(timeOf(e.Time))
	if e.Kind != KindPayout {
		return nil
	}
	c.calendar.ApplyPayout(timeOf(e.Time), e.Effect)
	return c.pay(e.Effect)
}

func (l *Ledger) verifyPayout(e *Entry) error {
	c, isCalendar := l.rules.(*calendarRules)
	if !isCalendar {
		return errCalendarsOnly
	}
	again := c.payout(timeOf(e.Time))
	if again == nil || again.Account != e.Account {
		return errors.New("it pays out what is not due")
	}
	return l.compare(e, again)
}

var errCalendarsOnly = errors.New("only a calendar has such an entry")
