package site

import (
	"context"
	"errors"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/values/units"
	"github.com/crosspool/crosspool/messages"
)

var (
	midnight = time.Date(2026, 3, 9, 0, 0, 0, 0, time.UTC)
	prices   = messages.PriceRange{Empty: messages.MustAmount("0.25"), Full: messages.MustAmount("1")}
)

// visit arrives some slots after midnight, and stays for some slots.
func visit(arrives, stays int, wh int64) demand.Row {
	at := midnight.Add(time.Duration(arrives) * Slot)
	return demand.Row{Milli: at.UnixMilli(), Stay: time.Duration(stays) * Slot, Amount: units.OfBig(KWh(wh).Units())}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// randomSite has sessions that arrive up to gap slots apart.
func randomSite(random *rand.Rand, sessions, gap, longest int, charger Power) *Site {
	var rows []demand.Row
	for at := 0; len(rows) < sessions; at += random.IntN(gap + 1) {
		stay := 1 + random.IntN(longest)
		rows = append(rows, visit(at, stay, 1+random.Int64N(int64(stay)*int64(charger)*5/4)))
	}
	return must(New(rows, charger, prices))
}

func TestEachPolicyOnTwoVehicles(t *testing.T) {
	// The first has time to spare. The second needs all the power for both its slots.
	s := must(New([]demand.Row{visit(0, 6, 3000), visit(1, 2, 2000)}, 1000, prices))
	for _, c := range []struct {
		policy  Policy
		load    []Power
		missing int64
	}{
		{policy: OnArrival, load: []Power{1000, 2000, 2000, 0, 0, 0}},
		{policy: FirstCome, load: []Power{1000, 1000, 1000, 0, 0, 0}, missing: 2000},
		{policy: EqualShare, load: []Power{1000, 1000, 1000, 1000, 0, 0}, missing: 1000},
		// The first has booked 500 in every slot, and that promise is kept.
		{policy: Calendar, load: []Power{1000, 1000, 1000, 1000, 0, 0}, missing: 1000},
		{policy: Foresight, load: []Power{1000, 1000, 1000, 1000, 1000, 0}},
	} {
		got := must(s.Run(t.Context(), c.policy, 1000, Window{midnight, 6 * Slot}))
		if !slices.Equal(got.Load, c.load) || got.Missing != c.missing {
			t.Errorf("%s: got %v with %d missing, want %v with %d", c.policy, got.Load, got.Missing, c.load, c.missing)
		}
	}
}

func TestNightTariffWaitsAsFarAsTheStayAllows(t *testing.T) {
	const evening = 21 * 4
	for _, c := range []struct {
		name   string
		stays  int
		offset int32
		want   []Power
	}{
		{name: "all night", stays: 40, want: []Power{0, 0, 0, 0, 1000, 1000, 500}},
		{name: "a little of it", stays: 5, want: []Power{1000, 500, 0, 0, 1000, 0, 0}},
		{name: "none of it", stays: 4, want: []Power{1000, 1000, 500, 0, 0, 0, 0}},
		{name: "on the log's clock", stays: 40, offset: 1800, want: []Power{0, 0, 0, 0, 1000, 1000, 500}},
	} {
		row := visit(evening, c.stays, 2500)
		row.Milli, row.Offset = row.Milli-1000*int64(c.offset), c.offset
		s := must(New([]demand.Row{row}, 1000, prices))
		got := must(s.Run(t.Context(), NightTariff, 0, Window{midnight.Add(evening * Slot), 7 * Slot}))
		if !slices.Equal(got.Load, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, got.Load, c.want)
		}
	}
}

func TestRowsBecomeSessions(t *testing.T) {
	brief := visit(1, 0, 3000)
	brief.Milli, brief.Stay, brief.Line = brief.Milli-7*60_000, time.Minute, 4
	s := must(New([]demand.Row{visit(0, 400, 500), visit(0, 4, 0), visit(0, 0, 700), brief}, 1000, prices))
	want := Census{Sessions: 2, Energy: 3500, Endless: 1, Cut: 1, Faster: 1, Fastest: 3000, FastestLine: 4}
	if s.Census != want {
		t.Errorf("got %+v, want %+v", s.Census, want)
	}
	long, short := s.sessions[0], s.sessions[1]
	if long.leaves-long.arrives != 192 || short.arrives != long.arrives+1 || short.leaves != short.arrives+1 {
		t.Errorf("got %+v and %+v, want 192 slots, and then the second of those alone", long, short)
	}
}

func TestTheCalendarChargesItsPriceAcrossLongGaps(t *testing.T) {
	// The manual's example: 10 kWh of a slot of 25 cost 3.125.
	s := must(New([]demand.Row{visit(0, 1, 10_000), visit(200*96, 1, 10_000)}, 1000, prices))
	got := must(s.Run(t.Context(), Calendar, 25_000, Window{})).Money
	if got.Paid.String() != "6.25" || got.Takings.String() != "6.25" {
		t.Errorf("got %+v, want 6.25 paid and taken", got)
	}
}

func TestMisjudgedStaysAreRefundedOrOverrun(t *testing.T) {
	flat := messages.PriceRange{Empty: messages.MustAmount("1"), Full: messages.MustAmount("1")}
	s := must(New([]demand.Row{visit(0, 4, 4000), visit(10, 2, 2000)}, 1000, flat))
	s.sessions[0].guessed = s.sessions[0].arrives + 1
	s.sessions[1].guessed = s.sessions[1].arrives + 8
	// The first books 500 and borrows 1,500. The second books 2,000 and leaves with 1,000.
	got := must(s.Run(t.Context(), CalendarMisjudged, 500, Window{}))
	if got.Missing != 3000 || got.Money.Paid.String() != "3" || got.Money.Overruns.String() != "1.5" {
		t.Errorf("got %d missing and %+v, want 3000, with 3 paid and 1.5 of that for overruns", got.Missing, got.Money)
	}
}

// leastCut tries every set of slots. No schedule delivers more than fills those
// slots plus what each session can take outside them, and the best one reaches
// the least of these bounds.
func leastCut(s *Site, connection Power, slots int) int64 {
	least := int64(math.MaxInt64)
	for full := range uint(1) << slots {
		bound := int64(bits.OnesCount(full)) * int64(connection)
		for _, x := range s.sessions {
			stay := (uint(1)<<(x.leaves-x.arrives) - 1) << (x.arrives - s.sessions[0].arrives)
			bound += min(x.energy, x.rate*int64(bits.OnesCount(stay&^full)))
		}
		least = min(least, bound)
	}
	return least
}

func TestForesightAgreesWithBruteForce(t *testing.T) {
	const sessions, longest = 7, 5
	beatsFirstCome := 0
	for seed := range uint64(1000) {
		random := rand.New(rand.NewPCG(seed, 0))
		s, connection := randomSite(random, sessions, 1, longest, 6), Power(1+random.IntN(15))
		got := must(s.Missing(t.Context(), Foresight, connection))
		if want := s.Energy - leastCut(s, connection, sessions+longest); got != want {
			t.Fatalf("seed %d: %d is missing, want %d", seed, got, want)
		}
		if got < must(s.Missing(t.Context(), FirstCome, connection)) {
			beatsFirstCome++
		}
	}
	if beatsFirstCome < 100 {
		t.Errorf("only %d cases needed any energy to be moved", beatsFirstCome)
	}
}

func TestPoliciesKeepTheirBoundsAndTheShortCutIsExact(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 1))
		s, connection := randomSite(random, 40, 8, 16, 1850), Power(1000+random.IntN(4000))
		least := must(s.Missing(t.Context(), Foresight, connection))
		for _, policy := range Policies {
			got := must(s.Run(t.Context(), policy, connection, Window{midnight, 400 * Slot}))
			var delivered int64
			for _, load := range got.Load {
				delivered += int64(load)
			}
			if delivered+got.Missing != s.Energy {
				t.Errorf("seed %d, %s: %d delivered and %d missing, of %d", seed, policy, delivered, got.Missing, s.Energy)
			}
			if got.Money != nil && got.Money.Paid.Cmp(got.Money.Takings) != 0 {
				t.Errorf("seed %d, %s: money was left in the calendar: %+v", seed, policy, got.Money)
			}
			if !policy.Limited() {
				continue
			}
			if got.Peak > connection || got.Missing < least {
				t.Errorf("seed %d, %s: a peak of %d with %d missing; want at most %d, with at least %d", seed, policy, got.Peak, got.Missing, connection, least)
			}
			if quick := must(s.Missing(t.Context(), policy, connection)); quick != got.Missing {
				t.Errorf("seed %d, %s: the short cut has %d missing, and the whole run %d", seed, policy, quick, got.Missing)
			}
		}
	}
}

func TestConnectionIsEnoughAndTheStepBelowIsNot(t *testing.T) {
	for seed, charger := range []Power{1, 30, 1850, 1850, 40_000, 9_000_000} {
		s := randomSite(rand.New(rand.NewPCG(uint64(seed), 2)), 30, 4, 12, charger)
		least := must(s.Connection(t.Context(), Foresight, 0))
		for _, policy := range []Policy{FirstCome, EqualShare, Calendar, Foresight} {
			found := must(s.Connection(t.Context(), policy, least))
			at, below := must(s.Missing(t.Context(), policy, found)), must(s.Missing(t.Context(), policy, (stepUp(found)-1).power()))
			if 1000*at > s.Energy || 1000*below <= s.Energy {
				t.Errorf("seed %d, %s: of %d, %v kW misses %d and the step below %d", seed, policy, s.Energy, found.KW(), at, below)
			}
		}
	}
}

func TestStepsHaveThreeDigits(t *testing.T) {
	for kw, want := range map[float64]float64{0.004: 0.1, 33.42: 33.5, 100: 100, 100.1: 101, 999.5: 1000, 1001: 1010, 123_456: 124_000} {
		if got := stepUp(PowerOf(kw)).power().KW(); got != want {
			t.Errorf("%v kW: got %v, want %v", kw, got, want)
		}
	}
}

func TestEveryPolicyStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	s := must(New([]demand.Row{visit(0, 4, 4000)}, 1000, prices))
	for _, policy := range Policies {
		if _, err := s.Run(ctx, policy, 500, Window{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v, want %v", policy, err, context.Canceled)
		}
	}
}

// Of two lots at one price the ledger sells the earlier, so here it must do just
// what the few lines of firstCome do.
func TestAFlatPriceIsFirstCome(t *testing.T) {
	for seed := range uint64(20) {
		s := randomSite(rand.New(rand.NewPCG(seed, 3)), 40, 3, 16, 1850)
		s.Price.Full = s.Price.Empty
		window := Window{midnight, 200 * Slot}
		got, want := must(s.Run(t.Context(), Calendar, 3000, window)), must(s.Run(t.Context(), FirstCome, 3000, window))
		if !slices.Equal(got.Load, want.Load) || got.ShortSessions != want.ShortSessions {
			t.Errorf("seed %d: got %v with %d short, want %v with %d", seed, got.Load, got.ShortSessions, want.Load, want.ShortSessions)
		}
	}
}

func TestConnectionIsNeverAboveThePeak(t *testing.T) {
	s := must(New([]demand.Row{visit(0, 1, 1010)}, 1850, prices))
	if got := must(s.Connection(t.Context(), Calendar, 0)); got != 1010 {
		t.Errorf("got %v, want the peak of 1010", got)
	}
}
