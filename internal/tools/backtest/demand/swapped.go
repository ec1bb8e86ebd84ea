package demand

import "time"

// swapDayMonth exchanges a date's day and month if the day could be a month.
// That is what a program does to 03/04 when it expects the other order, and
// what it cannot do to 13/04.
func swapDayMonth(date time.Time) time.Time {
	year, month, day := date.Date()
	if day > 12 {
		return date
	}
	return time.Date(year, time.Month(day), int(month), 0, 0, 0, 0, time.UTC)
}

// swapCheck compares the order of the rows as they are dated with their order
// once day and month are swapped.
type swapCheck struct {
	asRead, swapped course
	// pastTwelfth is set by a day that cannot have been swapped.
	pastTwelfth bool
	// leap is the row whose distance from the one above swapping shortens most.
	leap     witness
	leapDays int64
}

// course follows a column of dates down the file.
type course struct {
	last, travelled int64 // days
	rises, falls    int
}

// add returns the number of days from the last date.
func (c *course) add(date time.Time) int64 {
	day := date.Unix() / 86400
	step := day - c.last
	switch {
	case c.last == 0:
		step = 0
	case step > 0:
		c.rises++
	case step < 0:
		c.falls, step = c.falls+1, -step
	}
	c.last, c.travelled = day, c.travelled+step
	return step
}

// breaks counts the steps against the file's direction.
func (c *course) breaks() int { return min(c.rises, c.falls) }

func (s *swapCheck) add(date time.Time, c cell) {
	s.pastTwelfth = s.pastTwelfth || date.Day() > 12
	step := s.asRead.add(date)
	saved := step - s.swapped.add(swapDayMonth(date))
	if saved > s.leapDays && date.Day() <= 12 {
		s.leap, s.leapDays = witness{c.time(), c.line}, saved
	}
}

func (s *swapCheck) finish(flagged bool, log *Log) {
	tidier := s.swapped.breaks() < s.asRead.breaks() && 2*s.swapped.travelled < s.asRead.travelled
	switch {
	case !tidier || !s.pastTwelfth:
	case flagged:
		log.warn("the rows are in better order without --swap-day-month")
	default:
		log.warn("day and month look swapped where the day is 12 or less, as in %v: the rows fall into order once they are swapped back, which --swap-day-month does", s.leap)
	}
}
