package ledger

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/crosspool/crosspool/messages"
)

var midnight = time.Date(2026, 1, 2, 0, 0, 0, 0, time.UTC)

// upgraded runs a test on a pool that the first release wrote, once from its journal
// and once from its snapshot. Old and new entries must then pass one audit.
// testdata/format-1.json came from that release's ledger, and is never rewritten.
func upgraded(t *testing.T, name string, test func(*testing.T, *rig)) {
	var stored map[string]struct {
		Records  [][]byte
		Snapshot []byte
	}
	data, err := os.ReadFile("testdata/format-1.json")
	if err == nil {
		err = json.Unmarshal(data, &stored)
	}
	if err != nil {
		t.Fatal(err)
	}
	old := stored[name]
	audit := func(records [][]byte) (*Ledger, error) {
		l := New(Config{})
		for i, body := range records {
			if err := l.Verify(uint64(i+1), body, nil); err != nil {
				return nil, err
			}
		}
		return l, l.Check()
	}
	for from, open := range map[string]func() (*Ledger, error){
		"journal":  func() (*Ledger, error) { return audit(old.Records) },
		"snapshot": func() (*Ledger, error) { return Restore(Config{}, old.Snapshot, nil) },
	} {
		t.Run(from, func(t *testing.T) {
			l, err := open()
			if err != nil {
				t.Fatal(err)
			}
			r := &rig{Ledger: l, t: t, now: midnight.Add(-24 * time.Hour), records: slices.Clone(old.Records), answers: map[string]Output{}}
			if err := r.Start(r.now, testGenesis(t)); err != nil {
				t.Fatal(err)
			}
			r.flush()
			test(t, r)
			audited, err := audit(r.records)
			if err != nil || audited.Digest() != r.Digest() {
				t.Fatalf("the audit ends in another state, or fails: %v", err)
			}
			state, _ := r.Snapshot().State()
			restored, err := Restore(Config{}, state, nil)
			if err != nil || restored.Digest() != r.Digest() {
				t.Fatalf("a new snapshot gives another state, or fails: %v", err)
			}
		})
	}
}

func (r *rig) gets(want, account, body string) {
	r.t.Helper()
	r.do("op", account, body)
	r.expect("op", want)
}

func TestAHoldOfTheOldRulesCommitsInAThinPool(t *testing.T) {
	upgraded(t, "thin", func(_ *testing.T, r *rig) {
		r.gets("insufficient_reserve", "bob", sellA("1e-10"))
		r.commit(r.OpenHolds()[0])
		r.expect("w", "done")
		r.gets("insufficient_reserve", "gov", `{"op":"adjust","amounts":{"A":"1"}}`)
		r.gets("done", "bob", `{"op":"deposit","amounts":{"A":"1","B":"1"}}`)
		r.gets("done", "bob", sellA("1e-10"))
	})
}

func TestAPoolEmptiedUnderTheOldRulesReopens(t *testing.T) {
	upgraded(t, "emptied", func(_ *testing.T, r *rig) {
		r.gets("repeat", "gov", `{"id":"a","op":"resume"}`)
		r.gets("done", "gov", `{"op":"resume"}`)
		r.gets("done", "bob", `{"op":"deposit","amounts":{"A":"1","B":"1"}}`)
	})
}

func TestWhatTheOldRulesBlockedPasses(t *testing.T) {
	upgraded(t, "blocked", func(_ *testing.T, r *rig) {
		r.gets("done", "gov", `{"op":"adjust","amounts":{"A":"-1"}}`)
		r.gets("done", "gov", `{"op":"settle"}`)
	})
}

// reader returns one whose Past is built.
func (r *rig) reader() *Reader {
	reader := &Reader{Listing: r.listing, Past: r.NewPast(), Body: func(n uint64) ([]byte, error) { return r.records[n-1], nil }}
	for n := uint64(1); reader.Past != nil && n <= reader.Past.Through; n++ {
		if err := reader.Past.Add(n, r.records[n-1]); err != nil {
			r.t.Fatal(err)
		}
	}
	return reader
}

func TestRedemptionsRunFromOldToNew(t *testing.T) {
	upgraded(t, "redeemed", func(t *testing.T, r *rig) {
		r.gets("done", "ann", `{"op":"redeem","amounts":{"A":"5"}}`)
		r.gets("done", "ann", `{"op":"redeem","amounts":{"A":"6","B":"7"}}`)
		for issuer, want := range map[string]string{
			"gov":  "[1:A=1 2:A=1 3:A=1 4:A=1 5:A=1 6:A=1 8:A=5 9:A=6]",
			"mint": "[1:B=2 2:B=2 3:B=2 4:B=2 5:B=2 6:B=2 7:B=3 9:B=7]",
			"bob":  "[]",
		} {
			for limit := 1; limit <= 9; limit++ {
				var got []string
				for request, more := (messages.RedemptionsRequest{Limit: limit}), true; more; {
					r.Redemptions("page", issuer, &request)
					r.flush()
					page, err := r.answers["page"].Redemptions.Run(r.reader())
					if err != nil || len(page.Receipts) > limit {
						t.Fatalf("got %d receipts and %v", len(page.Receipts), err)
					}
					for _, receipt := range page.Receipts {
						got = append(got, fmt.Sprint(receipt.Seq, ":", receipt.Amounts))
					}
					request.After, more = page.Next, page.Next != 0
				}
				if fmt.Sprint(got) != want {
					t.Errorf("%s, %d a page: got %v, want %s", issuer, limit, got, want)
				}
			}
		}
	})
}

// seqsFrom pages through bob's history from a time, and counts the pages.
func (r *rig) seqsFrom(reader *Reader, from time.Time, limit int) (seqs []uint64, pages int) {
	for request, more := (messages.HistoryRequest{From: from, Limit: limit}), true; more; pages++ {
		r.History("page", "bob", &request)
		r.flush()
		page, err := r.answers["page"].History.Run(reader)
		if err != nil {
			r.t.Fatal(err)
		}
		for _, receipt := range page.Receipts {
			seqs = append(seqs, receipt.Seq)
		}
		request.After, more = page.Next, page.Next != 0
	}
	return seqs, pages
}

func TestHistoryFromATimeIsWholeWhateverTheClockDid(t *testing.T) {
	upgraded(t, "redeemed", func(t *testing.T, r *rig) {
		seconds := []int{-9, 2, -3, -2, -1, 4, 4, 1, 3, 9999, 5, -20, 6}
		for _, second := range seconds[r.Seq():] {
			r.now = midnight.Add(time.Duration(second) * time.Second)
			r.gets("done", "bob", sellA("1"))
		}
		unindexed := r.reader()
		unindexed.Past = nil
		for _, from := range append(seconds, 0, 7, 10000) {
			var want []uint64
			for i, second := range seconds {
				if second >= from {
					want = append(want, uint64(i+1))
				}
			}
			for _, reader := range []*Reader{r.reader(), unindexed} {
				if got, _ := r.seqsFrom(reader, midnight.Add(time.Duration(from)*time.Second), 2); !slices.Equal(got, want) {
					t.Errorf("from second %d: got %v, want %v", from, got, want)
				}
			}
		}
	})
}

func TestALongSearchEndsItsPageEarly(t *testing.T) {
	r := newRig(t, Config{})
	pay := r.parse(`{"op":"transfer","to":"cat","amounts":{"A":"1"}}`)
	const last = maxPassedOver + 10
	for seq := 1; seq <= last; seq++ {
		now := r.now
		if seq == 1 || seq == last {
			now = midnight
		}
		r.Operate(now, "op", "bob", pay)
	}
	if got, pages := r.seqsFrom(r.reader(), midnight, 100); !slices.Equal(got, []uint64{1, last}) || pages != 2 {
		t.Errorf("got %v in %d pages, want the first and the last in 2", got, pages)
	}
}

func TestTheIndexesStayBounded(t *testing.T) {
	var s spans
	var c clock
	const count = 5 * maxSpans
	for n := uint64(1); n <= count; n++ {
		s.add(3*n, n)
		c.observe(stamp{n, int64(n + n%2*2)})
	}
	if first, last := s.list[0], s.list[len(s.list)-1]; len(s.list) > maxSpans || first.first != 3 || last.last != 3*count || last.seq != count {
		t.Errorf("got %d spans, from %v to %v", len(s.list), first, last)
	}
	if len(c.Peaks) != maxPeaks || c.orderedUntil(2) != 1 {
		t.Errorf("got %d peaks, the first at seq %d; want %d, and 1", len(c.Peaks), c.orderedUntil(2), maxPeaks)
	}
}

func TestNoCommitTradesUnderTheLeastSupply(t *testing.T) {
	for name, leg := range map[string]string{
		"swap":       sellA("1e-6"),
		"deposit":    `{"op":"deposit","amounts":{"A":"1e-2"}}`,
		"withdrawal": `{"op":"withdraw","amounts":{"A":"1e-2"}}`,
	} {
		t.Run(name, func(t *testing.T) {
			genesis := testGenesis(t)
			genesis.Shares["ann"] = messages.MustAmount("0.000001000001")
			r := startRig(t, Config{}, genesis)
			h := r.hold(r.newHold("w", "ann", leg))
			r.expect("w", "held")
			r.do("leave", "ann", `{"op":"withdraw","shares":"2e-12"}`)
			r.expect("leave", "nothing")
			r.commit(h)
			r.expect("w", "done")
			r.expect("leave", "done")
		})
	}
}
