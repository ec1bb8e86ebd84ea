package calendar

import (
	"time"

	"github.com/crosspool/crosspool/messages"
)

// maxLeap is how far the wall clock may jump ahead under a running node before it
// is taken to be wrong. Following it would end bookings for good.
const maxLeap = day

// Correction records what the journal's times alone would not show of the clock.
type Correction struct {
	// Reached is a time that the calendar has seen, in seconds.
	Reached int64 `cbor:"1,keyasint"`
	// Leapt is set while the calendar's clock stands still, because the wall
	// clock has leapt ahead.
	Leapt bool `cbor:"2,keyasint,omitzero"`
}

// now returns the calendar's time. It depends only on the journal and the wall
// clock, so an audit arrives at the same.
func (c *Calendar) now(wall time.Time) int64 {
	if c.state.Leapt {
		return c.state.Clock
	}
	return max(c.state.Clock, wall.Unix())
}

// Observe takes the time of each entry but a correction, before it is applied.
// The calendar's clock is the latest of those, so it never runs backwards.
func (c *Calendar) Observe(wall time.Time) {
	c.state.Clock = c.now(wall)
	c.forgetEnded()
}

// Watch takes each reading of a running node's wall clock, and returns the
// correction that must be recorded before anything else, or nil.
func (c *Calendar) Watch(wall time.Time) *Correction {
	reading, reached := wall.Unix(), max(c.seen, c.state.Clock)
	// A node that has just started may have been down for any length of time.
	running := c.seen != 0 || c.state.Leapt
	leapt := running && reading-reached > maxLeap
	steppedBack := !leapt && c.startOf(reached) > c.startOf(c.now(wall))
	if leapt != c.state.Leapt || steppedBack {
		return &Correction{Reached: reached, Leapt: leapt}
	}
	if !leapt {
		c.seen = max(reached, reading)
	}
	return nil
}

// Correct applies a correction.
func (c *Calendar) Correct(correction *Correction) {
	c.state.Clock, c.state.Leapt = max(c.state.Clock, correction.Reached), correction.Leapt
}

// Pause stops new bookings.
func (c *Calendar) Pause() { c.state.Paused = true }

// Resume ends a pause, and accepts the wall clock however far it has leapt.
func (c *Calendar) Resume(wall time.Time) {
	c.state.Paused, c.state.Leapt = false, false
	c.Observe(wall)
}

// Status says whether the calendar takes bookings.
func (c *Calendar) Status() messages.Status {
	if c.state.Paused || c.state.Leapt {
		return messages.StatusPaused
	}
	return messages.StatusOpen
}

// checkClock refuses what depends on the time, while that is in doubt.
func (c *Calendar) checkClock() *messages.Error {
	if c.state.Leapt {
		return messages.ErrPaused.Errorf("calendar %s is paused, because its clock has leapt ahead by over a day from %s; it goes on when the clock is put right, or %s resumes it", c.name, text(c.state.Clock), c.terms.Owner)
	}
	return nil
}
