package backtest

import (
	"fmt"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// line is a row of a table that the text and the HTML report share.
type line struct {
	Label  string
	Values []string
}

func fact(label, format string, args ...any) line {
	return line{label, []string{fmt.Sprintf(format, args...)}}
}

// facts says what was read and what was run.
func (r *Report) facts() []line {
	limit := "none"
	if r.MaxPrice != nil {
		limit = r.MaxPrice.String() + " " + r.Quote
	}
	return append(r.Reading.facts(),
		fact("Demand", "%s, a mean of %s an hour", r.total(), quantity(float64(r.DemandPerHour))),
		fact("Pool", "%s: %s for %s, fee %s", r.Pool, r.Token, r.Quote, percent(r.Fee.Float64())),
		fact("Depth", "%s", r.Sizing),
		fact("Provider", "sells up to %s %s an hour", quantity(float64(r.RatePerHour)), r.Token),
		fact("Max price", "%s", limit),
	)
}

// across makes a line with a value for each scenario.
func across(label string, scenarios []Scenario, value func(s *Scenario) string) line {
	l := line{Label: label}
	for i := range scenarios {
		l.Values = append(l.Values, value(&scenarios[i]))
	}
	return l
}

// comparison sets scenarios side by side.
func (r *Report) comparison(scenarios []Scenario) []line {
	var lines []line
	add := func(label string, value func(s *Scenario) string) {
		lines = append(lines, across(label, scenarios, value))
	}
	amount := func(a messages.Amount) string { return quantity(a.Float64()) }
	add("Weight of "+r.Token, func(s *Scenario) string { return percent(s.Weight.Float64()) })
	add("Depth, "+r.Token, func(s *Scenario) string { return amount(s.Depth) })
	add("Reserve of "+r.Quote, func(s *Scenario) string { return amount(s.QuoteReserve) })
	add("Demand served", func(s *Scenario) string { return amount(s.Served) })
	add("Demand turned away", func(s *Scenario) string { return amount(s.TurnedAway) })
	add("  share of demand", func(s *Scenario) string { return percent(s.TurnedAway.Float64() / max(r.Demand.Float64(), 1e-18)) })
	add("  rows not filled", func(s *Scenario) string {
		return count(s.TurnedAwayRows - s.Refusals[messages.ErrLimitExceeded] - s.Refusals[messages.ErrLocked])
	})
	if r.MaxPrice != nil {
		add("  rows over the max price", func(s *Scenario) string { return count(s.Refusals[messages.ErrLimitExceeded]) })
	}
	if slices.ContainsFunc(r.Scenarios, func(s Scenario) bool { return s.Refusals[messages.ErrLocked] > 0 }) {
		add("  rows stopped by a floor", func(s *Scenario) string { return count(s.Refusals[messages.ErrLocked]) })
	}
	add("Lowest reserve", func(s *Scenario) string { return amount(s.LowestReserve) })
	add("Starting price, "+r.Quote, func(s *Scenario) string { return price(&s.StartPrice) })
	add("Mean price", func(s *Scenario) string { return price(s.MeanPrice) })
	add("95th percentile price", func(s *Scenario) string { return price(s.P95Price) })
	add("Peak price", func(s *Scenario) string { return price(s.PeakPrice) })
	add("Buyers paid, "+r.Quote, func(s *Scenario) string { return amount(s.Paid) })
	add("Provider received, "+r.Quote, func(s *Scenario) string { return amount(s.ProviderIncome) })
	add("Fees earned, in "+r.Quote, func(s *Scenario) string { return quantity(float64(s.FeesValue)) })
	add("Rest, in the pool, "+r.Quote, func(s *Scenario) string { return quantity(s.LeftInPool.Float64() - float64(s.FeesValue)) })
	add("  for "+r.Token+" not refilled", func(s *Scenario) string { return amount(s.NotRefilled) })
	return lines
}

// hourly gives each hour's demand, and then its mean price in each scenario.
func hourly(scenarios []Scenario) []line {
	var lines []line
	for i, hour := range scenarios[0].Hours {
		l := across(fmt.Sprintf("%02d:00", hour.Hour), scenarios, func(s *Scenario) string { return price(s.Hours[i].MeanPrice) })
		l.Values = slices.Insert(l.Values, 0, quantity(float64(hour.Demand)))
		lines = append(lines, l)
	}
	return lines
}

// name tells a scenario from the others by its weight and depth.
func (s *Scenario) name() string {
	return percent(s.Weight.Float64()) + " / " + quantity(s.Depth.Float64())
}
