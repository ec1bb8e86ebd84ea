package site

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"log/slog"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
)

const (
	heartbeatSeconds = 60
	maxConnector     = 64
)

// answer acknowledges every call that it knows, whatever is in it: after a refusal
// a charger would send the same again for ever.
func (s *Site) answer(c *charger, frame ocpp.Frame) {
	report, now := frame.Report(), ocpp.Stamp(timeOf(s.now))
	var result any = ocpp.Empty{}
	switch frame.Action {
	case ocpp.Authorize:
		s.ask(s.authorized(c, report.Tag), question{call: frame.ID})
		return
	case ocpp.StartTransaction:
		s.started(c, frame.ID, &report)
		return
	case ocpp.BootNotification:
		s.booted(c, &report)
		result = ocpp.Welcome{Status: ocpp.Accepted, CurrentTime: now, Interval: heartbeatSeconds}
	case ocpp.Heartbeat:
		result = ocpp.Clock{CurrentTime: now}
	case ocpp.StatusNotification:
		s.statusChanged(c, &report)
	case ocpp.MeterValues:
		s.metered(c, &report)
	case ocpp.StopTransaction:
		s.stopped(c, &report)
	case ocpp.DataTransfer:
		result = ocpp.Status{Status: "UnknownVendorId"}
	case ocpp.DiagnosticsStatusNotification, ocpp.FirmwareStatusNotification:
	default:
		s.send(c, ocpp.FailureFrame(frame.ID, ocpp.NotImplemented, "the central system does not know this action"))
		return
	}
	s.send(c, ocpp.ResultFrame(frame.ID, result))
}

// connectorOf is 1 where a report names none that could be.
func connectorOf(report *ocpp.Report) int {
	number, _ := report.Connector.Int()
	if number < 1 || number > maxConnector {
		return 1
	}
	return int(number)
}

// digest tells a message from others, and not from its repeats.
func digest(report *ocpp.Report) uint64 {
	hash := fnv.New64a()
	fmt.Fprintln(hash, report.Connector, report.Transaction, report.Tag, report.Timestamp, report.MeterStart, report.MeterStop)
	return hash.Sum64()
}

func (c *charger) find(matches func(*session) bool) *session {
	i := slices.IndexFunc(c.Sessions, matches)
	if i < 0 {
		return nil
	}
	return c.Sessions[i]
}

// on returns the session under way on a connector, or nil.
func (c *charger) on(connector int) *session {
	return c.find(func(x *session) bool { return x.plugged() && x.Connector == connector })
}

func (s *Site) started(c *charger, call string, report *ocpp.Report) {
	key, connector, tag := digest(report), connectorOf(report), tagOf(report.Tag)
	if x := c.find(func(x *session) bool { return x.Start == key }); x != nil {
		x.sent = nil
		s.ask(x, question{call: call, start: true})
		return
	}
	if i := slices.IndexFunc(c.Past, func(p past) bool { return p.Start == key }); i >= 0 {
		s.send(c, verdictFrame(call, c.Past[i].Refused, c.Past[i].ID))
		return
	}
	x := c.find(func(x *session) bool { return x.awaitsPlug() && x.TagID == tag })
	stamp := report.Timestamp.Time()
	s.observe(c, stamp, x != nil && x.authorizedOn == c.link.number)
	at := s.when(c, stamp)
	register, _ := report.MeterStart.Wh()
	if old := c.on(connector); old != nil {
		s.read(old, at, register)
		s.end(old, "another has started on its connector")
		if overtaken := old.Start == 0 && at <= old.Began; overtaken {
			register = old.Meter.without(register)
		}
	}
	if x == nil {
		x = s.open(c, tag)
	}
	x.Start = key
	s.plug(x, connector, at, register)
	s.ask(x, question{call: call, start: true})
}

func (s *Site) metered(c *charger, report *ocpp.Report) {
	readings := report.Readings()
	id, inTransaction := report.Transaction.Int()
	number, _ := report.Connector.Int()
	if len(readings) == 0 {
		return
	}
	newest := readings[len(readings)-1]
	s.observe(c, newest.Stamp, false)
	x := c.find(func(x *session) bool { return x.plugged() && x.ID == id })
	// Connector 0 is the whole charger's meter.
	if x == nil && number != 0 && !c.hasEnded(id) {
		x = c.on(connectorOf(report))
		fresh := s.when(c, newest.Stamp) > max(s.now-minute, c.lastEnd()+clockTolerance)
		if x == nil && inTransaction && fresh {
			x = s.open(c, "")
			s.plug(x, connectorOf(report), s.now, newest.Wh)
			x.Allowed = schedule{{s.now, c.Rating.Watts}}
		}
	}
	if x == nil {
		return
	}
	if inTransaction && id != x.ID {
		x.Alias = &id
	}
	s.readAll(x, readings)
	s.settle(x)
}

func (s *Site) readAll(x *session, readings []ocpp.Reading) {
	for _, reading := range readings {
		if at := s.when(x.charger, reading.Stamp); at >= x.Began-clockTolerance {
			s.read(x, at, reading.Wh)
		}
	}
}

func (s *Site) stopped(c *charger, report *ocpp.Report) {
	id, _ := report.Transaction.Int()
	key, at := digest(report), s.when(c, report.Timestamp.Time())
	if slices.ContainsFunc(c.Past, func(p past) bool { return p.Stop == key }) {
		return
	}
	x := c.find(func(x *session) bool { return x.plugged() && x.ID == id })
	register, _ := report.MeterStop.Wh()
	if x == nil && !c.hasEnded(id) {
		x = c.likeliest(at, tagOf(report.Tag), register)
	}
	if x == nil {
		s.note(slog.LevelWarn, c, "a charger has stopped a session that is not under way; nothing is delivered for that message",
			slog.Int64("transaction", id), slog.Int64("meter_wh", register), slog.String("stamp", report.Timestamp.Short()))
		return
	}
	s.readAll(x, report.Readings())
	s.read(x, at, register)
	s.end(x, cmp.Or(report.Reason.Short(), "Local"))
	c.Past[len(c.Past)-1].Stop = key
	s.settle(x)
}

// likeliest returns the session that a StopTransaction with no known id means. That
// names no connector, so of those under way at the time it takes the one with the
// tag, and then the one whose register is nearest.
func (c *charger) likeliest(at int64, tag string, register int64) (best *session) {
	distance := func(x *session) int64 {
		const otherTag, fallen = 1 << 50, 1 << 45
		d := register - x.Meter.Register
		if d < 0 {
			d = fallen - d
		}
		if x.TagID != tag {
			d += otherTag
		}
		return d
	}
	for _, x := range c.Sessions {
		underWay := x.plugged() && x.Began <= at+second
		if underWay && (best == nil || distance(x) < distance(best)) {
			best = x
		}
	}
	return best
}

func (s *Site) statusChanged(c *charger, report *ocpp.Report) {
	s.observe(c, report.Timestamp.Time(), false)
	number, _ := report.Connector.Int()
	if number < 0 || number > maxConnector {
		return
	}
	if c.connectors == nil {
		c.connectors = map[int]connector{}
	}
	before, after := c.connectors[int(number)], connector{status: report.Status.Short()}
	if !report.ErrorCode.Is("NoError") {
		after.fault = report.ErrorCode.Short()
	}
	c.connectors[int(number)] = after
	if after.fault != "" && after != before {
		s.note(slog.LevelWarn, c, "a charger reports a fault", slog.Int64("connector", number), slog.String("fault", after.fault))
	}
	x := c.on(int(number))
	if x == nil {
		return
	}
	x.vacant, s.replan = 0, true
	if report.Status.Is("Available") && s.when(c, report.Timestamp.Time()) > x.Began {
		x.vacant = s.now
	}
	// Some forget their limit on resuming from none.
	if report.Status.Is("Charging") && strings.HasPrefix(before.status, "Suspended") {
		x.sent = nil
	}
}
