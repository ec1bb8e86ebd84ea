package backtest

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/tools/backtest/site"
	"github.com/crosspool/crosspool/messages"
)

// CalendarReport says how large a connection a site needs. Its JSON form is a
// stable format, which docs/connection.md describes.
type CalendarReport struct {
	Answer   string         `json:"answer"`
	Policies []PolicyResult `json:"policies"`
	// ConnectionKW is nil unless the policies were all run at one power.
	ConnectionKW *Number             `json:"connection_kw"`
	ChargerKW    Number              `json:"charger_kw"`
	Price        messages.PriceRange `json:"price"`
	Money        string              `json:"money"`

	Reading
	Sessions        int             `json:"sessions"`
	Energy          messages.Amount `json:"energy"`
	EndlessSessions int             `json:"endless_sessions"`
	// PeakAt is when charging on arrival has its peak.
	PeakAt Clock `json:"peak_at"`

	Assumptions []string `json:"assumptions"`
	// Entry is the recommended part of a market file.
	Entry string `json:"entry"`

	sizing *sizing
}

// PolicyResult is the power that a policy needs, and its outcome at the report's
// connection, or else at that power.
type PolicyResult struct {
	Policy site.Policy `json:"policy"`
	KW     Number      `json:"kw"`
	// Delivered and Missing add up to the report's energy.
	Delivered     messages.Amount `json:"delivered"`
	Missing       messages.Amount `json:"missing"`
	ShortSessions int             `json:"short_sessions"`
	// HoursOver is how long a policy with no limit drew more than the report's connection.
	HoursOver *Number `json:"hours_over,omitempty"`
	// These are for a calendar. What drivers paid includes the overruns.
	DriversPaid *messages.Amount `json:"drivers_paid,omitempty"`
	Overruns    *messages.Amount `json:"overruns_paid,omitempty"`
	OwnerTook   *messages.Amount `json:"owner_took,omitempty"`
}

func (s *sizing) report(log *demand.Log) *CalendarReport {
	r := &CalendarReport{
		Answer: s.answer(), ChargerKW: Number(s.Charger.KW()), Price: s.Price, Money: s.Money, Reading: newReading(s.Name, log),
		Sessions: s.site.Sessions, Energy: site.KWh(s.site.Energy), EndlessSessions: s.site.Endless,
		PeakAt: Clock(s.of(site.OnArrival).PeakAt), Assumptions: s.assumptions(), Entry: s.entry(), sizing: s,
	}
	if s.Connection > 0 {
		r.ConnectionKW = new(Number(s.Connection.KW()))
	}
	for _, found := range s.results {
		p := PolicyResult{
			Policy: found.policy, KW: Number(found.needs.KW()), ShortSessions: found.ShortSessions,
			Delivered: site.KWh(s.site.Energy - found.Missing), Missing: site.KWh(found.Missing),
		}
		if s.Connection > 0 && !found.policy.Limited() {
			p.HoursOver = new(Number(found.Over.Hours()))
		}
		if m := found.Money; m != nil {
			p.DriversPaid, p.Overruns, p.OwnerTook = &m.Paid, &m.Overruns, &m.Takings
		}
		r.Policies = append(r.Policies, p)
	}
	r.Warnings = append(r.Warnings, s.warnings()...)
	return r
}

func (s *sizing) answer() string {
	calendar := s.of(site.Calendar)
	against := fmt.Sprintf("%s charging on arrival, and %s sharing power equally",
		comparedWith(calendar.needs, s.of(site.OnArrival).needs), comparedWith(calendar.needs, s.of(site.EqualShare).needs))
	if s.Connection == 0 {
		return fmt.Sprintf("With a calendar this site needs a connection of %s: %s.", inKW(calendar.needs), against)
	}
	verdict := "enough"
	if s.Connection < calendar.needs {
		verdict = "too little"
	}
	return fmt.Sprintf("With a calendar %s is %s, and leaves %s of %s short; the site needs %s: %s.",
		inKW(s.Connection), verdict, count(calendar.ShortSessions), counted(s.site.Sessions, "session"), inKW(calendar.needs), against)
}

func comparedWith(power, other site.Power) string {
	switch change := math.Round(100 * (float64(power)/float64(other) - 1)); {
	case change < 0:
		return fmt.Sprintf("%g%% less than the %s of", -change, inKW(other))
	case change > 0:
		return fmt.Sprintf("%g%% more than the %s of", change, inKW(other))
	}
	return fmt.Sprintf("about the same as the %s of", inKW(other))
}

func inKW(p site.Power) string { return quantity(p.KW()) + " kW" }

func (s *sizing) warnings() (list []string) {
	if s.Price.Empty.Cmp(s.Price.Full) == 0 {
		list = append(list, fmt.Sprintf("at a flat price everyone books the earliest slots, and leaves no room for those in a hurry; "+
			"a price that rises as a slot fills spreads the bookings, as with --price %s..%s", s.Price.Empty, s.Price.Full.Add(s.Price.Full)))
	}
	c := s.site.Census
	if c.Endless > c.Sessions/100 {
		list = append(list, fmt.Sprintf("left out for want of an end: %s with energy, beside %s with one; the site may need more than is shown",
			counted(c.Endless, "row"), count(c.Sessions)))
	}
	switch {
	case c.Faster > c.Sessions/4:
		list = append(list, fmt.Sprintf("%s of %s needed more than %s, so they get no time to spare; give your chargers' power with --kw",
			count(c.Faster), counted(c.Sessions, "session"), inKW(s.Charger)))
	case c.Fastest > max(2*s.Charger, s.of(site.Calendar).needs/2):
		list = append(list, fmt.Sprintf("the session on line %d alone needs %s, and may decide the answer; check its energy and its end", c.FastestLine, inKW(c.Fastest)))
	}
	return list
}

func (s *sizing) assumptions() []string {
	return []string{
		fmt.Sprintf("A policy needs the least power with which it delivers %s of all energy. For the two with no limit, the figure is their peak.", percent(site.Enough)),
		fmt.Sprintf("Each session needs the energy that it took, within its stay. Stays are rounded to the nearest %g minutes, and cut to %g hours.", site.Slot.Minutes(), site.LongestStay.Hours()),
		fmt.Sprintf("A vehicle takes any power up to %s (--kw), or up to what it must have had if that is more. Real chargers cannot go below about 6 A.", inKW(s.Charger)),
		"All rows share one connection, with no other load and no losses. Demand neither grows nor responds to price. Hours are on the log's clock (--zone).",
		fmt.Sprintf("A kWh costs %s %s in an empty slot and %s in a full one (--price, --money). Energy beyond a booking costs the full price. "+
			"Cancelling is free, so the owner takes all that drivers pay, before the cost of electricity.", s.Price.Empty, s.Money, s.Price.Full),
	}
}

func (s *sizing) entry() string {
	connection, misjudged := cmp.Or(s.Connection, s.of(site.Calendar).needs), s.of(site.CalendarMisjudged).needs
	var out strings.Builder
	fmt.Fprintf(&out, "calendars:\n  site:\n    owner: charger\n    unit: %s\n    money: %s\n    slot: %s\n", CalendarUnit, s.Money, messages.Duration(site.Slot))
	if s.Zone != nil && s.Zone != time.Local {
		fmt.Fprintf(&out, "    zone: %s\n", s.Zone)
	}
	fmt.Fprintf(&out, "    capacity: %s  # kWh a slot, which is %s", connection.Capacity(), inKW(connection))
	if misjudged > connection {
		fmt.Fprintf(&out, "; misjudged stays need %s, or %s", misjudged.Capacity(), inKW(misjudged))
	}
	fmt.Fprintf(&out, "\n    price: {empty: %s, full: %s}\n", s.Price.Empty, s.Price.Full)
	return out.String()
}
