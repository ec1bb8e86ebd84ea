package marketdata

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// event is one record, for the first token of a 70/30 pair.
type event struct {
	at           time.Time
	price        float64
	volume, fees messages.Amount
}

func randomAmount(rng *rand.Rand, decades int) messages.Amount {
	units := big.NewInt(1 + rng.Int64N(1e15))
	return messages.AmountOfUnits(units.Mul(units, big.NewInt(int64(math.Pow10(rng.IntN(decades))))))
}

func restored(t *testing.T, s *Series) *Series {
	t.Helper()
	fresh := New(s.weights, s.quote)
	if err := fresh.UnmarshalBinary(stored(t, s)); err != nil {
		t.Fatal(err)
	}
	return fresh
}

// randomHistory records bursts and quiet spells, with restarts in between, and
// checks that the restarts change nothing.
func randomHistory(t *testing.T, rng *rand.Rand, length int) (*Series, []event) {
	s, unbroken := New([]float64{0.7, 0.3}, 1), New([]float64{0.7, 0.3}, 1)
	events := make([]event, length)
	at, pace, decades := epoch, time.Second, 1+rng.IntN(18)
	for i := range events {
		if rng.IntN(200) == 0 {
			pace = []time.Duration{1, time.Second, 5 * time.Second, time.Minute, 20 * time.Minute}[rng.IntN(5)]
		}
		at = at.Add(time.Duration(rng.Int64N(int64(pace))))
		reserves := []messages.Amount{randomAmount(rng, decades), randomAmount(rng, decades)}
		e := event{at, reserves[1].Float64() / 0.3 / (reserves[0].Float64() / 0.7), randomAmount(rng, 18), randomAmount(rng, 3)}
		traded := []messages.Amount{e.volume, e.volume.Neg()}
		if rng.IntN(2) == 0 {
			traded[0], traded[1] = traded[1], traded[0]
		}
		for _, series := range []*Series{s, unbroken} {
			series.Record(at, reserves, traded, []messages.Amount{e.fees, {}})
		}
		if events[i] = e; rng.IntN(length) < 3 {
			s = restored(t, s)
		}
	}
	if !bytes.Equal(stored(t, s), stored(t, unbroken)) {
		t.Error("restarts changed the history")
	}
	return restored(t, s), events
}

func plainMeans(events []event, from, to time.Time) (arithmetic, geometric float64) {
	for i, e := range events {
		start, end := max(e.at.UnixNano(), from.UnixNano()), to.UnixNano()
		if i+1 < len(events) {
			end = min(end, events[i+1].at.UnixNano())
		}
		if part := float64(end-start) / float64(to.Sub(from)); part > 0 {
			arithmetic += e.price * part
			geometric += math.Log(e.price) * part
		}
	}
	return arithmetic, math.Exp(geometric)
}

func near(got messages.Figure, want float64) bool { return math.Abs(got.Float64()/want-1) < 1e-11 }

func checkMeans(t *testing.T, s *Series, events []event, now, from, to time.Time) {
	t.Helper()
	got, err := s.TWAP(now, 0, messages.TWAPRequest{From: from, To: to})
	if err != nil {
		t.Fatalf("%s to %s: %v", from, to, err)
	}
	resolution := time.Minute
	if now.Sub(from) <= time.Hour {
		resolution = time.Second
	}
	if early, late := from.Sub(got.From), got.To.Sub(to); early < 0 || late < 0 || max(early, late) >= resolution {
		t.Errorf("got %s to %s, want %s to %s, widened by under %s", got.From, got.To, from, to, resolution)
	}
	if arithmetic, geometric := plainMeans(events, got.From, got.To); !near(got.Arithmetic, arithmetic) || !near(got.Geometric, geometric) {
		t.Errorf("%s to %s: got %s and %s, want %g and %g", from, to, got.Arithmetic, got.Geometric, arithmetic, geometric)
	}
}

func checkCandles(t *testing.T, s *Series, events []event, now, from time.Time, interval time.Duration) {
	t.Helper()
	got, err := s.Candles(now, 0, messages.CandlesRequest{From: from, Interval: interval.String()})
	if err != nil {
		t.Fatalf("%s from %s: %v", interval, from, err)
	}
	start := time.Unix(0, from.UnixNano()/int64(interval)*int64(interval))
	if want := int(now.Sub(start)/interval) + 1; len(got.Candles) != want {
		t.Fatalf("%s from %s: got %d candles, want %d", interval, from, len(got.Candles), want)
	}
	next, price := 0, events[0].price
	for _, c := range got.Candles {
		for ; next < len(events) && events[next].at.Before(start); next++ {
			price = events[next].price
		}
		open, high, low := price, price, price
		var volume, fees messages.Amount
		for ; next < len(events) && events[next].at.Before(start.Add(interval)); next++ {
			price, volume, fees = events[next].price, volume.Add(events[next].volume), fees.Add(events[next].fees)
			high, low = max(high, price), min(low, price)
		}
		prices := near(c.Open, open) && near(c.High, high) && near(c.Low, low) && near(c.Close, price)
		if !c.Time.Equal(start) || !prices || c.Volume.Cmp(volume) != 0 || c.Fees.Cmp(fees) != 0 {
			t.Fatalf("got %v, want %v", c, fmt.Sprint(start, open, high, low, price, volume, fees))
		}
		start = start.Add(interval)
	}
}

func TestAgainstRecomputation(t *testing.T) {
	trimmed := false
	for seed, length := range []int{1, 5, 100, 3000, 12000, 12000, 30000, 30000} {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 6))
			s, events := randomHistory(t, rng, length)
			trimmed = trimmed || s.trimmed
			now := events[length-1].at.Add(time.Duration(1 + rng.Int64N(int64(time.Minute))))
			ago := func(d time.Duration) time.Time { return now.Add(-min(d, now.Sub(events[0].at))) }
			for _, reach := range []time.Duration{time.Hour, 48 * time.Hour} {
				checkMeans(t, s, events, now, ago(reach), now)
				for range 30 {
					from := ago(1 + time.Duration(rng.Int64N(int64(reach))))
					checkMeans(t, s, events, now, from, from.Add(1+time.Duration(rng.Int64N(int64(now.Sub(from))))))
				}
			}
			checkCandles(t, s, events, now, ago(time.Hour), time.Second)
			checkCandles(t, s, events, now, ago(time.Hour), 7*time.Second)
			for _, interval := range []time.Duration{time.Minute, 7 * time.Minute, 24 * time.Hour} {
				checkCandles(t, s, events, now, ago(48*time.Hour), interval)
			}
		})
	}
	if !trimmed {
		t.Error("no history was long enough to lose its oldest minutes")
	}
}

func TestWildClockKeepsTheHistorySound(t *testing.T) {
	for seed := range 4 {
		rng := rand.New(rand.NewPCG(uint64(seed), 7))
		s, at := newPair(), epoch
		const records = 7000
		for range records {
			at = at.Add(time.Duration(rng.Int64N(int64(4 * time.Second))))
			if rng.IntN(1+1000*seed) == 0 {
				at = at.Add(time.Duration((rng.Float64() - 0.5) * math.Pow(10, 9+5*rng.Float64())))
			}
			trade(s, at, fmt.Sprint(1+rng.IntN(9)))
		}
		// Reading it back checks the order of the buckets and their number.
		got, err := restored(t, s).Candles(at, 0, messages.CandlesRequest{From: time.Unix(1, 0), Interval: "24h"})
		var volume messages.Amount
		for _, c := range got.Candles {
			volume = volume.Add(c.Volume)
		}
		if err != nil || volume.Float64() != records {
			t.Errorf("seed %d: got a volume of %s (%v), want %d", seed, volume, err, records)
		}
	}
}
