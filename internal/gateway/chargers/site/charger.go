package site

import (
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
)

// charger is one device. Its exported fields are its record.
type charger struct {
	Rating chargersfile.Rating `json:"rating"`
	Clock  clock               `json:"clock"`
	// Unit, "A" or "W", and MaxPeriods are what its profiles must keep to. They are
	// empty until it has been asked.
	Unit       string `json:"unit"`
	MaxPeriods int    `json:"max_periods"`
	// Guarded is when it last accepted the guard: the profile that gives no power to
	// a session that has none of its own.
	Guarded int64 `json:"guarded"`
	// Registers has each connector's last reading, unless it counts each session from 0.
	Registers map[int]int64 `json:"registers"`
	// Sessions are those that are under way or not yet settled, and Past the latest
	// that have ended.
	Sessions    []*session `json:"sessions"`
	Past        []past     `json:"past"`
	LastSession int64      `json:"last_session"`

	name string
	// link is nil while it is not connected.
	link       *link
	connectors map[int]connector
}

// connector is what a charger last said of one. Number 0 is the whole charger.
type connector struct{ status, fault string }

// link is a charger's connection, on which the bridge has one call open at a time.
type link struct {
	number uint64
	// ready is when the bridge may begin to call, and guardDue when to send the guard.
	ready, guardDue int64
	asked, sampling bool
	// refusedGuard is what the charger answered, if it did not accept the guard.
	refusedGuard string
	// finished has the connectors whose last session's profile is still to be cleared.
	finished []int

	call     string
	called   int64
	answered func(ocpp.Answer)
}

const (
	// bootWait gives a charger the time to introduce itself, if it has just started.
	bootWait = second
	// callTimeout ends the connection, so that a late call cannot undo a newer one.
	callTimeout = 30 * second
	// lifetime is that of every profile. Each is renewed daily.
	lifetime = 30 * day

	guardProfile   = 1
	defaultPeriods = 10
	mostPeriods    = 32
)

func profileOf(connector int) int { return guardProfile + connector }

// Connected tells of a charger's new connection, which replaces any other. Its
// number is not 0.
func (s *Site) Connected(now time.Time, name string, number uint64) {
	s.now = now.UnixMilli()
	c := s.charger(name)
	if c.link != nil {
		s.hangUp(c, "it has connected again")
	}
	c.link = &link{number: number, ready: s.now + bootWait}
	for _, x := range c.Sessions {
		x.sent, x.failures = nil, 0
		// It could send no StopTransaction while it was away, so that wait begins again.
		if x.vacant != 0 {
			x.vacant = s.now
		}
	}
	s.note(slog.LevelInfo, c, "a charger has connected")
}

// Disconnected tells that a connection has ended.
func (s *Site) Disconnected(name string, number uint64, why string) {
	if c := s.charger(name); c.link != nil && c.link.number == number {
		s.hangUp(c, why)
	}
}

func (s *Site) hangUp(c *charger, why string) {
	s.send(c, nil)
	c.link, s.replan = nil, true
	for _, x := range c.Sessions {
		x.asking = nil
	}
	s.note(slog.LevelWarn, c, "a charger's connection has ended", slog.String("why", why))
}

func (s *Site) send(c *charger, data []byte) {
	s.out.Frames = append(s.out.Frames, Frame{c.link.number, data})
}

// Received takes a frame that arrived on a connection.
func (s *Site) Received(now time.Time, name string, number uint64, frame ocpp.Frame) {
	s.now = now.UnixMilli()
	c := s.charger(name)
	l := c.link
	switch {
	case l == nil || l.number != number:
		return
	case frame.Kind == ocpp.Call:
		l.ready = s.now
		s.answer(c, frame)
	case frame.ID == l.call:
		l.call, s.replan = "", s.replan || len(c.Sessions) > 0
		l.answered(frame.Answer())
	}
	s.talk(c)
}

// canCall reports whether the bridge may send the charger a call now.
func (s *Site) canCall(c *charger) bool {
	return c.link != nil && c.link.call == "" && s.now >= c.link.ready
}

// call sends a message of package ocpp. If the connection ends first, answered is never run.
func (s *Site) call(c *charger, action string, payload any, answered func(ocpp.Answer)) {
	s.lastCall++
	c.link.call, c.link.called, c.link.answered = strconv.FormatInt(s.lastCall, 10), s.now, answered
	s.send(c, ocpp.CallFrame(c.link.call, action, payload))
}

// talk makes the next call that is due, other than a session's profile.
func (s *Site) talk(c *charger) {
	l := c.link
	overdue := l != nil && l.call != "" && s.now-l.called > callTimeout
	if overdue {
		s.hangUp(c, "it has not answered a call for 30 s")
	}
	if !s.canCall(c) {
		return
	}
	ignore := func(ocpp.Answer) {}
	switch toStop := s.dueToStop(c); {
	case !l.asked:
		s.askLimits(c)
	case s.now >= l.guardDue:
		s.guard(c)
	case toStop != nil:
		s.stop(toStop)
	case len(l.finished) > 0:
		connector := l.finished[0]
		l.finished = l.finished[1:]
		s.call(c, ocpp.ClearChargingProfile, ocpp.Clear{Profile: profileOf(connector)}, ignore)
	case !l.sampling:
		l.sampling = true
		s.call(c, ocpp.ChangeConfiguration, ocpp.Setting{Key: ocpp.KeySampleInterval, Value: strconv.FormatInt(s.sampleEvery()/second, 10)}, ignore)
	}
}

func (s *Site) askLimits(c *charger) {
	c.link.asked = true
	s.call(c, ocpp.GetConfiguration, ocpp.Keys{Keys: []string{ocpp.KeyRateUnit, ocpp.KeyMaxPeriods}}, func(answer ocpp.Answer) {
		c.Unit, c.MaxPeriods = "A", defaultPeriods
		if unit := answer.Setting(ocpp.KeyRateUnit); unit.Is("Power") || unit.Is("W") {
			c.Unit = "W"
		}
		if periods, _ := ocpp.Number(answer.Setting(ocpp.KeyMaxPeriods)).Int(); periods > 0 {
			c.MaxPeriods = int(min(max(periods, 2), mostPeriods))
		}
	})
}

func (s *Site) guard(c *charger) {
	// It starts early enough for a clock in any zone, since that may not be measured yet.
	from := s.now / second * second
	profile := c.profile(guardProfile, ocpp.TxDefaultProfile, from-day, from+lifetime, schedule{{from, 0}})
	s.call(c, ocpp.SetChargingProfile, ocpp.SetProfile{Profile: profile}, func(answer ocpp.Answer) {
		l := c.link
		if answer.Status.Is(ocpp.Accepted) {
			c.Guarded, l.guardDue, l.refusedGuard = from, s.now+day, ""
			s.store(c)
			return
		}
		l.guardDue, l.refusedGuard = s.now+10*minute, "refuses a default profile, so a session starts at full power"
		s.note(slog.LevelWarn, c, "a charger "+l.refusedGuard, slog.String("answer", answer.Status.Short()))
	})
}

// profile writes a schedule in the charger's unit, and by its clock.
func (c *charger) profile(id int, purpose string, from, until int64, limits schedule) ocpp.Profile {
	periods := make([]ocpp.Period, len(limits))
	for i, limit := range limits {
		periods[i] = ocpp.Period{Start: (limit.From - from) / second, Limit: c.tenths(limit.Watts), Phases: int(c.Rating.Phases)}
	}
	periods[0].Start = 0
	return ocpp.Profile{
		ID: id, Purpose: purpose, Kind: "Absolute", ValidTo: ocpp.Stamp(timeOf(until + c.Clock.Skew)),
		Schedule: ocpp.Schedule{Start: ocpp.Stamp(timeOf(from + c.Clock.Skew)), Duration: (until - from) / second, Unit: c.Unit, Periods: periods},
	}
}

func (c *charger) tenths(watts int64) ocpp.Tenths {
	if c.Unit == "W" {
		return ocpp.Tenths(watts * 10)
	}
	return ocpp.Tenths(watts * 10 / c.Rating.WattsPerAmp())
}

// settable returns the highest limit that the charger can be given, up to some power.
func (c *charger) settable(watts int64) int64 {
	switch {
	case watts < c.Rating.Least():
		return 0
	case c.Unit == "W":
		return watts
	}
	return (int64(c.tenths(watts))*c.Rating.WattsPerAmp() + 9) / 10
}

// booted forgets what the charger may have forgotten.
func (s *Site) booted(c *charger, report *ocpp.Report) {
	c.Guarded, c.link.guardDue, c.link.asked, c.link.sampling = 0, 0, false, false
	for _, x := range c.Sessions {
		if x.plugged() {
			x.sent, x.Allowed = nil, x.Allowed.replaced(s.now, schedule{{s.now, c.Rating.Watts}})
		}
	}
	s.store(c)
	s.replan = true
	s.note(slog.LevelInfo, c, "a charger has started", slog.String("model", strings.TrimSpace(report.Vendor.Short()+" "+report.Model.Short())))
}
