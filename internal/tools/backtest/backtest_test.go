package backtest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/values/outsidedata"
	"github.com/crosspool/crosspool/internal/values/units"
	"github.com/crosspool/crosspool/messages"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// evenPool holds 100 KWH and 100 EUR at equal weights, so that their product is constant.
func evenPool(extra string) messages.Genesis {
	return must(marketfile.Parse("test", []byte(`
pools:
  site:
    tokens: [{token: KWH, weight: 50%, reserve: 100}, {token: EUR, weight: 50%, reserve: 100}]
    shares: {owner: 1}
    `+extra))).Pools[0]
}

func charging() Config {
	pool, _ := marketfile.BuiltIn().Pool("charging")
	return Config{Pool: pool, Resize: true}
}

func logOf(rows ...string) *demand.Log {
	return must(demand.Read(strings.NewReader("time,kwh\n"+strings.Join(rows, "\n")), demand.Options{}))
}

func sample() *demand.Log {
	data := must(os.ReadFile("../../../examples/demand/synthetic-charging.csv"))
	return must(demand.Read(strings.NewReader(string(data)), demand.Options{}))
}

func mustRun(t testing.TB, log *demand.Log, config Config) *Report {
	t.Helper()
	report, err := Run(t.Context(), log, config)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range report.Scenarios {
		if sum := s.Served.Add(s.TurnedAway); sum.Cmp(report.Demand) != 0 || s.ServedRows+s.TurnedAwayRows+report.ZeroRows != report.Rows {
			t.Errorf("%s accounts for %s in %d + %d rows, want %s", s.name(), sum, s.ServedRows, s.TurnedAwayRows, report.Demand)
		}
	}
	return report
}

func near(t *testing.T, what string, got Number, want float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= 1e-8*math.Abs(want)) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestWorkedExample(t *testing.T) {
	report := mustRun(t, logOf(
		"2024-01-01 08:00,50", // reserve 100 to 50: pays 100
		"2024-01-01 08:00,50", // would take the whole reserve
		"2024-01-01 09:00,0",  // trades nothing
		"2024-01-01 11:00,40", // refilled to 80, then to 40: pays 125
		"2024-01-02 08:00,20", // refilled only to 100, then to 80: pays 25
		"2024-01-02 08:00,60", // would pay 375, or 6.25 a unit
	), Config{Pool: evenPool(""), Rate: new(must(ParseRate("10/h"))), MaxPrice: new(messages.MustAmount("3.125"))})
	s := report.Scenarios[0]
	got := fmt.Sprint(report.Rows, report.Demand, s.Served, s.TurnedAway, s.Refusals, s.Paid, s.ProviderSold, s.ProviderIncome, s.LowestReserve)
	if want := "6 220 110 110 map[insufficient_reserve:1 limit_exceeded:1] 250 90 225 40"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	near(t, "mean", *s.MeanPrice, 250.0/110)
	near(t, "95th percentile", *s.P95Price, 3.125)
	near(t, "peak", *s.PeakPrice, 3.125)
	near(t, "08:00", *s.Hours[8].MeanPrice, 125.0/70)
	near(t, "demand at 08:00", s.Hours[8].Demand, 180)
	near(t, "refilled", s.RefilledPrice, 1)
	if s.Hours[9].MeanPrice != nil {
		t.Errorf("09:00 has the price %v, want none", *s.Hours[9].MeanPrice)
	}
}

func TestPercentileWeighsByAmount(t *testing.T) {
	s := mustRun(t, logOf("2024-01-01 08:00,50", "2024-01-01 08:00,1"), Config{Pool: evenPool("")}).Scenarios[0]
	near(t, "95th percentile", *s.P95Price, 2)
	near(t, "peak", *s.PeakPrice, 10000.0/49-200)
}

// TestAgainstPlainFormulas follows the sample with the textbook swap formulas in floats.
func TestAgainstPlainFormulas(t *testing.T) {
	log, config := sample(), charging()
	config.Weights = []amm.Ratio{must(ParseWeight("20%")), must(ParseWeight("2/3"))}
	config.Depths = []Depth{must(ParseDepth("150")), must(ParseDepth("2000"))}
	config.MaxPrice = new(messages.MustAmount("0.9"))
	report := mustRun(t, log, config)
	first, last := log.Rows[0].Milli, log.Rows[len(log.Rows)-1].Milli
	near(t, "rate", report.RatePerHour, float64(report.DemandPerHour))
	if hours := report.Demand.Float64() / float64(report.RatePerHour); math.Abs(hours-float64(last-first)/3.6e6) > 2 {
		t.Errorf("the mean rate covers demand in %v hours, and the log has %v", hours, float64(last-first)/3.6e6)
	}
	for _, s := range report.Scenarios {
		const fee = 0.003
		w := s.Weight.Float64()
		power, depth := w/((1-w)/3), s.Depth.Float64() // EUR has a third of the other weights
		token, quote, before := depth, 0.4*depth/power, first
		var served, paid, peak, fees float64
		for _, row := range log.Rows {
			amount := amountOf(row.Amount).Float64()
			if amount == 0 {
				continue
			}
			sold := min(depth-token, float64(report.RatePerHour)*float64(row.Milli-before)/3.6e6)
			income := quote * (1 - math.Pow(token/(token+sold*(1-fee)), power))
			token, quote, before, fees = token+sold, quote-income, row.Milli, fees+fee*income
			if cost := quote * (math.Pow(token/(token-amount), power) - 1) / (1 - fee); amount < token && cost <= 0.9*amount {
				token, quote = token-amount, quote+cost
				served, paid, peak, fees = served+amount, paid+cost, max(peak, cost/amount), fees+fee*cost
			}
		}
		near(t, s.name()+" start", s.StartPrice, 0.4)
		near(t, s.name()+" served", Number(s.Served.Float64()), served)
		near(t, s.name()+" mean", *s.MeanPrice, paid/served)
		near(t, s.name()+" peak", *s.PeakPrice, peak)
		near(t, s.name()+" fees", s.FeesValue, fees)
		near(t, s.name()+" refilled", s.RefilledPrice, power*quote*math.Pow(token/depth, power)/depth)
	}
}

func TestDepthsAndRates(t *testing.T) {
	// Three days at 24 a day. The shortfall peaks at 60, on the first.
	log, config := logOf("2024-01-01,60", "2024-01-02,6", "2024-01-03,6"), charging()
	for _, text := range []string{"1x", "0.5x", "500", "12h", "7d"} {
		config.Depths = append(config.Depths, must(ParseDepth(text)))
	}
	var got []string
	for _, s := range mustRun(t, log, config).Scenarios {
		got = append(got, s.Depth.String())
	}
	if got, want := strings.Join(got, " "), "240 120 500 12 168"; got != want {
		t.Errorf("got depths %s, want %s", got, want)
	}
	for text, want := range map[string]float64{"5": 5, "48/d": 2, "1/min": 60, "1.5x": 1.5, "0": 0} {
		config.Rate = new(must(ParseRate(text)))
		near(t, text, mustRun(t, log, config).RatePerHour, want)
	}
}

// evenLog has a row of 1 each minute.
func evenLog(rows int) *demand.Log {
	log := &demand.Log{Total: units.Whole(uint64(rows)), Resolution: demand.ByTime}
	for i := range rows {
		log.Rows = append(log.Rows, demand.Row{Amount: units.Whole(1), Milli: 1704067200_000 + 60_000*int64(i), Line: int32(i + 1)})
	}
	return log
}

func TestLongEvenLog(t *testing.T) {
	log := evenLog(3000)
	report := mustRun(t, log, charging())
	a := report.Scenarios[0]
	if a.Depth.String() != "200" || a.TurnedAwayRows != 0 || *a.PeakPrice > 0.5 || len(report.Warnings) != 0 {
		t.Errorf("got a depth of %s, a peak of %v and warnings %q; want 200, at most 0.5 and none", a.Depth, *a.PeakPrice, report.Warnings)
	}
}

func TestLotsBarelyMovePrices(t *testing.T) {
	config := charging()
	config.Depths = []Depth{must(ParseDepth("10000"))}
	m := must(newModel(evenLog(2000), config))
	run := func() Scenario { return must(m.simulate(t.Context(), must(m.pools())[0], func(int) {})) }
	a := run()
	m.inLots = true
	b := run()
	// The price goes with the reserve's inverse cube, and lots hold back a thousandth.
	if rise := *b.MeanPrice / *a.MeanPrice; rise <= 1.0001 || rise > 1.003 {
		t.Errorf("selling in lots multiplies the mean price by %v, want a little more than 1 and at most 1.003", rise)
	}
}

func TestRunawayPricesAreReported(t *testing.T) {
	config := charging()
	config.Depths = []Depth{must(ParseDepth("2"))}
	report := mustRun(t, evenLog(10_000), config)
	if s := report.Scenarios[0]; s.Refusals[messages.ErrInsufficientFunds] == 0 || !strings.Contains(fmt.Sprint(report.Warnings), "fees left in the pool") {
		t.Errorf("got refusals %v and warnings %q, want buyers out of funds and a warning of fees", s.Refusals, report.Warnings)
	}
}

func TestAllThatBuyersPaidIsAccountedFor(t *testing.T) {
	// The first row pays 100 and the second 125. In between the provider sells 30 for 75.
	report := mustRun(t, logOf("2024-01-01 08:00,50", "2024-01-01 11:00,40"), Config{Pool: evenPool(""), Rate: new(must(ParseRate("10/h")))})
	var got []string
	for _, l := range report.comparison(report.Scenarios) {
		got = append(got, l.Label+" "+l.Values[0])
	}
	want := "Buyers paid, EUR 225|Provider received, EUR 75|Fees earned, in EUR 0|Rest, in the pool, EUR 150|  for KWH not refilled 60"
	if got := strings.Join(got, "|"); !strings.HasSuffix(got, want) {
		t.Errorf("got %s, want it to end with %s", got, want)
	}
}

func TestSuggestedFlagsShowTheDay(t *testing.T) {
	// Each evening has a peak, and the backlog of a busy last week lifts the price at 04:00, which only that week has.
	var rows []string
	for date := 1; date <= 28; date++ {
		amount := 5
		if date > 21 {
			amount, rows = 15, append(rows, fmt.Sprintf("2024-02-%02d 04:00,1", date))
		}
		for minute := range 6 {
			rows = append(rows, fmt.Sprintf("2024-02-%02d 18:%d0,%d", date, minute, amount))
		}
	}
	log, config := logOf(rows...), charging()
	report := mustRun(t, log, config)
	if hours := report.Scenarios[0].Hours; *hours[4].MeanPrice < *hours[18].MeanPrice {
		t.Fatalf("the default depth shows the day already: %v at 04:00 and %v at 18:00", *hours[4].MeanPrice, *hours[18].MeanPrice)
	}
	_, suggested, _ := strings.Cut(report.HoursNote, ": --depth ")
	flags := strings.Fields(suggested)
	config.Depths, config.Rate, config.Fee = []Depth{must(ParseDepth(flags[0]))}, new(must(ParseRate(flags[2]))), new(must(ParseFee(flags[4])))
	report = mustRun(t, log, config)
	s := report.Scenarios[0]
	if night, evening := *s.Hours[4].MeanPrice, *s.Hours[18].MeanPrice; evening < 1.1*night || s.TurnedAwayRows > 0 || report.HoursNote != "" {
		t.Errorf("with %s: got %v at 04:00, %v at 18:00, %d rows turned away and the note %q; want a dearer evening and no more", suggested, night, evening, s.TurnedAwayRows, report.HoursNote)
	}
}

func TestBadSettings(t *testing.T) {
	for _, text := range []string{"", "-1", "x", "5 parsecs", "5/h", "0", "NaN"} {
		if _, err := ParseDepth(text); err == nil {
			t.Errorf("the depth %q was accepted", text)
		}
	}
	for _, text := range []string{"", "-1", "5h", "5/", "5/x"} {
		if _, err := ParseRate(text); err == nil {
			t.Errorf("the rate %q was accepted", text)
		}
	}
	for want, change := range map[string]func(*Config){
		"sells CHARGE, GRID, CURB for EUR": func(c *Config) { c.Token = "EUR" },
		"change --weight":                  func(c *Config) { c.Weights = []amm.Ratio{must(ParseWeight("99%"))} },
		"or --depth":                       func(c *Config) { c.Depths = []Depth{must(ParseDepth("9e17"))} },
		"37 scenarios":                     func(c *Config) { c.Weights = make([]amm.Ratio, 37) },
	} {
		config := charging()
		change(&config)
		if _, err := Run(t.Context(), sample(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestFloorTurnsRowsAway(t *testing.T) {
	pool := evenPool(`locks: [{tokens: [KWH], below: 90}]`)
	s := mustRun(t, logOf("2020-01-01 16:00,1", "2020-01-01 18:00,20", "2020-01-01 21:00,4"), Config{Pool: pool}).Scenarios[0]
	if s.Served.String() != "5" || s.Refusals[messages.ErrLocked] != 1 {
		t.Errorf("served %s with refusals %v, want 5 and one lock", s.Served, s.Refusals)
	}
}

func TestOddLogsGiveWholeReports(t *testing.T) {
	for name, c := range map[string]struct {
		rows   []string
		served string
	}{
		"one row":     {rows: []string{"2024-01-01 10:00,5"}, served: "5"},
		"only zeros":  {rows: []string{"2024-01-01,0", "2024-01-02,0"}, served: "0"},
		"dust":        {rows: []string{"2024-01-01,1e-18", "2024-01-02,1e-18"}, served: "0.000000000000000002"},
		"huge":        {rows: []string{"2024-01-01,1e15", "2024-01-02,1"}, served: "1000000000000001"},
		"year 0015":   {rows: []string{"0015-01-01 10:00,1", "0015-01-02 11:00,2"}, served: "3"},
		"all of time": {rows: []string{"0100-01-01,1", "9999-12-31,2"}, served: "3"},
	} {
		t.Run(name, func(t *testing.T) {
			report := mustRun(t, logOf(c.rows...), charging())
			var out strings.Builder
			if err := errors.Join(report.WriteText(&out), report.WriteHTML(&out), json.NewEncoder(&out).Encode(report)); err != nil {
				t.Fatal(err)
			}
			if got := report.Scenarios[0].Served.String(); got != c.served {
				t.Errorf("served %s, want %s", got, c.served)
			}
			for _, bad := range []string{"NaN", "Inf", "%!", "ZgotmplZ"} {
				if strings.Contains(out.String(), bad) {
					t.Errorf("the report contains %s", bad)
				}
			}
		})
	}
}

func TestPageEscapesTheLogsText(t *testing.T) {
	const markup = "<img src=x>"
	log := must(demand.Read(strings.NewReader("time,"+markup+"\n2024-01-01 10:00,5\n2024-01-02,"+markup+"!"), demand.Options{}))
	config := charging()
	config.Name, config.MaxPrice = markup, new(messages.MustAmount("0.1"))
	var page strings.Builder
	if err := mustRun(t, log, config).WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	// In the title, the heading, the column's name and the skipped row.
	if got := strings.Count(page.String(), "&lt;img src=x&gt;"); got != 4 {
		t.Errorf("got the escaped text %d times, want 4", got)
	}
	for _, outside := range []string{"<img", "<script", "<link", "url(", "://"} {
		if strings.Contains(page.String(), outside) {
			t.Errorf("the page contains %s", outside)
		}
	}
	if got := strings.Count(page.String(), "<figure>"); got != 6 {
		t.Errorf("got %d charts, want 6", got)
	}
}

func TestProgressAndCancelling(t *testing.T) {
	config, last := charging(), 0.0
	config.Progress = func(fraction float64) { last = fraction }
	if mustRun(t, sample(), config); last != 1 {
		t.Errorf("progress ended at %v, want 1", last)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, sample(), config); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want %v", err, context.Canceled)
	}
}

func TestSizedPoolServesRealDemand(t *testing.T) {
	for file, want := range map[string]string{"boulder-charging.csv": "66745.821", "brazil-rail-2022.csv": "500767913"} {
		data := outsidedata.Read(t, "demand/"+file)
		s := mustRun(t, must(demand.Read(strings.NewReader(string(data)), demand.Options{})), charging()).Scenarios[0]
		if left := s.LowestReserve.Float64() / s.Depth.Float64(); s.Served.String() != want || left < 0.75 || left > 0.78 {
			t.Errorf("%s: served %s with %v of the reserve left, want %s and just over 3/4", file, s.Served, left, want)
		}
	}
}

// BenchmarkMillionRows reads and runs a year of unsorted rows, nearly each at its own time.
func BenchmarkMillionRows(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	for range 1_000_000 {
		fmt.Fprintf(&text, "%s,%.3f\n", time.Unix(1704067200+random.Int64N(366*86400), 0).UTC().Format(time.RFC3339), 40*random.Float64())
	}
	for b.Loop() {
		mustRun(b, must(demand.Read(strings.NewReader(text.String()), demand.Options{})), charging())
	}
}
