package site

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"time"
)

// Status is the site at one moment.
type Status struct {
	Calendar string `json:"calendar"`
	// CalendarAnswers is false while the market is out of reach.
	CalendarAnswers bool `json:"calendar_answers"`
	Totals
	Connectors []Connector `json:"connectors"`
}

// Totals are for the whole site.
type Totals struct {
	// CapacityW is the running slot's capacity as power, and LimitsW the sum of the
	// limits that may be in force.
	CapacityW int64 `json:"capacity_w"`
	LimitsW   int64 `json:"limits_w"`
	Connected int64 `json:"connected"`
	Sessions  int64 `json:"sessions"`
	// DeliveredWh counts from the bridge's start. UndeliveredWh is metered and not yet
	// in the ledger.
	DeliveredWh   int64 `json:"delivered_wh"`
	UndeliveredWh int64 `json:"undelivered_wh"`
}

// Connector is one of a charger's. Its number is 0 if the charger has named none.
type Connector struct {
	Charger   string `json:"charger"`
	Connector int    `json:"connector"`
	// Status is the charger's own word, or "offline".
	Status   string `json:"status"`
	Account  string `json:"account,omitzero"`
	Vehicle  string `json:"vehicle,omitzero"`
	Booking  uint64 `json:"booking,omitzero"`
	Session  int64  `json:"session,omitzero"`
	LimitW   int64  `json:"limit_w"`
	PowerW   int64  `json:"power_w"`
	EnergyWh int64  `json:"energy_wh"`
	Trouble  string `json:"trouble,omitzero"`
}

// Status returns a row for each connector, in order of name and number.
func (s *Site) Status(now time.Time) Status {
	s.now = now.UnixMilli()
	status := Status{Calendar: s.file.Calendar, CalendarAnswers: s.marketAnswers(), Totals: s.totals, Connectors: []Connector{}}
	status.CapacityW = s.market.slots[s.startOf(s.now)].watts
	for _, c := range s.chargers {
		numbers := slices.Collect(maps.Keys(c.connectors))
		for _, x := range c.Sessions {
			status.UndeliveredWh += x.undelivered()
			if x.plugged() {
				numbers = append(numbers, x.Connector)
				status.Sessions++
			}
		}
		if c.link != nil {
			status.Connected++
		}
		slices.Sort(numbers)
		numbers = slices.DeleteFunc(slices.Compact(numbers), func(number int) bool { return number == 0 })
		if _, listed := s.file.Chargers[c.name]; listed && len(numbers) == 0 {
			numbers = []int{0}
		}
		for _, number := range numbers {
			row := s.row(c, number)
			status.Connectors, status.LimitsW = append(status.Connectors, row), status.LimitsW+row.LimitW
		}
	}
	return status
}

func (s *Site) row(c *charger, number int) Connector {
	row := Connector{Charger: c.name, Connector: number, Status: "offline"}
	if c.link != nil {
		row.Status = cmp.Or(c.connectors[number].status, "connected")
		row.Trouble = cmp.Or(c.fault(number), c.link.refusedGuard)
	}
	if x := c.on(number); x != nil {
		row.Account, row.Vehicle, row.Booking, row.Session = x.Tag.Account, x.Tag.Vehicle, x.Booking, x.ID
		row.LimitW, row.PowerW, row.EnergyWh = x.limitIn(&span{from: s.now, until: s.now}), x.Meter.watts, x.Meter.Total
		row.Trouble = cmp.Or(s.troubleOf(x), row.Trouble)
	}
	return row
}

func (c *charger) fault(number int) string {
	if fault := cmp.Or(c.connectors[number].fault, c.connectors[0].fault); fault != "" {
		return "the charger reports " + fault
	}
	return ""
}

// troubleOf says why a vehicle is not charging as it should, or is empty.
func (s *Site) troubleOf(x *session) string {
	switch stop := x.whyStop(); {
	case x.charger.link == nil:
		return "the charger is offline, and keeps to its last profile"
	case stop != "":
		return stop
	case x.Strikes > 0:
		return "the charger is over its limit"
	case x.failures > 1:
		return "the charger does not accept its limit"
	case x.vacant != 0:
		return "the connector is free, and its last reading has not come"
	case !x.dealings.known && !s.marketAnswers():
		return "the calendar does not answer, so its booking is not known"
	case x.declines():
		return "the vehicle takes no power"
	case x.dealings.refusal != "":
		return "the calendar refuses its deliveries: " + x.dealings.refusal
	}
	return cmp.Or(x.charger.fault(x.Connector), x.waiting)
}

// explain notes why a session's share is nothing, and logs any new trouble.
func (s *Site) explain(c *claim, spans []span) {
	x, least := c.session, c.charger.Rating.Least()
	x.waiting = ""
	heldUp := c.steered && c.need > 0 && c.target[0] < least
	if heldUp && !s.awaitsPrices(x) {
		switch {
		case !spans[0].lends:
			x.waiting = "nothing is lent while the calendar does not answer"
		case s.mostIn(&spans[0], x, 0) < least:
			x.waiting = "power is dearer now than in the slots that it booked"
		default:
			x.waiting = "the site has no power to spare"
		}
		next := slices.IndexFunc(x.dealings.parts, func(p part) bool { return p.start > s.now && s.wattsOf(p.wh) >= least })
		if next >= 0 {
			x.waiting += "; its next booked slot is at " + timeOf(x.dealings.parts[next].start).In(s.zone).Format("Mon 15:04:05 MST")
		}
	}
	trouble := s.troubleOf(x)
	isNew := trouble != "" && trouble != x.trouble
	if isNew && x.whyStop() == "" {
		s.noteOf(slog.LevelInfo, x, "a vehicle is held up", slog.String("why", trouble))
	}
	x.trouble = trouble
}
