package demand

import (
	"fmt"
	"time"
)

// orderVotes gathers what a column of dates says about their order.
type orderVotes struct {
	readable          int
	first, unreadable witness
	// ordered is the first date whose meaning depends on the order, and
	// separator is what stands between its parts.
	ordered   witness
	separator byte
	named     bool // the months have names
	// swappable is the first that is two different days as DMY and as MDY.
	swappable witness

	dmy, mdy, ymd orderTrial
}

// orderTrial is how a column fares in one order.
type orderTrial struct {
	// misfit is the first date that needs another order.
	misfit           witness
	earliest, latest time.Time
}

func (t *orderTrial) add(c cell, day time.Time, fits bool) {
	if !fits {
		t.misfit.note(c.time(), c.line)
		return
	}
	if t.earliest.IsZero() || day.Before(t.earliest) {
		t.earliest = day
	}
	if day.After(t.latest) {
		t.latest = day
	}
}

func (t *orderTrial) fits() bool          { return !t.misfit.seen() }
func (t *orderTrial) span() time.Duration { return t.latest.Sub(t.earliest) }

func (v *orderVotes) add(c cell) {
	s, ok := parseStamp(c.time())
	asDMY, dmy := s.date(DMY)
	if ok && s.ordered() {
		asMDY, mdy := s.date(MDY)
		asYMD, ymd := s.date(YMD)
		if ok = dmy || mdy || ymd; ok {
			v.dmy.add(c, asDMY, dmy)
			v.mdy.add(c, asMDY, mdy)
			v.ymd.add(c, asYMD, ymd)
			v.ordered.note(c.time(), c.line)
			v.separator, v.named = s.separator, s.month > 0
		}
		if dmy && mdy && !asDMY.Equal(asMDY) {
			v.swappable.note(c.time(), c.line)
		}
	} else {
		ok = ok && dmy
	}
	if !ok {
		v.unreadable.note(c.time(), c.line)
		return
	}
	v.readable++
	v.first.note(c.time(), c.line)
}

// verdict returns the one order that the column allows.
func (v *orderVotes) verdict() (DateOrder, error) {
	order, trial := DMY, &v.dmy
	if !v.dmy.fits() {
		order, trial = MDY, &v.mdy
	}
	switch both := v.dmy.fits() && v.mdy.fits() && v.swappable.seen(); {
	case !trial.fits() && v.ymd.fits():
		return YMD, nil
	case !trial.fits():
		return "", fmt.Errorf("the dates mix orders: %v and %v; correct the file, or pass --date-order dmy or --date-order mdy to skip the rows that disagree",
			v.dmy.misfit, v.mdy.misfit)
	case v.yearMayLead(trial):
		return "", fmt.Errorf("the year of %v could stand first or last: pass --date-order dmy, --date-order mdy or --date-order ymd", v.ordered)
	case both:
		return "", fmt.Errorf("%v could have the day or the month first, and no other row settles it: pass --date-order dmy or --date-order mdy", v.swappable)
	}
	return order, nil
}

// yearMayLead reports whether two-digit years could stand first. Most such
// dates can be read both ways, but mistaking days for years scatters a log over
// decades, so the reading with the year last stands unless it is the wider one.
func (v *orderVotes) yearMayLead(yearLast *orderTrial) bool {
	if !v.ymd.fits() {
		return false
	}
	return v.ymd.span() < yearLast.span()/2 || v.ymd.span() <= yearLast.span() && v.separator == '-' && !v.named
}
