package backtest

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/internal/tools/backtest/site"
	"github.com/crosspool/crosspool/messages"
)

// policyWords has each policy's name in a report, and what it does.
var policyWords = map[site.Policy]struct{ name, meaning string }{
	site.OnArrival:         {"On arrival", "No limit. Each vehicle charges at once."},
	site.NightTariff:       {"Night tariff", "No limit. Each waits for 22:00 to 06:00, as far as its stay allows."},
	site.FirstCome:         {"First come", "Each takes the power that earlier arrivals leave."},
	site.EqualShare:        {"Equal share", "Those plugged in share the power equally, as under a load manager."},
	site.Calendar:          {"Calendar", "Each books the cheapest slots of its stay on arrival. Idle power is lent."},
	site.CalendarMisjudged: {"Calendar, misjudged", "The same, but drivers misjudge their stay, typically by " + percent(site.Misjudgment) + "."},
	site.Foresight:         {"Foresight", "The least possible: every arrival and departure is known beforehand."},
}

// WriteText writes the report for a terminal.
func (r *CalendarReport) WriteText(w io.Writer) error {
	var out strings.Builder
	wrap(&out, "", r.Answer)
	terms(&out, r.notices())
	out.WriteByte('\n')
	align(&out, r.comparison())
	terms(&out, r.meanings())
	terms(&out, r.facts())
	assumptions(&out, r.Assumptions)
	out.WriteString("\nFor your market file:\n\n" + r.Entry)
	_, err := io.WriteString(w, out.String())
	return err
}

// comparison has a line of headings, and then a line for each policy.
func (r *CalendarReport) comparison() []line {
	lines := []line{{Label: "Policy"}}
	for _, p := range r.Policies {
		lines = append(lines, line{Label: policyWords[p.Policy].name})
	}
	add := func(heading string, value func(p PolicyResult) string) {
		lines[0].Values = append(lines[0].Values, heading)
		for i, p := range r.Policies {
			lines[i+1].Values = append(lines[i+1].Values, value(p))
		}
	}
	money := func(a *messages.Amount) string {
		if a == nil {
			return "-"
		}
		return quantity(a.Float64()) + " " + r.Money
	}
	add("Needs", func(p PolicyResult) string { return grouped(fmt.Sprintf("%.1f", p.KW)) + " kW" })
	if r.ConnectionKW != nil {
		lines[0].Label = "Policy, at " + inKW(r.sizing.Connection)
		add("Hours over", func(p PolicyResult) string {
			if p.HoursOver == nil {
				return "-"
			}
			return quantity(float64(*p.HoursOver))
		})
	}
	add("Left short", func(p PolicyResult) string { return count(p.ShortSessions) })
	add("kWh missing", func(p PolicyResult) string { return grouped(fmt.Sprintf("%.1f", p.Missing.Float64())) })
	add("Drivers paid", func(p PolicyResult) string { return money(p.DriversPaid) })
	add("Owner took", func(p PolicyResult) string { return money(p.OwnerTook) })
	return lines
}

func (r *CalendarReport) meanings() (lines []line) {
	for _, p := range r.Policies {
		lines = append(lines, fact(policyWords[p.Policy].name, "%s", policyWords[p.Policy].meaning))
	}
	return append(lines, fact("Left short", "Sessions that ended without all their energy, at %s.", r.comparedAt()))
}

func (r *CalendarReport) comparedAt() string {
	if r.ConnectionKW != nil {
		return inKW(r.sizing.Connection)
	}
	return "the power that the policy needs"
}

func (r *CalendarReport) facts() []line {
	c := r.sizing.site.Census
	sessions := []string{count(c.Sessions) + " with energy and an end"}
	if c.Endless > 0 {
		sessions = append(sessions, count(c.Endless)+" more left out for want of an end")
	}
	if c.Cut > 0 {
		sessions = append(sessions, fmt.Sprintf("%s cut to %g hours", count(c.Cut), site.LongestStay.Hours()))
	}
	if c.Faster > 0 {
		sessions = append(sessions, fmt.Sprintf("%s above %s, at up to %s (line %d)", count(c.Faster), inKW(r.sizing.Charger), inKW(c.Fastest), c.FastestLine))
	}
	calendar := r.sizing.of(site.Calendar)
	facts := slices.Concat(r.Reading.facts(), []line{fact("Demand", "%s", r.total()), fact("Sessions", "%s", strings.Join(sessions, "; "))})
	if delivered := float64(c.Energy-calendar.Missing) / 1000; delivered > 0 {
		facts = append(facts, fact("Price", "a mean of %s %s a kWh with the calendar", figure(calendar.Money.Paid.Float64()/delivered), r.Money))
	}
	return facts
}
