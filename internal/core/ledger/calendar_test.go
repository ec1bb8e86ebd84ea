package ledger

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// depot is a calendar of hours that starts at midnight on Thursday, 1 January 2026.
type depot struct{ *rig }

var depotOpens = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// newDepot takes JSON fields that replace those of the usual terms.
func newDepot(t testing.TB, terms string) depot {
	plenty := messages.Amounts{"EUR": messages.MustAmount("1000")}
	genesis := &messages.Genesis{
		Pool: "p", Tokens: []messages.GenesisToken{{Token: "EUR", Issuer: "bank"}},
		Balances: map[string]messages.Amounts{"ann": plenty, "bob": plenty, "cat": {"EUR": messages.MustAmount("1")}},
	}
	const usual = `"owner":"own","meter":"met","unit":"kWh","money":"EUR","slot":"1h","lot":"1","capacity":"10","price":{"empty":"1","full":"1"},"cancel_fee":"10%"`
	for _, fields := range []string{usual, terms} {
		if err := json.Unmarshal([]byte("{"+fields+"}"), &genesis.Calendar); err != nil {
			t.Fatal(err)
		}
	}
	if err := genesis.Normalize(); err != nil {
		t.Fatal(err)
	}
	d := depot{startRig(t, Config{}, genesis)}
	t.Cleanup(d.checkHistories)
	return d
}

var hourMark = regexp.MustCompile(`@-?\d+`)

// hours replaces each @N with the time N hours after the depot opened.
func hours(text string) string {
	return hourMark.ReplaceAllStringFunc(text, func(mark string) string {
		offset, _ := time.ParseDuration(mark[1:] + "h")
		return depotOpens.Add(offset).Format(time.RFC3339)
	})
}

// at sets the clock, and lets the calendar see it.
func (d depot) at(sinceOpening string) {
	d.t.Helper()
	offset, err := time.ParseDuration(sinceOpening)
	if err != nil {
		d.t.Fatal(err)
	}
	d.now = depotOpens.Add(offset)
	d.Tick(d.now)
	d.flush()
}

// ask sends an operation. Its answer, as JSON or as a refusal's code and message,
// must contain each of the texts.
func (d depot) ask(account, body string, want ...string) {
	d.t.Helper()
	d.do("op", account, hours(body))
	d.shows(body, d.answerAt("op"), want...)
}

func (d depot) answerAt(to string) string {
	switch out := d.answers[to]; {
	case out.Refusal != nil:
		return out.Refusal.Error.Error() + string(codec.JSON(out.Refusal.Error))
	case out.Entry != nil && out.Entry.Refusal != nil:
		return out.Entry.Refusal.Error()
	case out.Entry != nil && out.Entry.Seq != 0:
		return "done " + string(codec.JSON(out.Entry.Receipt(&d.listing)))
	default:
		return wordFor(out)
	}
}

func (d depot) shows(what, got string, want ...string) {
	d.t.Helper()
	for _, text := range want {
		if !strings.Contains(got, hours(text)) {
			d.t.Fatalf("%s\n got %s\nwant %s", what, got, hours(text))
		}
	}
}

// has checks free balances, written as "ann=10 own=2".
func (d depot) has(balances string) {
	d.t.Helper()
	for pair := range strings.FieldsSeq(balances) {
		account, want, _ := strings.Cut(pair, "=")
		if got := d.Account(account).Balances["EUR"].String(); got != want {
			d.t.Fatalf("%s has %s, want %s", account, got, want)
		}
	}
}

func (d depot) bookings(account string, request messages.BookingsRequest, want ...string) {
	d.t.Helper()
	_ = request.Normalize()
	page, _ := d.Bookings(d.now, account, &request)
	d.shows("bookings", string(codec.JSON(&page)), want...)
}

func (d depot) takings(want ...string) {
	d.t.Helper()
	days, _ := d.Takings("own", &messages.TakingsRequest{})
	d.shows("takings", string(codec.JSON(&days)), want...)
}

// checkHistories requires each account's receipts to lead to what it has.
func (d depot) checkHistories() {
	reader := &Reader{Listing: d.listing, Body: func(number uint64) ([]byte, error) { return d.records[number-1], nil }}
	for account, opening := range map[string]string{"ann": "1000", "bob": "1000", "cat": "1", "own": "0", "met": "0"} {
		d.History("history", account, &messages.HistoryRequest{Limit: 1000})
		d.flush()
		page, err := d.answers["history"].History.Run(reader)
		balance := messages.MustAmount(opening)
		for _, receipt := range page.Receipts {
			balance = balance.Add(receipt.Change(account).Amounts["EUR"])
		}
		if err != nil || page.Next == 0 && balance.Cmp(page.Holdings.Amounts["EUR"]) != 0 {
			d.t.Errorf("the history of %s leads to %s, %v; it has %s", account, balance, err, page.Holdings.Amounts)
		}
	}
}

// restart goes on from a snapshot, as a node that has been down.
func (d depot) restart(sinceOpening time.Duration) {
	d.t.Helper()
	snapshot, genesis := d.Snapshot(), d.genesis
	restored, err := Restore(Config{}, stateOf(d.t, snapshot), snapshot.Segments)
	if err == nil {
		d.Ledger, d.now = restored, depotOpens.Add(sinceOpening)
		err = d.Start(d.now, &genesis)
	}
	if err != nil {
		d.t.Fatal(err)
	}
	d.flush()
}

func TestABookingTakesTheCheapestLotsAndItsMoneyWaitsForTheSlotsEnd(t *testing.T) {
	// k is 1/2, so the first x units of 10 take in 0.25·x/(1 − x/20).
	d := newDepot(t, `"price":{"empty":"0.25","full":"1"},"rules":[{"from":"02:00","to":"03:00","price":{"empty":"5","full":"5"}}]`)
	d.ask("ann", `{"op":"book","amount":"7","until":"@4","ref":"van"}`, `"amounts":{"EUR":"2.132352941176470589"}`, `"ref":"van","booking":1`,
		`"slots":[{"start":"@1","amount":"4","paid":"1.25"},{"start":"@3","amount":"3","paid":"0.882352941176470589"}]`)
	d.ask("bob", `{"op":"book","slots":{"@1":"6"}}`, `"EUR":"3.75"`)
	slots, _ := d.Slots(d.now, &messages.SlotsRequest{Until: depotOpens.Add(3 * time.Hour)})
	d.shows("slots", string(codec.JSON(&slots)), `[{"start":"@0","capacity":"10","booked":"0","price":"0.25","empty":"0.25"},{"start":"@1","capacity":"10","booked":"10","price":"1","empty":"0.25"},{"start":"@2","capacity":"10","booked":"0","price":"5","empty":"5"}]`)
	d.at("1h59m59s")
	d.has("own=0")
	d.at("2h")
	d.has("own=5 bob=996.25")
	d.takings(`{"day":"2026-01-01","sold":"13","used":"0","lapsed":"10","overrun":"0","takings":"5","unpaid":"0"}`)
}

func TestBadBookingsNameTheFieldAndChangeNothing(t *testing.T) {
	d := newDepot(t, `"horizon":"1d"`)
	d.at("30m")
	for body, want := range map[string][]string{
		`"slots":{"@0":"1"}`:                                      {"expired: slots:", "@1"},
		`"slots":{"2026-01-01T01:40:00Z":"1"}`:                    {"bad_request: slots:", "nearest at @2"},
		`"slots":{"@25":"1"}`:                                     {"bad_request: slots:", "last slot on sale is at @24"},
		`"slots":{"@1":"1.5"}`:                                    {"bad_request: slots.@1:", "1 or 2"},
		`"slots":{"@1":"11","@2":"3"}`:                            {"sold_out:", `"largest":{"op":"book","slots":{"@1":"10","@2":"3"}}`},
		`"slots":{"@1":"3"},"max_cost":"2.9"`:                     {"limit_exceeded:"},
		`"slots":{"@1":"3"},"for":"bob"`:                          {"not_permitted:", "meter"},
		`"amount":"0.5","until":"@3"`:                             {"bad_request: amount:", "would do is 1"},
		`"amount":"1","until":"@1"`:                               {"expired: until:"},
		`"amount":"1","from":"@25","until":"@30"`:                 {"bad_request: from:", "@24"},
		`"amount":"1","from":"2026-01-01T02:01:00Z","until":"@3"`: {"bad_request: until:", "@4"},
		`"amount":"1","until":"@3","max_per_slot":"0.5"`:          {"bad_request: max_per_slot:"},
		`"amount":"9","until":"@3","max_per_slot":"4"`:            {"sold_out:", `"amount":"8"`},
		`"amount":"241","until":"9999-01-01T00:00:00Z"`:           {"sold_out:", `"amount":"240"`},
	} {
		d.ask("ann", `{"op":"book",`+body+`}`, want...)
	}
	d.ask("cat", `{"op":"book","slots":{"@1":"2"}}`, "insufficient_funds:", "in calendar p")
	d.ask("ann", sellA("1"), "bad_request: op: calendar p does not take swap")
	if d.Seq() != 0 {
		t.Errorf("got seq %d after refusals alone", d.Seq())
	}
	d.ask("ann", `{"op":"book","amount":"9","until":"@3","max_per_slot":"4","partial":true}`, `"EUR":"8"`)
}

func TestAPoolTakesNoOperationOfACalendar(t *testing.T) {
	r := newRig(t, Config{})
	for _, body := range []string{`{"op":"cancel","booking":1}`, `{"op":"transfer","to":"bob","booking":1}`, `{"op":"allow","budget":"1"}`} {
		r.do("op", "ann", body)
		r.expect("op", "bad_request")
	}
	r.hold(r.newHold("w", "ann", `{"op":"cancel","booking":1}`))
	r.expect("w", "bad_request")
	if _, refusal := r.Quote(r.now, &messages.QuoteRequest{Operation: *r.parse(`{"op":"cancel","booking":1}`)}); refusal == nil {
		t.Error("a pool quoted a cancellation")
	}
}

func TestCancellingRefundsWhatHasNotStartedLessTheFee(t *testing.T) {
	d := newDepot(t, "")
	d.ask("ann", `{"op":"book","slots":{"@1":"2","@2":"3","@3":"4"}}`, "done")
	d.ask("bob", `{"op":"cancel","booking":1}`, "not_permitted:")
	d.ask("ann", `{"op":"cancel","booking":2}`, "bad_request: booking:")
	d.ask("ann", `{"op":"cancel","booking":1,"from":"@4"}`, "bad_request: from:")
	d.ask("ann", `{"op":"cancel","booking":1,"from":"@3"}`, `"amounts":{"EUR":"-3.6"}`, `"fees":{"EUR":"0.4"}`)
	d.ask("ann", `{"op":"transfer","to":"bob","booking":1}`, `"to":"bob"`)
	d.ask("ann", `{"op":"cancel","booking":1}`, "not_permitted:")
	d.at("1h")
	d.ask("bob", `{"op":"cancel","booking":1}`, `"slots":[{"start":"@2","amount":"3","paid":"3"}]`)
	d.ask("bob", `{"op":"cancel","booking":1}`, "expired:")
	d.has("ann=994.6 bob=1002.7 own=0.7")
	d.bookings("ann", messages.BookingsRequest{}, `"bookings":[]`)
	d.bookings("own", messages.BookingsRequest{}, `"account":"bob","slots":[{"start":"@1","amount":"2","paid":"2","used":"0"}]`)
}

func TestADeliveryUsesItsSlotThenTheLastOnesAndThenIsAnOverrun(t *testing.T) {
	d := newDepot(t, `"rules":[{"from":"01:00","to":"02:00","price":{"empty":"2","full":"2"}}]`)
	d.ask("ann", `{"op":"book","slots":{"@1":"2","@2":"3","@3":"4"}}`, `"EUR":"11"`)
	d.ask("met", `{"op":"deliver","booking":1,"slot":"@1","amount":"1"}`, "bad_request: slot:", "has not started")
	d.at("1h")
	d.ask("own", `{"op":"deliver","booking":1,"slot":"@1","amount":"1"}`, "not_permitted:")
	d.ask("met", `{"op":"deliver","booking":1,"slot":"@1","amount":"6.5"}`, `"amounts":{}`, `"for":"ann","takings":{"EUR":"4.5"}`,
		`[{"start":"@1","amount":"2","paid":"0"},{"start":"@2","amount":"0.5","paid":"0.5"},{"start":"@3","amount":"4","paid":"4"}]`)
	d.ask("bob", `{"op":"book","slots":{"@3":"10"}}`, "done")
	d.ask("met", `{"op":"deliver","booking":1,"slot":"@1","amount":"3.5"}`, `"amounts":{}`, `"overrun":"1","unpaid":"2"`)
	d.has("ann=989 own=7")
	d.ask("ann", `{"op":"allow","budget":"4","max_price":"1.5"}`, "done")
	d.ask("met", `{"op":"deliver","for":"ann","slot":"@1","amount":"2"}`, `"amounts":{"EUR":"3"}`, `"overrun":"2","unpaid":"1"`)
	d.ask("met", `{"op":"deliver","booking":1,"slot":"@1","amount":"2"}`, `"amounts":{"EUR":"1"}`, `"unpaid":"3"`)
	d.ask("cat", `{"op":"allow","budget":"100"}`, "done")
	d.ask("met", `{"op":"deliver","for":"cat","slot":"@1","amount":"2"}`, `"amounts":{"EUR":"1"}`, `"unpaid":"3"`)
	d.has("ann=985 cat=0 own=12")
	d.bookings("ann", messages.BookingsRequest{}, `"slots":[{"start":"@1","amount":"2","paid":"4","used":"2"}],"used":"9","overrun":"3"`)
	d.at("5h")
	d.ask("met", `{"op":"deliver","booking":3,"slot":"@3","amount":"6"}`, "done")
	d.takings(`"sold":"19","used":"15","lapsed":"4","overrun":"7","takings":"26","unpaid":"9"`)
	d.restart(172 * time.Hour)
	d.ask("met", `{"op":"deliver","booking":3,"slot":"@3","amount":"1"}`, "done")
	d.at("172h1s")
	d.ask("met", `{"op":"deliver","for":"bob","slot":"@3","amount":"1"}`, "expired:")
	d.bookings("own", messages.BookingsRequest{}, `"bookings":[]`)
}

func TestTheMeterBooksOnlyWithinAnAllowance(t *testing.T) {
	d := newDepot(t, `"zone":"Europe/Oslo"`)
	const book = `{"op":"book","slots":{"@30":"3"},"for":"ann"}`
	d.ask("met", book, "not_permitted: for:")
	d.ask("ann", `{"op":"allow","budget":"5","max_price":"0.9"}`, "done")
	d.ask("met", book, "limit_exceeded:", "max_price")
	d.ask("ann", `{"op":"allow","budget":"5"}`, "done")
	d.ask("met", book, `"account":"met"`, `"booking":3`, `"for":"ann"`)
	d.at("22h59m")
	d.ask("met", book, "limit_exceeded:", "2 is left")
	d.at("23h") // midnight in Oslo
	d.ask("met", book, "done")
	d.ask("met", `{"op":"cancel","booking":3,"for":"ann"}`, `"EUR":"-2.7"`)
	d.ask("ann", `{"op":"allow","budget":"0"}`, "done")
	d.ask("met", `{"op":"cancel","booking":4,"for":"ann"}`, "not_permitted:")
	d.has("ann=996.7 met=0")
}

func TestAnOfferCutsTheLatestBookingsAndTellsTheirHolders(t *testing.T) {
	d := newDepot(t, "")
	d.ask("ann", `{"op":"book","slots":{"@1":"4","@2":"4"},"ref":"van"}`, "done")
	d.ask("bob", `{"op":"book","slots":{"@1":"3"}}`, "done")
	d.at("1h")
	d.ask("met", `{"op":"deliver","booking":2,"slot":"@1","amount":"1"}`, "done")
	d.ask("ann", `{"op":"offer","capacity":"3"}`, "not_permitted:")
	d.ask("own", `{"op":"offer","capacity":"3","until":"@1"}`, "expired:")
	d.ask("own", `{"op":"offer","capacity":"3"}`, "bad_request: curtail:", "@1")
	d.ask("own", `{"op":"offer","capacity":"3","until":"@4","curtail":true}`, "done")
	d.shows("bob's refund", d.answerAt(messages.ReceiptSubject("bob")), `"op":"refund"`, `"amounts":{"EUR":"-2"}`, `"booking":2`)
	d.shows("ann's refund", d.answerAt(messages.ReceiptSubject("ann")), `"ref":"van"`, `[{"start":"@1","amount":"2","paid":"2"},{"start":"@2","amount":"1","paid":"1"}]`)
	d.has("ann=995 bob=999 own=0")
	d.ask("own", `{"op":"offer","periods":[{"from":"@3","until":"@5","price":{"empty":2,"full":2}},{"from":"@6","capacity":"0"}]}`, "done")
	d.restart(time.Hour)
	d.ask("ann", `{"op":"book","amount":"99","until":"@99","partial":true}`,
		`[{"start":"@3","amount":"3","paid":"6"},{"start":"@4","amount":"10","paid":"20"},{"start":"@5","amount":"10","paid":"10"}]`)
}

func TestRefundsThatACrashCutShortArePaidAtTheNextStart(t *testing.T) {
	d := newDepot(t, `"capacity":"2000"`)
	for range maxRecordEntries + 10 {
		d.ask("ann", `{"op":"book","slots":{"@1":"1"}}`, "")
		d.ask("bob", `{"op":"book","slots":{"@1":"1"},"max_cost":"0"}`, "limit_exceeded")
		if d.free("ann")[0].IsZero() {
			d.ask("bob", `{"op":"transfer","to":"ann","amounts":{"EUR":"100"}}`, "done")
		}
	}
	d.ask("own", `{"op":"offer","capacity":"0","curtail":true}`, "done")
	crashed := New(Config{})
	for i, body := range d.records[:len(d.records)-1] {
		if err := crashed.Replay(uint64(i+1), body); err != nil {
			t.Fatal(err)
		}
	}
	owed := crashed.Point()[0]
	if err := crashed.Start(d.now, &d.genesis); err != nil || owed.IsZero() || crashed.Digest() != d.Digest() {
		t.Errorf("it owed %s, and after %v it owes %s", owed, err, crashed.Point()[0])
	}
}

func TestAHoldSetsSlotsAsideAndItsCommitCannotFail(t *testing.T) {
	d := newDepot(t, "")
	held := d.hold(d.newHold("w", "ann", hours(`{"op":"book","slots":{"@1":"8"}}`)))
	d.expect("w", "held")
	d.has("ann=992")
	d.ask("bob", `{"op":"book","slots":{"@1":"11"}}`, "sold_out:", `"@1":"10"`)
	d.do("waits", "bob", hours(`{"op":"book","amount":"3","until":"@2"}`))
	d.do("offer", "own", hours(`{"op":"offer","capacity":"9"}`))
	d.expect("waits", "nothing")
	d.expect("offer", "nothing")
	d.send("release", &peer.Request{Release: &held.Attempt})
	d.expect("waits", "done")
	d.expect("offer", "done")

	booking := d.hold(d.newHold("book", "ann", hours(`{"op":"book","slots":{"@1":"6"}}`)))
	cancel := d.hold(d.newHold("cancel", "bob", `{"op":"cancel","booking":1}`))
	d.ask("own", `{"op":"pause"}`, "done")
	d.restart(3 * time.Hour)
	d.do("deliver", "met", hours(`{"op":"deliver","booking":1,"slot":"@1","amount":"1"}`))
	d.expect("deliver", "nothing")
	d.commit(booking)
	d.commit(cancel)
	d.shows("the booking", d.answerAt("book"), `"op":"book"`, `"workflow":true`, `"booking":4`)
	d.shows("the delivery", d.answerAt("deliver"), `"overrun":"1"`)
	d.at("3h")
	d.has("ann=994 bob=999.7 own=6.3")
	d.ask("ann", `{"op":"book","slots":{"@5":"1"}}`, "paused:")
}

func TestAnIdleCalendarWritesNothingAndOneThatWasDownCatchesUpInOneEntry(t *testing.T) {
	d := newDepot(t, "")
	d.ask("ann", `{"op":"book","slots":{"@2":"1"}}`, "done")
	d.ask("ann", `{"op":"cancel","booking":1}`, "done")
	records := len(d.records)
	for hour := range 48 {
		d.at(fmt.Sprint(hour, "h"))
	}
	if len(d.records) != records {
		t.Errorf("it wrote %d records while idle", len(d.records)-records)
	}
	d.ask("ann", `{"op":"book","amount":"150","until":"@999","max_per_slot":"1"}`, "done")
	d.restart(20 * 24 * time.Hour)
	d.has("own=150.1")
	if d.Seq() != 4 {
		t.Errorf("got seq %d, want 4", d.Seq())
	}
}

func TestACalendarsClockNeverRunsBackwardsAndDoesNotFollowALeap(t *testing.T) {
	d := newDepot(t, "")
	d.ask("ann", `{"op":"book","slots":{"@1":"1","@9":"2"}}`, "done")
	d.at("1h1s")
	d.at("59m")
	d.restart(58 * time.Minute)
	d.ask("ann", `{"id":"a","op":"book","slots":{"@1":"1"}}`, "expired:")

	d.at("9000h")
	d.restart(9001 * time.Hour)
	d.ask("ann", `{"id":"b","op":"cancel","booking":1}`, "paused:", "clock")
	d.has("own=0")
	d.at("2h")
	d.has("own=1")
	d.ask("ann", `{"op":"book","slots":{"@9":"1"}}`, "done")

	d.at("100h")
	d.shows("the status", string(d.State(d.now).Status), "paused")
	d.ask("own", `{"op":"resume"}`, "done")
	d.has("own=4")
	d.ask("ann", `{"op":"book","amount":"1","until":"@200"}`, `"start":"@101"`)
}

func TestTheDaysOnWhichClocksChangeHave92And100Slots(t *testing.T) {
	d := newDepot(t, `"slot":"15m","zone":"Europe/Oslo","rules":[{"days":["sun"],"from":"02:00","to":"03:00","capacity":"1"}]`)
	zone := d.genesis.Calendar.Location()
	for _, c := range []struct {
		month            time.Month
		day, slots, rule int
	}{{time.March, 29, 92, 0}, {time.June, 7, 96, 4}, {time.October, 25, 100, 8}} {
		midnight := time.Date(2026, c.month, c.day, 0, 0, 0, 0, zone)
		d.restart(midnight.Sub(depotOpens))
		answer, _ := d.Slots(d.now, &messages.SlotsRequest{From: midnight, Until: midnight.AddDate(0, 0, 1)})
		underRule := strings.Count(string(codec.JSON(&answer)), `"capacity":"1"`+",")
		if len(answer.Slots) != c.slots || underRule != c.rule {
			t.Errorf("%s: got %d slots and %d under the rule, want %d and %d", midnight, len(answer.Slots), underRule, c.slots, c.rule)
		}
	}
}

func TestACalendarsMoneyStaysBelowTheCeilingSoThatItsOwnerCanAlwaysBePaid(t *testing.T) {
	d := newDepot(t, "")
	d.ask("bank", `{"op":"issue","to":"own","amounts":{"EUR":"999999999999997999"}}`, "too_large:")
	d.ask("bank", `{"op":"issue","to":"own","amounts":{"EUR":"999999999999997998"}}`, "done")
	d.ask("own", `{"op":"redeem","amounts":{"EUR":"1"}}`, "done")
}

func TestTheAuditRefusesABookingAtAnotherPriceOrPastTheCapacity(t *testing.T) {
	for want, forge := range map[string]func(*Entry){
		"other slots": func(e *Entry) { e.Effect.Parts[0].Start += 3600 },
		"it records":  func(e *Entry) { e.Delta[0] = messages.MustAmount("1") },
		"oversold":    func(e *Entry) { e.Effect.Parts[0].Amount = messages.MustAmount("11") },
	} {
		d := newDepot(t, "")
		state := stateOf(t, d.Snapshot())
		d.ask("ann", `{"op":"book","slots":{"@1":"2"}}`, "done")
		var forged []byte
		for e, err := range Entries(d.records[1]) {
			if err != nil {
				t.Fatal(err)
			}
			forge(e)
			forged = e.appendTo(forged)
		}
		l, _ := Restore(Config{}, state, nil)
		var err error
		if want == "oversold" {
			err = l.Replay(2, forged)
		} else {
			err = l.Verify(2, forged, nil)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestBookingsComeInPages(t *testing.T) {
	d := newDepot(t, "")
	for _, account := range []string{"ann", "bob", "ann", "ann"} {
		d.ask(account, `{"op":"book","slots":{"@1":"1"},"ref":"`+account+`"}`, "done")
	}
	d.bookings("ann", messages.BookingsRequest{Limit: 2}, `"booking":3`, `"next":3}`)
	d.bookings("ann", messages.BookingsRequest{After: 3}, `"bookings":[{"booking":4`, `"overrun":"0"}]}`)
	d.bookings("ann", messages.BookingsRequest{Booking: 2}, `"bookings":[]`)
	d.bookings("met", messages.BookingsRequest{Ref: "bob", Open: true}, `"bookings":[{"booking":2`)
	d.at("2h")
	d.bookings("met", messages.BookingsRequest{Open: true}, `"bookings":[]`)
}

func BenchmarkBook(b *testing.B) {
	for _, c := range []struct{ name, terms, body string }{
		{"among 48 slots", `"slot":"15m","lot":"0.001","capacity":"1e6"`, `"amount":"40","until":"@12"`},
		{"1e15 lots among 10000 slots", `"slot":"1m","horizon":"10000m","lot":"1e-18","capacity":"25"`, `"amount":"0.001","until":"@999"`},
		{"1e15 lots in 900 of 10000 slots", `"slot":"1m","horizon":"10000m","lot":"1e-15","capacity":"25","rules":[{"days":["thu"],"to":"15:00","price":{"empty":0.1,"full":1}}]`, `"amount":"1","until":"@999"`},
		{"1e15 lots in a run among 10000 slots", `"slot":"1m","horizon":"10000m","lot":"1e-15","capacity":"25"`, `"amount":"1","until":"@999","contiguous":true,"max_per_slot":"0.01"`},
	} {
		b.Run(c.name, func(b *testing.B) {
			d := newDepot(b, c.terms+`,"price":{"empty":"0.25","full":"1"}`)
			request := &messages.QuoteRequest{Operation: *d.parse(hours(`{"op":"book",` + c.body + `}`))}
			d.ask("ann", `{"op":"book","amount":"7","until":"@6"}`, "done")
			b.ReportAllocs()
			for b.Loop() {
				_, _ = d.Quote(d.now, request)
			}
		})
	}
}
