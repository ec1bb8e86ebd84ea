// Package localtime reads times as people say them, such as "tomorrow 09:00", and
// places them in a zone, whose clock may show a time twice or not at all.
//
// A wall time is what a clock shows, held in a time.Time that is labelled UTC.
package localtime

import (
	"fmt"
	"time"
)

const day = 24 * time.Hour

// Unclear is the error of a wall time that falls in a change of the clocks.
type Unclear struct {
	Wall time.Time
	// Skipped is set if the clock never shows it. Otherwise it shows it twice.
	Skipped bool
	// Earlier and Later are what it means at the offsets on either side of the change.
	Earlier, Later time.Time
}

// Problem says what is wrong with the time.
func (u *Unclear) Problem() string {
	what := "happens twice in %s, as the clocks go back"
	if u.Skipped {
		what = "does not happen in %s, as the clocks go forward"
	}
	return u.Wall.Format("2006-01-02 "+clockLayout(u.Wall)) + " " + fmt.Sprintf(what, u.Earlier.Location())
}

func (u *Unclear) Error() string {
	return fmt.Sprintf("%s; write %s or %s", u.Problem(), Exact(u.Earlier), Exact(u.Later))
}

// Change returns the moment at which the clocks change.
func (u *Unclear) Change() time.Time {
	change, _ := u.Later.ZoneBounds()
	return change
}

// Wall returns what the clock of t's zone shows at t.
func Wall(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// Place returns the one moment at which a zone's clock shows a wall time, or
// else the two that may be meant.
func Place(wall time.Time, zone *time.Location) (time.Time, *Unclear) {
	atOffsetOf := func(near time.Time) time.Time {
		_, offset := near.In(zone).Zone()
		return wall.Add(-time.Duration(offset) * time.Second).In(zone)
	}
	before, after := atOffsetOf(wall.Add(-day)), atOffsetOf(wall.Add(day))
	switch fitsBefore, fitsAfter := Wall(before).Equal(wall), Wall(after).Equal(wall); {
	case before.Equal(after), fitsBefore && !fitsAfter:
		return before, nil
	case fitsAfter && !fitsBefore:
		return after, nil
	case fitsBefore:
		return time.Time{}, &Unclear{Wall: wall, Earlier: before, Later: after}
	}
	return time.Time{}, &Unclear{Wall: wall, Skipped: true, Earlier: after, Later: before}
}

// DayStart returns the first moment of the day that is some days after t's, in
// t's zone. Where clocks change at midnight, that may be 01:00.
func DayStart(t time.Time, days int) time.Time {
	return firstOf(Wall(t).Truncate(day).AddDate(0, 0, days), t.Location())
}

func firstOf(date time.Time, zone *time.Location) time.Time {
	start, unclear := Place(date, zone)
	switch {
	case unclear == nil:
		return start
	case unclear.Skipped:
		return unclear.Change()
	}
	return unclear.Earlier
}

// Exact writes a time as one word with its offset, which [Parse] reads.
func Exact(t time.Time) string { return t.Format("2006-01-02T" + clockLayout(t) + "Z07:00") }

// Text writes a time as "Mon 2026-12-21 07:00", which [Parse] reads.
func Text(t time.Time) string { return t.Format("Mon 2006-01-02 ") + Clock(t) }

// Clock writes a time of day, with its offset if the clock shows it twice.
func Clock(t time.Time) string {
	if _, twice := Place(Wall(t), t.Location()); twice != nil {
		return t.Format(clockLayout(t) + "-07:00")
	}
	return t.Format(clockLayout(t))
}

func clockLayout(t time.Time) string {
	if t.Second() != 0 {
		return time.TimeOnly
	}
	return "15:04"
}
