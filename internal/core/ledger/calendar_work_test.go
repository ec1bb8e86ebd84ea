package ledger

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

const minutes = `"slot":"1m","horizon":"10000m"`

func TestTotalsPastTheLargestAmountCanStillBeRead(t *testing.T) {
	d := newDepot(t, "")
	d.ask("ann", `{"op":"book","slots":{"@1":"1"}}`, "done")
	for range 2 {
		d.ask("met", `{"op":"deliver","booking":1,"slot":"@0","amount":"9e17"}`, "done")
	}
	days, _ := d.Takings("own", &messages.TakingsRequest{})
	page, _ := d.Bookings(d.now, "ann", &messages.BookingsRequest{Limit: 1})
	if err := json.Unmarshal(codec.JSON(&days), &days); err != nil {
		t.Errorf("a client cannot read the takings: %v", err)
	}
	if err := json.Unmarshal(codec.JSON(&page), &page); err != nil {
		t.Errorf("a client cannot read the bookings: %v", err)
	}
}

func TestBookingsThatWaitAreNotAllJudgedAtEachTick(t *testing.T) {
	const waiters = 20
	d := newDepot(t, minutes+`,"capacity":"0"`)
	d.ask("own", `{"op":"offer","from":"@1","until":"2026-01-01T01:01:00Z","capacity":"1"}`, "done")
	held := d.hold(d.newHold("w", "ann", hours(`{"op":"book","slots":{"@1":"1"}}`)))
	for i := range waiters {
		d.do(fmt.Sprint(i), fmt.Sprint("van", i), hours(`{"op":"book","amount":"1","until":"@50"}`))
	}
	before := d.work().Judged
	d.at("1ms")
	if judged := d.work().Judged - before; d.Waiting() != waiters || judged > 2*maxDrainSlots {
		t.Errorf("a tick weighed %d slots for %d waiters, want at most %d for %d", judged, d.Waiting(), 2*maxDrainSlots, waiters)
	}
	d.commit(held)
	for range waiters {
		d.at("2ms")
	}
	d.shows("the last to wait", d.answerAt(fmt.Sprint(waiters-1)), "sold_out")
}

func TestSmallEntriesThatChangeLargeBookingsCountTowardsASnapshot(t *testing.T) {
	d := newDepot(t, minutes)
	d.ask("ann", `{"op":"book","amount":"800","max_per_slot":"1","until":"@14"}`, "done")
	before := d.ExtraWork()
	d.ask("met", `{"op":"deliver","booking":1,"slot":"@0","amount":"1"}`, "done")
	if got := d.ExtraWork() - before; got < 100 {
		t.Errorf("a delivery that copies 800 slots counts as %d swaps, want at least 100", got)
	}
}

func TestAPageOfLargeReceiptsReadsLittleMoreThanItShows(t *testing.T) {
	const bookings = 150
	d := newDepot(t, minutes+`,"lot":"0.001"`)
	for range bookings {
		d.do("op", "ann", hours(`{"op":"book","amount":"0.3","max_per_slot":"0.001","until":"@6"}`))
	}
	reads := 0
	reader := &Reader{Listing: d.listing, Body: func(number uint64) ([]byte, error) {
		reads++
		return d.records[number-1], nil
	}}
	d.History("history", "ann", &messages.HistoryRequest{Limit: 1000})
	d.flush()
	page, err := d.answers["history"].History.Run(reader)
	shown := len(page.Receipts)
	if err != nil || shown == 0 || page.Next != uint64(shown) || reads > bookings/2 {
		t.Errorf("got %d receipts and next %d for %d reads, %v; want a page for at most %d", shown, page.Next, reads, err, bookings/2)
	}
}

// BenchmarkBooking times all that a node computes for a booking among 48 slots.
func BenchmarkBooking(b *testing.B) {
	var d depot
	var receipt []byte
	body := []byte(hours(`{"op":"book","amount":"40","max_per_slot":"2.75","from":"@1","until":"@13"}`))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if i%5000 == 0 {
			d = newDepot(b, `"slot":"15m","zone":"Europe/Oslo","lot":"0.001","capacity":"1e6","price":{"empty":"0.0002","full":"0.0009"}`)
		}
		op := new(messages.Operation)
		if err := messages.Decode(body, op); err != nil {
			b.Fatal(err)
		}
		d.Operate(d.now, "reply", "ann", op)
		batch, _ := d.Cut()
		d.records = append(d.records, batch.Body)
		if e := batch.Outputs[0].Entry; e == nil || e.Refusal != nil {
			b.Fatalf("got %+v, want a booking", batch.Outputs[0])
		}
		receipt = NewReceiptWriter(d.listing).Append(receipt[:0], batch.Outputs[0].Entry)
	}
}

// offerEachMinute gives each of 10,000 slots a price of its own.
func (d depot) offerEachMinute() {
	for first := 0; first < 10_000; first += 500 {
		d.ask("own", minuteOffer(first), "done")
	}
}

func minuteOffer(first int) string {
	periods := make([]string, 500)
	for i := range periods {
		at := depotOpens.Add(time.Duration(first+i) * time.Minute)
		periods[i] = fmt.Sprintf(`{"from":%q,"until":%q,"price":{"empty":"0.25%04d","full":"1"}}`,
			at.Format(time.RFC3339), at.Add(time.Minute).Format(time.RFC3339), (first+i)*7919%10_000)
	}
	return `{"op":"offer","periods":[` + strings.Join(periods, ",") + `]}`
}

// BenchmarkLongest times the other requests that have the most to do.
func BenchmarkLongest(b *testing.B) {
	const terms = minutes + `,"lot":"1e-15","capacity":"25"`
	quote := func(d depot, fields string) {
		request := &messages.QuoteRequest{Operation: *d.parse(hours(`{"op":"book","amount":"1","until":"@999"` + fields + `}`))}
		if _, refusal := d.Quote(d.now, request); refusal != nil {
			d.t.Fatal(refusal)
		}
	}
	for name, request := range map[string]func(depot){
		"book":          func(d depot) { quote(d, "") },
		"book at least": func(d depot) { quote(d, `,"min_per_slot":"0.0013"`) },
		"book a run":    func(d depot) { quote(d, `,"max_per_slot":"0.002","contiguous":true`) },
		"slots":         func(d depot) { _, _ = d.Slots(d.now, &messages.SlotsRequest{}) },
		"offer":         func(d depot) { d.ask("own", minuteOffer(0), "done") },
	} {
		b.Run(name+" with 10000 prices", func(b *testing.B) {
			d := newDepot(b, terms)
			d.offerEachMinute()
			for b.Loop() {
				request(d)
			}
		})
	}
	b.Run("book with 10000 prices never seen", func(b *testing.B) {
		for b.Loop() {
			b.StopTimer()
			d := newDepot(b, terms)
			d.offerEachMinute()
			b.StartTimer()
			quote(d, "")
		}
	})
	b.Run("cut 48 slots from each of 1000 bookings", func(b *testing.B) {
		for b.Loop() {
			b.StopTimer()
			d := newDepot(b, `"slot":"15m","lot":"0.001"`)
			for range 1000 {
				d.ask("ann", `{"op":"book","amount":"0.048","max_per_slot":"0.001","from":"@1","until":"@13"}`, "done")
			}
			b.StartTimer()
			d.Operate(d.now, "op", "own", d.parse(`{"op":"offer","capacity":"0","curtail":true}`))
			b.StopTimer()
			d.flush()
			b.StartTimer()
		}
	})
}
