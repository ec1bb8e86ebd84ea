package vans

import (
	"time"

	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
)

// profile is one that a charger has accepted, with its start by the true clock.
type profile struct {
	start        time.Time
	schedule     ocpp.Schedule
	wattsPerUnit float64
}

// at returns the limit at a time, if the profile applies then, and when that next
// changes, or zero. A nil profile never applies.
func (p *profile) at(t time.Time) (watts float64, applies bool, changes time.Time) {
	if p == nil {
		return 0, false, time.Time{}
	}
	after := func(seconds int64) time.Time { return p.start.Add(time.Duration(seconds) * time.Second) }
	if !t.Before(after(p.schedule.Duration)) {
		return 0, false, time.Time{}
	}
	for _, period := range p.schedule.Periods {
		if t.Before(after(period.Start)) {
			return watts, applies, after(period.Start)
		}
		watts, applies = float64(period.Limit)*p.wattsPerUnit/10, true
	}
	return watts, applies, after(p.schedule.Duration)
}
