package marketdata

import (
	"bytes"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

var epoch = time.Date(2026, 12, 20, 0, 0, 0, 0, time.UTC)

func after(text string) time.Time {
	d, err := time.ParseDuration(text)
	if err != nil {
		panic(err)
	}
	return epoch.Add(d)
}

func amounts(texts ...string) (list []messages.Amount) {
	for _, text := range texts {
		list = append(list, messages.MustAmount(text))
	}
	return list
}

func newPair() *Series { return New([]float64{0.5, 0.5}, 1) }

// trade records one unit of a pair's first token traded, leaving this price.
func trade(s *Series, at time.Time, price string) {
	s.Record(at, amounts("1", price), amounts("-1", "3"), amounts("0.01", "0"))
}

// means returns a range's TWAP, or its refusal, as text with times since the epoch.
func means(s *Series, now, from, to time.Time) string {
	got, err := s.TWAP(now, 0, messages.TWAPRequest{From: from, To: to})
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(got.From.Sub(epoch), " to ", got.To.Sub(epoch), ": ", got.Arithmetic, " ", got.Geometric)
}

func chart(s *Series, now, from time.Time, interval string) string {
	got, err := s.Candles(now, 0, messages.CandlesRequest{From: from, Interval: interval})
	if err != nil {
		return err.Error()
	}
	var lines []string
	for _, c := range got.Candles {
		lines = append(lines, fmt.Sprint(c.Time.Sub(epoch), c.Volume, c.Fees, []messages.Figure{c.Open, c.High, c.Low, c.Close}))
	}
	return strings.Join(lines, "; ")
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func stored(t testing.TB, s *Series) []byte {
	t.Helper()
	data, err := s.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

var unset time.Time

func TestExactPricesStayTidy(t *testing.T) {
	s := New([]float64{0.6, 0.3, 0.1}, 2)
	for i := range 5000 {
		s.Record(epoch.Add(time.Duration(i)*731*time.Millisecond), amounts("10", "100", "10000"), nil, nil)
	}
	expect(t, means(s, after("2h"), epoch, unset), "0s to 2h0m0s: 6000 6000")
}

func TestPriceHoldsThroughQuietSpells(t *testing.T) {
	s := newPair()
	trade(s, epoch, "2")
	expect(t, means(s, epoch, unset, unset), "0s to 0s: 2 2")
	expect(t, means(s, after("1000h"), unset, unset), "999h0m0s to 1000h0m0s: 2 2")
	trade(s, after("1000h"), "8")
	expect(t, means(s, after("1001h"), after("999h"), after("2000h")), "999h0m0s to 1001h0m0s: 5 4")
	expect(t, chart(s, after("1000h"), after("999h"), "1h"), "999h0m0s 0 0 [2 2 2 2]; 1000h0m0s 1 0.01 [2 8 2 8]")
}

func TestLowPriceAfterHighKeepsItsDigits(t *testing.T) {
	s := newPair()
	s.Record(epoch, amounts("1e-18", "9e17"), nil, nil)
	s.Record(after("40h"), amounts("1e17", "2e-18"), nil, nil)
	s.Record(after("41h"), amounts("1e17", "8e-18"), nil, nil)
	tiny := "0." + strings.Repeat("0", 34)
	expect(t, means(s, after("42h"), after("40h"), unset), "40h0m0s to 42h0m0s: "+tiny+"5 "+tiny+"4")
}

func TestEmptyAndClosedPools(t *testing.T) {
	s := newPair()
	s.Record(epoch, amounts("0", "0"), nil, nil)
	expect(t, means(s, after("1m"), unset, unset), "bad_request: token: the pool is empty, so there is no price yet")
	expect(t, chart(s, after("1m"), unset, "1m"), "")
	trade(s, after("70s"), "3")
	s.Record(after("130s"), amounts("0", "0"), nil, nil)
	expect(t, means(s, after("1h"), unset, unset), "1m10s to 2m10s: 3 3")
	expect(t, chart(s, after("1h"), unset, "1m"), "1m0s 1 0.01 [3 3 3 3]; 2m0s 0 0 [3 3 3 3]")
	expect(t, means(s, after("2h"), unset, unset), "bad_request: from: 2026-12-20T01:00:00Z is after the pool closed, at 2026-12-20T00:02:10Z")
	expect(t, means(s, after("2h"), unset, epoch), "bad_request: to: 2026-12-20T00:00:00Z is before the oldest price kept, at 2026-12-20T00:01:10Z")
	expect(t, means(s, after("2h"), after("3h"), unset), "bad_request: from: 2026-12-20T03:00:00Z is after the end of the range, 2026-12-20T02:00:00Z")
}

func TestClockJumps(t *testing.T) {
	for _, c := range []struct {
		name  string
		wrong time.Time
	}{
		{"a year forward", epoch.AddDate(1, 0, 0)},
		{"past the year 2262", epoch.AddDate(5000, 0, 0)},
		{"back to 1970", time.Unix(5, 0)},
		{"back to the zero time", unset},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newPair()
			trade(s, epoch, "1")
			trade(s, after("1m"), "4")
			trade(s, c.wrong, "9")
			trade(s, c.wrong.Add(3*time.Second), "4")
			expect(t, means(s, after("2m"), unset, unset), "0s to 2m0s: 2.5 2")
			trade(s, after("2m"), "16")
			expect(t, means(s, after("3m"), unset, unset), "0s to 3m0s: 7 4")
			expect(t, chart(s, after("3m"), unset, "1h"), "0s 5 0.05 [1 16 1 16]")
		})
	}
	t.Run("a small step back", func(t *testing.T) {
		s := newPair()
		trade(s, epoch, "1")
		trade(s, after("1m"), "9")
		trade(s, after("55s"), "4")
		expect(t, means(s, after("2m"), unset, unset), "0s to 2m0s: 2.5 2")
	})
	t.Run("genesis was in the future", func(t *testing.T) {
		s := newPair()
		trade(s, epoch.AddDate(1, 0, 0), "9")
		trade(s, epoch, "9")
		trade(s, after("10m"), "1")
		trade(s, after("11m"), "4")
		expect(t, means(s, after("12m"), unset, unset), "10m0s to 12m0s: 2.5 2")
	})
}

func TestCandleLimits(t *testing.T) {
	s := newPair()
	for i := range 2 * 3600 {
		trade(s, epoch.Add(time.Duration(i)*time.Second), fmt.Sprint(1000+i, ".123456789"))
	}
	now := after("2h")
	got, err := s.Candles(now, 0, messages.CandlesRequest{Interval: "1s"})
	if size := len(codec.JSON(&got)); err != nil || len(got.Candles) != 3601 || size > encodedSize(got.Candles)+100 {
		t.Errorf("got %d candles in %d bytes (%v), want the last hour in %d", len(got.Candles), size, err, encodedSize(got.Candles))
	}
	wide := newPair()
	for i := range 3600 {
		long := amounts("123456789012345678.123456789012345678", "0")
		wide.Record(after("1h").Add(time.Duration(i)*time.Second), amounts("7e17", "1e-18"), long, long)
	}
	for name, got := range map[string]string{
		"too many":          chart(s, after("100h"), epoch, "1m"),
		"seconds not kept":  chart(s, now, epoch, "90s"),
		"too many bytes":    chart(wide, now, unset, "1s"),
		"not an interval":   chart(s, now, unset, "soon"),
		"a part of seconds": chart(s, now, unset, "1500ms"),
	} {
		if !strings.HasPrefix(got, "bad_request: interval: ") {
			t.Errorf("%s: got %.100s, want a refusal that names the interval", name, got)
		}
	}
}

// busy returns a series that has had two trades in each second that it keeps apart.
func busy(tokens int) (s *Series, reserves []messages.Amount, now time.Time) {
	weights := make([]float64, tokens)
	reserves = make([]messages.Amount, tokens)
	for i := range weights {
		weights[i], reserves[i] = 1/float64(tokens), messages.MustAmount("50000.123456789012345678")
	}
	s, now = New(weights, tokens-1), epoch
	for i := range 2 * (maxMinutes + maxSeconds + 100) {
		if now = now.Add(time.Second / 2); i < 2*(maxMinutes+100) {
			now = now.Add(59 * time.Second / 2)
		}
		reserves[tokens-1] = reserves[tokens-1].Add(messages.AmountOfUnits(big.NewInt(1e15)))
		s.Record(now, reserves, reserves, reserves)
	}
	return s, reserves, now
}

func TestCloneIsIndependent(t *testing.T) {
	s, reserves, now := busy(2)
	clone, want := s.Clone(), stored(t, s)
	done := make(chan []byte)
	go func() {
		data, _ := clone.MarshalBinary()
		done <- data
	}()
	for i := range 200 {
		s.Record(now.Add(time.Duration(i)*time.Second), reserves, reserves, nil)
	}
	s.Record(now.Add(-5*time.Hour), reserves, reserves, nil)
	if !bytes.Equal(<-done, want) || !bytes.Equal(stored(t, clone), want) {
		t.Error("records after Clone changed the clone")
	}
}

func TestRecordDoesNotAllocateWithinASecond(t *testing.T) {
	s, reserves, at := newPair(), amounts("50000.5", "1234.25"), epoch
	got := testing.AllocsPerRun(100, func() {
		at = at.Add(time.Millisecond)
		s.Record(at, reserves, reserves, reserves)
	})
	if got != 0 {
		t.Errorf("got %v allocations, want 0", got)
	}
}

func BenchmarkRecord(b *testing.B) {
	reserves, traded, fees := amounts("50000.5", "2000.25", "700", "40000"), amounts("10.5", "0", "0", "-24.125"), amounts("0.03", "0", "0", "0")
	for _, step := range []time.Duration{0, time.Millisecond} {
		b.Run(fmt.Sprint("every ", step), func(b *testing.B) {
			s, at := New([]float64{0.4, 0.2, 0.2, 0.2}, 3), epoch
			b.ReportAllocs()
			for b.Loop() {
				at = at.Add(step)
				s.Record(at, reserves, traded, fees)
			}
		})
	}
}

func BenchmarkSnapshot(b *testing.B) {
	for _, tokens := range []int{4, 32} {
		s, _, _ := busy(tokens)
		b.Run(fmt.Sprint("clone ", tokens), func(b *testing.B) {
			for b.Loop() {
				s.Clone()
			}
		})
		b.Run(fmt.Sprint("marshal ", tokens), func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(float64(len(stored(b, s))), "bytes")
			}
		})
	}
}
