package site

import (
	"cmp"
	"log/slog"
	"slices"
)

// meter follows a connector's register through one session.
type meter struct {
	Register int64 `json:"register"`
	// Total is the session's energy.
	Total int64 `json:"total"`
	// At is the time of the last reading, and Rose that of the last that was higher.
	At   int64 `json:"at"`
	Rose int64 `json:"rose"`
	// FromZero is set while the only reading is 0. The charger may count each session
	// from there, or may not have known its register.
	FromZero bool `json:"from_zero"`
	// Leap is the last reading, at LeapAt, if it was too high to believe.
	Leap   int64 `json:"leap"`
	LeapAt int64 `json:"leap_at"`
	// watts is the mean between the last two readings.
	watts int64
}

// without returns where to count from, for a session that began at a register before
// this meter did, so that the energy of this one is not counted again.
func (m *meter) without(start int64) int64 {
	if start == 0 {
		return m.Register // The charger may not have known its register.
	}
	return start + m.Total
}

// owed is energy that was drawn in the slot with that start.
type owed struct {
	Slot int64 `json:"slot"`
	Wh   int64 `json:"wh"`
}

const (
	// rampTime is how long a vehicle may take to obey a lower limit.
	rampTime = 5 * second
	// longestQuiet is how long a register may stand still and then make up for it.
	longestQuiet = hour
	// readingLag is how much older than its stamp a reading may be.
	readingLag = minute
	// standbyWatts is what a vehicle may draw with no power allowed.
	standbyWatts = 100
)

// mostEnergy allows a quarter more than some power, and for stamps in whole seconds.
func mostEnergy(watts, from, until int64) int64 { return watts*(until-from+2*second)/hour*5/4 + 2 }

// read takes a reading. The register never falls, and rises no faster than the
// charger's power allows.
func (s *Site) read(x *session, at, register int64) {
	m, rated := &x.Meter, x.charger.Rating.Watts
	at = max(at, m.At)
	if x.vacant != 0 {
		x.vacant = s.now
	}
	possible := mostEnergy(rated, max(m.Rose-readingLag, x.Began), at)
	last := x.charger.Registers[x.Connector]
	if goesOn := last <= register && register-last <= possible; m.FromZero && goesOn {
		m.Register = last
	}
	// A leap is believed once the next reading goes on from it.
	const wrongRating = 4
	confirmed := m.Leap > 0 && register >= m.Leap && register-m.Leap <= mostEnergy(wrongRating*rated, m.LeapAt, at)
	wh := register - m.Register
	switch {
	case wh < 0:
		return
	case wh <= possible:
	case !confirmed:
		m.Leap, m.LeapAt = register, at
		s.noteOf(slog.LevelWarn, x, "a reading is left out, since the charger cannot have given that much", slog.Int64("meter_wh", register), slog.Int64("before_wh", m.Register))
		return
	case m.FromZero:
		wh = min(register-m.Leap, possible)
	default:
		wh = rated * (at - m.Rose) / hour
	}
	s.police(x, at, wh)
	if at > m.At {
		m.watts = wh * hour / (at - m.Rose)
	}
	m.Register, m.At, m.Leap, m.FromZero = register, at, 0, m.FromZero && register == 0
	if wh > 0 {
		s.owe(x, m.Rose, at, wh)
		m.Total, m.Rose = m.Total+wh, at
	}
	m.Rose = max(m.Rose, at-longestQuiet)
	x.Allowed = x.Allowed.since(m.Rose - rampTime)
}

// police compares the energy of a reading with the limits since the last, since a
// charger may accept a profile and do nothing about it.
func (s *Site) police(x *session, at, wh int64) {
	m, strikes := &x.Meter, x.Strikes
	limit := x.Allowed.peak(m.Rose-rampTime, at)
	over := wh > (limit+limit/10+standbyWatts)*(at-m.Rose+second)/hour+2
	neverStarted := m.Total+wh == 0 && x.Allowed.work(m.At, at) > 0 && s.now-x.SentAt > rampTime
	switch {
	case over && at > x.struck+rampTime:
		x.Strikes, x.struck, x.sent = x.Strikes+1, s.now, nil
	case !over && at > m.At:
		x.Strikes = 0
	}
	if neverStarted && !x.declines() {
		x.sent = nil
	}
	if x.Strikes != strikes {
		s.store(x.charger)
		s.replan = true
	}
}

// declines reports whether the vehicle takes no power of its own accord.
func (x *session) declines() bool { return x.charger.connectors[x.Connector].status == "SuspendedEV" }

// owe spreads energy over the slots between two readings, in proportion to what the
// limits allowed in each. If they do not explain it, it goes by time.
func (s *Site) owe(x *session, from, until, wh int64) {
	const mostSlots = 1000
	from = min(max(from, until-mostSlots*s.slot), until-1)
	shape := x.Allowed
	if shape.work(from, until)/hour*2 < wh-2 || shape.work(from, until) == 0 {
		shape = schedule{{from, 1}}
	}
	whole, spread := float64(shape.work(from, until)), int64(0)
	for slot := s.startOf(from); slot < until; slot += s.slot {
		// The last slot's share is 1 exactly, so the parts add up.
		share := float64(shape.work(from, min(slot+s.slot, until))) / whole
		soFar := int64(share*float64(wh) + 0.5)
		x.addOwed(slot, soFar-spread)
		spread = soFar
	}
}

func (x *session) addOwed(slot, wh int64) {
	i, found := slices.BinarySearchFunc(x.Owed, slot, func(o owed, slot int64) int { return cmp.Compare(o.Slot, slot) })
	if found {
		x.Owed[i].Wh += wh
	} else if wh > 0 {
		x.Owed = slices.Insert(x.Owed, i, owed{slot, wh})
	}
}

// undelivered is the metered energy that the session's booking does not show yet.
func (x *session) undelivered() (wh int64) {
	for _, o := range x.Owed {
		wh += o.Wh
	}
	if x.delivering() {
		wh += whOf(*x.Pending.Amount)
	}
	return wh
}
