package statement

import (
	"encoding/csv"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/messages"
)

var start = time.Date(2026, 12, 1, 0, 0, 0, 0, time.UTC)

// liveAccount serves pages of two receipts, and trades again after each.
type liveAccount struct {
	receipts []messages.Receipt
	holdings messages.Holdings
}

// trade swaps 10 EUR for 3 GRID, with a fee of 1 EUR, at the next full hour.
func (a *liveAccount) trade() {
	r := messages.Receipt{
		Account: "ann", Op: messages.OpSwap, Seq: uint64(len(a.receipts) + 1), Time: start.Add(time.Duration(len(a.receipts)) * time.Hour),
		Amounts: messages.Amounts{"EUR": messages.MustAmount("10"), "GRID": messages.MustAmount("-3")},
		Fees:    messages.Amounts{"EUR": messages.MustAmount("1")},
	}
	a.receipts = append(a.receipts, r)
	undo(&a.holdings, messages.Holdings{Amounts: r.Amounts})
}

func (a *liveAccount) history(request messages.HistoryRequest) (*messages.History, error) {
	defer a.trade()
	seq := uint64(len(a.receipts))
	page := &messages.History{Seq: seq, Holdings: clone(a.holdings), Head: messages.JournalHead{Record: seq, Hash: "abc"}}
	for _, r := range a.receipts[request.After:] {
		if len(page.Receipts) == 2 {
			page.Next = r.Seq - 1
			break
		}
		if !r.Time.Before(request.From) {
			page.Receipts = append(page.Receipts, r)
		}
	}
	return page, nil
}

func sevenTrades() *liveAccount {
	a := &liveAccount{holdings: messages.Holdings{Amounts: messages.Amounts{"EUR": messages.MustAmount("1000")}}}
	for range 7 {
		a.trade()
	}
	return a
}

func TestBuildWhileTheAccountTrades(t *testing.T) {
	hour := func(n int) time.Time { return start.Add(time.Duration(n) * time.Hour) }
	for _, c := range []struct {
		name                   string
		period                 messages.Period
		opening, fees, closing string
		movements              int
	}{
		{name: "all", opening: "EUR=1000", fees: "EUR=7", closing: "EUR=930 GRID=21", movements: 7},
		{name: "from is in and to is out", period: messages.Period{From: hour(2), To: hour(5)}, opening: "EUR=980 GRID=6", fees: "EUR=3", closing: "EUR=950 GRID=15", movements: 3},
		{name: "before the first", period: messages.Period{To: start}, opening: "EUR=1000", closing: "EUR=1000"},
		{name: "after the last", period: messages.Period{From: hour(99)}, opening: "EUR=930 GRID=21", closing: "EUR=930 GRID=21"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, err := Build(sevenTrades().history, "road", "ann", c.period)
			if err != nil {
				t.Fatal(err)
			}
			got := [3]string{s.Opening.Amounts.String(), s.Fees.String(), s.Closing.Amounts.String()}
			if want := [3]string{c.opening, c.fees, c.closing}; got != want || len(s.Movements) != c.movements || s.Head.Record != 7 {
				t.Errorf("got %q, %d movements and head %d; want %q, %d and 7", got, len(s.Movements), s.Head.Record, want, c.movements)
			}
		})
	}
}

func TestBuildRefusesAHistoryThatCannotBe(t *testing.T) {
	account := sevenTrades()
	delete(account.holdings.Amounts, "GRID")
	if _, err := Build(account.history, "road", "ann", messages.Period{}); err == nil || !strings.Contains(err.Error(), "-21 GRID") {
		t.Errorf("got %v, want an error that names -21 GRID", err)
	}
}

func TestCSV(t *testing.T) {
	account := sevenTrades()
	account.receipts[1].ID = "=1+1"
	s, err := Build(account.history, "-road", "ann", messages.Period{From: start.Add(time.Hour), To: start.Add(2 * time.Hour)})
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	if err := WriteCSV(&out, []*messages.Statement{s}); err != nil {
		t.Fatal(err)
	}
	const want = `pool,account,kind,time,seq,op,id,counterparty,ref,asset,amount,fee,journal_record,journal_hash
'-road,ann,opening,2026-12-01T01:00:00Z,,,,,,EUR,990,,,
'-road,ann,opening,2026-12-01T01:00:00Z,,,,,,GRID,3,,,
'-road,ann,movement,2026-12-01T01:00:00Z,2,swap,'=1+1,,,EUR,-10,1,,
'-road,ann,movement,2026-12-01T01:00:00Z,2,swap,'=1+1,,,GRID,3,0,,
'-road,ann,fees,,,,,,,EUR,,1,,
'-road,ann,closing,2026-12-01T02:00:00Z,,,,,,EUR,980,,,
'-road,ann,closing,2026-12-01T02:00:00Z,,,,,,GRID,6,,,
'-road,ann,head,,7,,,,,,,,7,abc
`
	if out.String() != want {
		t.Errorf("got\n%s\nwant\n%s", &out, want)
	}
	if _, err := csv.NewReader(strings.NewReader(out.String())).ReadAll(); err != nil {
		t.Error(err)
	}
}

func TestTextStaysText(t *testing.T) {
	const id = "019b3b3c-0000-7000-8000-000000000000"
	for text, want := range map[string]string{
		"": "", "charger 7": "charger 7", "Überholung": "Überholung", "market": "market", id: id,
		"=A1": "'=A1", "+1": "'+1", "-x": "'-x", "@SUM(A1)": "'@SUM(A1)", " =1": "' =1", "\t=1": "' =1", "＝1": "'＝1",
		"007": "'007", "1e5": "'1e5", "TRUE": "'TRUE", "mar-1": "'mar-1", "'a": "''a",
		"a\r\n=1": "a  =1", "a;=1": "a;'=1", "a\x1b[2J": "a [2J",
	} {
		if got := asText(text); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestStatementsAreWholeWhateverTheClockDid(t *testing.T) {
	const year = 365 * 24 * 3600
	for _, c := range []struct {
		name string
		// seconds are the trades' dates, counted from midnight.
		seconds     []int
		beforeNight int
	}{
		{name: "a step back over midnight", seconds: []int{-9, 1, -3, -2, -1, 2, 3}, beforeNight: 5},
		{name: "still behind after it", seconds: []int{1, 2, 2, 2, 2, -3, -2}, beforeNight: 7},
		{name: "a leap forward and back", seconds: []int{-9, year, year, year, -5, 1, 2}, beforeNight: 5},
		{name: "a leap back and forward", seconds: []int{-9, -8, 1, 2, 3, -year, 4}, beforeNight: 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			draw := func(period messages.Period) *messages.Statement {
				account := sevenTrades()
				for i, second := range c.seconds {
					account.receipts[i].Time = start.Add(time.Duration(second) * time.Second)
				}
				s, err := Build(account.history, "road", "ann", period)
				if err != nil {
					t.Fatal(err)
				}
				return s
			}
			first, second := draw(messages.Period{To: start}), draw(messages.Period{From: start})
			if len(first.Movements) != c.beforeNight || len(second.Movements) != 7-c.beforeNight {
				t.Errorf("got %d and %d movements, want %d and the rest of 7", len(first.Movements), len(second.Movements), c.beforeNight)
			}
			if closing, opening := first.Closing.Amounts.String(), second.Opening.Amounts.String(); closing != opening {
				t.Errorf("one closes at %s, and the next opens at %s", closing, opening)
			}
		})
	}
}
