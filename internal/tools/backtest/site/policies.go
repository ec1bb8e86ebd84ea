package site

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/crosspool/crosspool/internal/core/power"
	"github.com/crosspool/crosspool/messages"
)

// Policy is a way to decide when each vehicle charges.
type Policy string

// The policies, which docs/connection.md defines.
const (
	OnArrival         Policy = "on_arrival"
	NightTariff       Policy = "night_tariff"
	FirstCome         Policy = "first_come"
	EqualShare        Policy = "equal_share"
	Calendar          Policy = "calendar"
	CalendarMisjudged Policy = "calendar_misjudged"
	Foresight         Policy = "foresight"
)

// Policies lists them in the order of a report.
var Policies = []Policy{OnArrival, NightTariff, FirstCome, EqualShare, Calendar, CalendarMisjudged, Foresight}

// Limited reports whether the policy keeps within the site's power.
func (p Policy) Limited() bool { return p != OnArrival && p != NightTariff }

// Outcome is what a policy did with a connection.
type Outcome struct {
	Connection Power
	// Missing is the energy that was not delivered, to ShortSessions.
	Missing       int64
	ShortSessions int
	// Peak is the highest load, and PeakAt its first slot, on the log's clock.
	Peak   Power
	PeakAt time.Time
	// Over is how long the load was above the connection.
	Over time.Duration
	// Money is nil for a policy that has no calendar.
	Money *Money
	// Load has a figure for each slot of the window that was asked for.
	Load   []Power
	window Window
}

// Money is what a calendar moved. Paid is net of refunds, and includes Overruns.
type Money struct{ Paid, Overruns, Takings messages.Amount }

// Window is a stretch of the log's clock that begins with a slot.
type Window struct {
	From   time.Time
	Length time.Duration
}

func (o *Outcome) addLoad(slot, offset int64, load Power) {
	clock := time.UnixMilli((slot + offset) * Slot.Milliseconds()).UTC()
	if load > o.Peak {
		o.Peak, o.PeakAt = load, clock
	}
	if load > o.Connection {
		o.Over += Slot
	}
	if since := clock.Sub(o.window.From); since >= 0 && since < o.window.Length {
		o.Load[since/Slot] = max(o.Load[since/Slot], load) // an hour repeats when summer time ends
	}
}

func (o *Outcome) addShort(missing int64) {
	if missing > 0 {
		o.Missing += missing
		o.ShortSessions++
	}
}

// Run replays every session under a policy, and records the load in a window.
func (s *Site) Run(ctx context.Context, policy Policy, connection Power, window Window) (*Outcome, error) {
	out := &Outcome{Connection: connection, window: window, Load: make([]Power, window.Length/Slot)}
	return out, s.run(ctx, policy, 0, out)
}

// Missing is [Outcome.Missing] for a limited policy, found more quickly.
//
// None of them leaves power idle that a vehicle could take. So from an idle site,
// each serves a spell whose peak fits the connection just as with no limit, and
// leaves no booking behind. Such a spell need not be run.
func (s *Site) Missing(ctx context.Context, policy Policy, connection Power) (int64, error) {
	out := &Outcome{Connection: connection}
	err := s.run(ctx, policy, connection, out)
	return out.Missing, err
}

func (s *Site) run(ctx context.Context, policy Policy, easy Power, out *Outcome) error {
	switch policy {
	case OnArrival:
		return s.replay(ctx, firstCome(math.MaxInt64), easy, out)
	case NightTariff:
		return s.replay(ctx, nightTariff{}, easy, out)
	case FirstCome:
		return s.replay(ctx, firstCome(out.Connection), easy, out)
	case EqualShare:
		return s.replay(ctx, &equalShare{site: out.Connection}, easy, out)
	case Calendar, CalendarMisjudged:
		m, err := s.openMarket(out.Connection, policy == CalendarMisjudged)
		if err != nil {
			return err
		}
		err = s.replay(ctx, m, easy, out)
		out.Money = m.close()
		return err
	case Foresight:
		return s.foresee(ctx, easy, out)
	}
	return fmt.Errorf("there is no policy %q", policy)
}

// firstCome gives each vehicle what earlier arrivals left of the site's power.
type firstCome Power

func (site firstCome) share(_ int64, vehicles []vehicle) error {
	left := int64(site)
	for i := range vehicles {
		vehicles[i].gets = min(vehicles[i].most(), left)
		left -= vehicles[i].gets
	}
	return nil
}

// nightTariff charges from the start of the night. What the nights of a stay
// have no room for is taken on arrival.
type nightTariff struct{}

func (nightTariff) share(slot int64, vehicles []vehicle) error {
	for i := range vehicles {
		v := &vehicles[i]
		if slot == v.arrives {
			v.byDay = max(0, v.energy-v.nightSlots()*v.rate)
		}
		v.gets = v.most()
		if !v.isNight(slot) {
			v.gets = min(v.gets, v.byDay)
			v.byDay -= v.gets
		}
	}
	return nil
}

func (x *session) nightSlots() (count int64) {
	for slot := x.arrives; slot < x.leaves; slot++ {
		if x.isNight(slot) {
			count++
		}
	}
	return count
}

func (x *session) isNight(slot int64) bool {
	const begins, ends = 22 * time.Hour, 6 * time.Hour
	slot += x.offset
	clock := time.Duration(slot-floorDiv(slot, slotsPerDay)*slotsPerDay) * Slot
	return clock >= begins || clock < ends
}

// equalShare is the bridge's rule where nobody has booked.
type equalShare struct {
	site   Power
	claims []power.Vehicle
}

func (e *equalShare) share(_ int64, vehicles []vehicle) error {
	e.shareBy(vehicles, func(v *vehicle) power.Vehicle { return power.Vehicle{Most: v.most()} })
	return nil
}

func (e *equalShare) shareBy(vehicles []vehicle, claim func(*vehicle) power.Vehicle) {
	e.claims = e.claims[:0]
	for i := range vehicles {
		e.claims = append(e.claims, claim(&vehicles[i]))
	}
	power.Share(int64(e.site), e.claims)
	for i := range vehicles {
		vehicles[i].gets = e.claims[i].Power
	}
}
