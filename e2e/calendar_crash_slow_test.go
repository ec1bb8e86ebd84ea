//go:build unix && slow

package e2e

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/messages"
)

// The depot's slots last a second, and the traffic asks for more than they hold.
const depotMarket = ringMarket + `
calendars:
  depot:
    owner: left
    meter: right
    money: EUR
    slot: 1s
    horizon: 1m
    lot: 1
    capacity: 20
    price: {empty: 0.25, full: 1}
    cancel_fee: 2%
    balances: {ann: &some {EUR: 100000}, bob: *some, cyd: *some, left: {EUR: 1}, right: {EUR: 1}}
`

func isBooking(e *exchange) bool { return isExecuted(e) && e.op.Op == messages.OpBook }

func isSoldOut(e *exchange) bool { return e.Refusal != nil && e.Refusal.Code == messages.ErrSoldOut }

// depotRequest books the next few slots, alone or with money from a pool, or else
// cancels or delivers a recent booking.
func (f *traffic) depotRequest(random *rand.Rand) *exchange {
	now := time.Now().UTC().Truncate(time.Second)
	e := &exchange{account: oneOf(random, ringTraders), pool: "depot"}
	e.op = &messages.Operation{Op: messages.OpBook, Amount: new(messages.MustAmount(oneOf(random, []string{"1", "3"}))), Until: now.Add(4 * time.Second)}
	switch roll, recent := random.IntN(10), f.latestBooking(); {
	case roll < 2:
		carry := messages.Carry{From: "road", To: "depot", Amounts: messages.Amounts{"EUR": *upTo(random, 3)}}
		e.op, e.workflow = nil, &messages.Workflow{ID: client.NewID(), Legs: []messages.Leg{{Pool: "depot", Operation: *e.op}}, Carry: []messages.Carry{carry}}
		return e
	case roll < 4 && recent != nil:
		e.account, e.op = recent.Account, &messages.Operation{Op: messages.OpCancel, Booking: recent.Booking}
	case roll < 6 && recent != nil:
		e.account, e.op = "right", &messages.Operation{Op: messages.OpDeliver, Booking: recent.Booking, Slot: now, Amount: upTo(random, 1)}
	}
	e.op.ID = client.NewID()
	return e
}

func (f *traffic) latestBooking() *messages.Receipt {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, e := range slices.Backward(f.answered) {
		if isBooking(e) {
			return &e.Receipts[0]
		}
	}
	return nil
}

// killAsASlotStarts ends a process within some milliseconds of that.
func killAsASlotStarts(p *process, early time.Duration) {
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second - early)))
	p.kill()
}

func TestSlowACalendarKilledAsSlotsStartOversellsNothing(t *testing.T) {
	s := newRig(t).newLoneSite(depotMarket)
	server := s.startServer("")
	s.startPools(ringPools...)
	nodes := s.startPools("depot", "depot")
	s.startCoordinator()
	f := s.newTraffic()
	f.keepSending(8, 5*time.Millisecond, f.depotRequest)
	for round := range 4 {
		f.awaitMore(20, isBooking)
		serving := -1
		f.await("a node to serve", func() error {
			serving = slices.IndexFunc(nodes, func(p *process) bool { return is(p.httpURL, "serving") })
			return unless(serving >= 0, "none does")
		})
		killAsASlotStarts(nodes[serving], time.Duration(round-1)*3*time.Millisecond)
		nodes[serving] = nodes[serving].again()
	}
	f.awaitMore(20, isBooking)
	killAsASlotStarts(server, 0)
	s.startServer("")
	f.awaitMore(20, isBooking)
	f.awaitMore(1, isCommitted)
	f.awaitMore(1, isSoldOut)
	f.end()
	f.repeatAll()
	s.await("every slot to be paid out", func() error {
		state := s.state("depot")
		return unless(state.Holds == 0 && state.Tokens[0].Reserve.IsZero(), "got %+v", state)
	})
	f.wantSlotsToMatchReceipts()
	for account := range s.file.Calendars[0].Balances {
		s.readAccount(s.file.Calendars[0], account, messages.Amounts{})
	}

	// Slots go on ending, and with no booking in them nothing is written.
	depotRecords := func() uint64 {
		pools := s.auditReport().Pools
		return pools[slices.IndexFunc(pools, func(p audit.Pool) bool { return p.Calendar })].Records
	}
	before, began := depotRecords(), s.state("depot").Time
	s.await("three slots to go by", func() error { return unless(s.state("depot").Time.Sub(began) > 3*time.Second, "they have not") })
	if after := depotRecords(); after != before {
		t.Errorf("the idle calendar went from %d records to %d", before, after)
	}
}

// wantSlotsToMatchReceipts adds up the answers that clients got, in the calendar's order.
func (f *traffic) wantSlotsToMatchReceipts() {
	f.Helper()
	var receipts []messages.Receipt
	for _, e := range f.answered {
		receipts = append(receipts, e.Receipts...)
	}
	slices.SortFunc(receipts, func(a, b messages.Receipt) int { return cmp.Compare(a.Seq, b.Seq) })
	sold, capacity := map[int64]messages.Amount{}, f.file.Calendars[0].Calendar.Capacity
	for _, r := range receipts {
		for _, slot := range r.Slots {
			switch start := slot.Start.Unix(); {
			case r.Op == messages.OpBook:
				sold[start] = sold[start].Add(slot.Amount)
			case !slot.Paid.IsZero(): // cancelled, or delivered early
				sold[start] = sold[start].Sub(slot.Amount)
			}
			if got := sold[slot.Start.Unix()]; got.Cmp(capacity) > 0 {
				f.Fatalf("seq %d leaves %s sold at %v, of %s", r.Seq, got, slot.Start, capacity)
			}
		}
	}
	shown, err := f.as("ann").Slots(f.context(), "depot", messages.SlotsRequest{From: receipts[0].Time.Add(-time.Minute)})
	f.check(err)
	for _, slot := range shown.Slots {
		if want := sold[slot.Start.Unix()]; slot.Booked.Cmp(want) != 0 {
			f.Errorf("the slot at %v has %s booked, want %s by the receipts", slot.Start, slot.Booked, want)
		}
	}
	f.Logf("%d receipts for %d slots; %d requests were sold out", len(receipts), len(sold), f.count(isSoldOut))
}
