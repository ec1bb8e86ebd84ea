// Package weekly has windows on the wall clock that recur every week.
package weekly

import (
	"slices"
	"time"
)

const day = 24 * time.Hour

// DayNames is indexed by time.Weekday.
var DayNames = []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}

// Window includes its start and not its end.
type Window struct {
	from, to time.Duration
	// opens is indexed by time.Weekday.
	opens [7]bool
}

// New returns the window between two times that [ParseClock] takes. It crosses
// midnight if to is the earlier, and opens on the named days, or on all if none is named.
func New(from, to string, days []string) (w Window) {
	w.from, _ = ParseClock(from)
	w.to, _ = ParseClock(to)
	if w.to < w.from {
		w.to += day
	}
	for i, name := range DayNames {
		w.opens[i] = len(days) == 0 || slices.Contains(days, name)
	}
	return w
}

// ParseClock reads a time from "00:00" to "24:00".
func ParseClock(text string) (time.Duration, bool) {
	if text == "24:00" {
		return day, true
	}
	t, err := time.Parse("15:04", text)
	return time.Duration(t.Hour()*60+t.Minute()) * time.Minute, err == nil
}

// Moment is a place in the week.
type Moment struct {
	day   time.Weekday
	clock time.Duration
}

// At returns what the wall clock shows at t, in t's zone.
func At(t time.Time) Moment {
	hour, minute, second := t.Clock()
	return Moment{t.Weekday(), time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(t.Nanosecond())}
}

// Left returns how far the wall clock is from the window's end, or 0 outside it.
func (w *Window) Left(now Moment) time.Duration {
	if now.clock < w.from {
		now = Moment{(now.day + 6) % 7, now.clock + day}
	}
	if now.clock >= w.to || !w.opens[now.day] {
		return 0
	}
	return w.to - now.clock
}
