// Package vans simulates chargers and the vans at them. They speak OCPP 1.6J over real
// WebSockets, obey their profiles, and keep their messages while they are offline.
package vans

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"sync"
	"time"

	"github.com/crosspool/crosspool/internal/gateway/chargers/chargersfile"
	"github.com/crosspool/crosspool/internal/gateway/chargers/ocpp"
)

// Charger has one connector. Set its exported fields before [Charger.Run]; its methods
// are then safe for concurrent use.
type Charger struct {
	// URL is the bridge's.
	URL, Name string
	chargersfile.Charger
	// Watts has it take limits in W, not in A.
	Watts bool
	// Skew is how far its clock is ahead.
	Skew time.Duration
	// Drew, if set, is told of each time through which it drew one power.
	Drew func(from, until time.Time, watts float64)

	mu sync.Mutex
	// register is in Wh, at the time counted.
	register float64
	counted  time.Time
	// guard is its default profile, and limits that of the transaction.
	guard, limits *profile
	visit         Visit
	startWh       int64
	transaction   int64
	// queue has the calls that have yet to be answered, of which the first is under way.
	queue        []call
	sampleEvery  time.Duration
	sampled      time.Time
	offlineUntil time.Time
	hangUp       func()
	wake         chan struct{}
}

// Visit is the latest van's.
type Visit struct {
	Tag string
	// Arrived is when it showed its tag, and Limited when its first profile with power came.
	Arrived, Limited time.Time
	// Plugged is set from its start to its end.
	Plugged bool
	// Ended says why it has left, and is empty until the bridge has heard that.
	Ended string
	Watts float64
	Wh    int64
}

// Refused is how a visit ends if its tag is not accepted.
const Refused = "refused"

// call is built as it is sent, since a transaction's id may come later than its messages.
type call struct {
	action   string
	payload  func() fields
	answered func(ocpp.Verdict)
}

type fields = map[string]any

func (c *Charger) lock() (now time.Time) {
	c.mu.Lock()
	if c.wake == nil {
		c.wake, c.register, c.sampleEvery = make(chan struct{}, 1), 1_000_000, time.Minute
	}
	now = time.Now()
	c.count(now)
	return now
}

// Visit returns the latest van's, up to now.
func (c *Charger) Visit() Visit {
	c.lock()
	defer c.mu.Unlock()
	return c.visit
}

// Guarded reports whether the charger is connected, and has a default profile.
func (c *Charger) Guarded() bool {
	c.lock()
	defer c.mu.Unlock()
	return c.hangUp != nil && c.guard != nil
}

// Plug has a van show its tag, and charge if that is accepted.
func (c *Charger) Plug(tag string) {
	now := c.lock()
	defer c.mu.Unlock()
	c.visit = Visit{Tag: tag, Arrived: now}
	c.enqueue(call{ocpp.Authorize, func() fields { return fields{"idTag": tag} }, func(verdict ocpp.Verdict) {
		if verdict.Tag.Status != ocpp.Accepted {
			c.visit.Ended = Refused
			return
		}
		c.start(c.counted)
	}})
}

func (c *Charger) start(now time.Time) {
	c.visit.Plugged, c.startWh, c.sampled = true, int64(c.register), now
	start := fields{"connectorId": 1, "idTag": c.visit.Tag, "meterStart": c.startWh, "timestamp": c.stamp(now)}
	c.enqueue(call{ocpp.StartTransaction, func() fields { return start }, func(verdict ocpp.Verdict) { c.transaction = verdict.Transaction }})
	c.tell("Charging")
}

// Unplug has the van leave, if it is plugged in.
func (c *Charger) Unplug() {
	now := c.lock()
	defer c.mu.Unlock()
	c.stop(now, "EVDisconnected", "unplugged")
}

func (c *Charger) stop(now time.Time, reason, ended string) {
	if !c.visit.Plugged {
		return
	}
	c.visit.Plugged, c.visit.Watts, c.limits = false, 0, nil
	register := int64(c.register)
	payload := func() fields {
		return fields{"transactionId": c.transaction, "meterStop": register, "timestamp": c.stamp(now), "reason": reason}
	}
	c.enqueue(call{ocpp.StopTransaction, payload, func(ocpp.Verdict) { c.visit.Ended = ended }})
	c.tell("Available")
}

func (c *Charger) tell(status string) {
	c.enqueue(call{action: ocpp.StatusNotification, payload: func() fields { return fields{"connectorId": 1, "status": status, "errorCode": "NoError"} }})
}

func (c *Charger) stamp(t time.Time) string { return ocpp.Stamp(t.Add(c.Skew)) }

func (c *Charger) enqueue(next call) {
	c.queue = append(c.queue, next)
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// Run connects again and again, and reads the meter, until ctx ends. It returns an error
// only if the bridge refuses its password.
func (c *Charger) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var meter sync.WaitGroup
	defer meter.Wait()
	defer cancel()
	c.lock()
	c.enqueue(call{action: ocpp.BootNotification, payload: func() fields { return fields{"chargePointVendor": "Crosspool", "chargePointModel": "Simulated"} }})
	c.tell("Available")
	c.mu.Unlock()
	meter.Go(func() {
		ticker := time.NewTicker(250 * time.Millisecond)
		defer ticker.Stop()
		for ; ctx.Err() == nil; <-ticker.C {
			c.sample()
		}
	})
	return c.stayConnected(ctx)
}

func (c *Charger) sample() {
	now := c.lock()
	defer c.mu.Unlock()
	if !c.visit.Plugged || now.Sub(c.sampled) < c.sampleEvery {
		return
	}
	c.sampled = c.sampled.Add(c.sampleEvery)
	value := fields{"timestamp": c.stamp(now), "sampledValue": []fields{{"value": strconv.FormatInt(int64(c.register), 10)}}}
	c.enqueue(call{action: ocpp.MeterValues, payload: func() fields {
		return fields{"connectorId": 1, "transactionId": c.transaction, "meterValue": []fields{value}}
	}})
}

// count brings the register up to a time. A van draws all that it is allowed.
func (c *Charger) count(now time.Time) {
	for c.visit.Plugged && c.counted.Before(now) {
		watts, until := float64(c.Rating.Watts), now
		for _, p := range []*profile{c.guard, c.limits} {
			limit, applies, changes := p.at(c.counted)
			if applies {
				watts = math.Min(limit, float64(c.Rating.Watts))
			}
			if !changes.IsZero() && changes.Before(until) {
				until = changes
			}
		}
		if watts < float64(c.Rating.Least()) {
			watts = 0
		}
		if c.Drew != nil && watts > 0 {
			c.Drew(c.counted, until, watts)
		}
		c.register += watts * until.Sub(c.counted).Hours()
		c.counted, c.visit.Watts, c.visit.Wh = until, watts, int64(c.register)-c.startWh
	}
	c.counted = now
}

// obey returns the answer to a call from the bridge.
func (c *Charger) obey(frame ocpp.Frame) []byte {
	now := c.lock()
	defer c.mu.Unlock()
	var request struct {
		ocpp.SetProfile
		ocpp.Stop
		Value string `json:"value"`
	}
	done := json.Unmarshal(frame.Payload, &request) == nil
	switch frame.Action {
	case ocpp.GetConfiguration:
		unit := map[bool]string{false: "Current", true: "Power"}[c.Watts]
		return ocpp.ResultFrame(frame.ID, fields{"configurationKey": []fields{
			{"key": ocpp.KeyRateUnit, "value": unit, "readonly": true}, {"key": ocpp.KeyMaxPeriods, "value": "24", "readonly": true},
		}})
	case ocpp.ChangeConfiguration:
		seconds, err := strconv.Atoi(request.Value)
		if done = err == nil && seconds > 0; done {
			c.sampleEvery = min(time.Duration(seconds)*time.Second, slowestSample)
		}
	case ocpp.SetChargingProfile:
		done = done && c.setProfile(now, request.Profile)
	case ocpp.ClearChargingProfile:
		c.limits = nil
	case ocpp.RemoteStopTransaction:
		if done = c.visit.Plugged && request.Transaction == c.transaction; done {
			c.stop(now, "Remote", "stopped by the bridge")
		}
	default:
		return ocpp.FailureFrame(frame.ID, ocpp.NotImplemented, fmt.Sprintf("a simulated charger has no %s", frame.Action))
	}
	return ocpp.ResultFrame(frame.ID, ocpp.Status{Status: map[bool]string{true: ocpp.Accepted, false: "Rejected"}[done]})
}

// slowestSample keeps a simulation lively, whatever the bridge asks for.
const slowestSample = 10 * time.Second

func (c *Charger) setProfile(now time.Time, given ocpp.Profile) (accepted bool) {
	start := ocpp.Text(given.Schedule.Start).Time()
	p := &profile{start: start.Add(-c.Skew), schedule: given.Schedule, wattsPerUnit: 1}
	if given.Schedule.Unit == "A" {
		p.wattsPerUnit = float64(c.Rating.WattsPerAmp())
	}
	switch {
	case given.Purpose == ocpp.TxDefaultProfile:
		c.guard = p
	case c.visit.Plugged && given.Transaction == c.transaction:
		c.limits = p
		if watts, _, _ := p.at(now); watts > 0 && c.visit.Limited.IsZero() {
			c.visit.Limited = now
		}
	default:
		return false
	}
	return true
}
