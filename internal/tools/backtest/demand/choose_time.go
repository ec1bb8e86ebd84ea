package demand

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// chooseTime sets the time columns, from their names if given.
func (l *layout) chooseTime(names string, log *Log) error {
	var err error
	if names != "" {
		l.times, err = l.findAll(names, "--time")
	} else {
		l.times, err = l.guessTime(log)
	}
	if err != nil {
		return err
	}
	inParts := len(l.times) == 3 && names == ""
	l.times = l.complete(l.times, inParts)
	first := l.columns[l.times[0]]
	switch alone := len(l.times) == 1 || inParts && len(l.times) == 3; {
	case names != "" || !alone:
	case first.timed == 0 || inParts:
		l.warnOfUnreadClock(log)
	default:
		l.warnOfFixedClock(log)
	}
	return nil
}

// complete adds the columns that belong to a time: a date's time of day, a
// time of day's date, and AM or PM. inParts says that it is year, month and day.
func (l *layout) complete(times []int, inParts bool) []int {
	switch first := l.columns[times[0]]; {
	case len(times) == 2 && first.holdsClocks():
		slices.Reverse(times)
	case len(times) == 1 && first.holdsClocks():
		if date := l.nearest(times[0], func(c column) bool { return c.holdsDates() && c.lacksClock() }); date >= 0 {
			times = []int{date, times[0]}
		}
	case len(times) == 1 && first.lacksClock(), inParts:
		if clock := l.nearest(times[len(times)-1], column.isTimeOfDay); clock >= 0 {
			times = append(times, clock)
		}
	}
	// Only a neighbour counts, because a column of states may be all AM for Amazonas.
	if next := slices.Max(times) + 1; next < len(l.columns) {
		c, before := l.columns[next], l.columns[next-1]
		if c.halves > 0 && c.halves == c.filled && before.clocks+before.timed > 0 {
			times = append(times, next)
		}
	}
	return times
}

// warnOfFixedClock points out dates that are all stamped with one or two times,
// as local midnight is in UTC, beside a column of times of day.
func (l *layout) warnOfFixedClock(log *Log) {
	const enough = 6
	clocks := map[string]bool{}
	for _, r := range l.data {
		_, clock := cutClock(plain(r.field(l.times[0])))
		clocks[clock] = true
	}
	if beside := l.nearest(l.times[0], column.isTimeOfDay); beside >= 0 && len(clocks) <= 2 && len(l.data) >= enough {
		names := l.labels([]int{l.times[0], beside})
		log.warn("column %q has the same time of day throughout, and %q was not used; --time %q takes the time from it", names[0], names[1], strings.Join(names, ","))
	}
}

// warnOfUnreadClock points out numbers that are named like a time of day. They
// are not guessed at, since 9.30 may be 09:30 or 09:18, and 9 the hour that ends then.
func (l *layout) warnOfUnreadClock(log *Log) {
	for i, c := range l.columns {
		if c.holdsNumbers() && !slices.Contains(l.times, i) && mentions(c.name, clockWords) && !mentions(c.name, spanWords) && amountRank(c.name) <= 0 {
			log.warn("column %q may hold the time of day, and was not used; --time %q reads 930 and 9.30 as 09:30, and 9 as 09:00",
				c.label, strings.Join(append(l.labels(l.times), c.label), ","))
			return
		}
	}
}

func (c column) isTimeOfDay() bool {
	namesMoment := mentions(c.name, startWords) || mentions(c.name, endWords)
	if mentions(c.name, durationWords) || mentions(c.name, spanWords) && !namesMoment {
		return false
	}
	return c.holdsClocks() || c.holdsNumbers() && slices.Contains(hourWords, fold(c.name))
}

// nearest returns the matching column with the likeliest name, and among
// equals the closest to another column. It returns -1 if none matches.
func (l *layout) nearest(to int, match func(column) bool) int {
	best, bestScore := -1, 0
	ends := timeRank(l.columns[to].name) < 0
	for i, c := range l.columns {
		score := -2 * max(i-to, to-i)
		if i > to {
			score++
		}
		if (timeRank(c.name) < 0) == ends {
			score += 2 * len(l.columns)
		}
		if i != to && match(c) && (best < 0 || score > bestScore) {
			best, bestScore = i, score
		}
	}
	return best
}

// holdsTimes reports whether a column has dates, or numbers that stand for dates by its name.
func (c column) holdsTimes() bool {
	namesMoment := mentions(c.name, startWords) || mentions(c.name, endWords) || slices.Contains(words(c.name), "created")
	namesTime := namesMoment || mentions(c.name, timeWords) && !mentions(c.name, spanWords)
	other := namesOther(c.name)
	namesNumber := amountRank(c.name) > 0 || mentions(c.name, meterWords) || other != "" && other != aLabel
	return c.holdsDates() || c.mostly(c.coded) && namesTime && !namesNumber && !slices.Contains(yearWords, fold(c.name))
}

func (l *layout) guessTime(log *Log) ([]int, error) {
	named := func(list []string) int {
		return slices.IndexFunc(l.columns, func(c column) bool { return c.filled > 0 && slices.Contains(list, fold(c.name)) })
	}
	candidates := l.where(column.holdsTimes)
	if len(candidates) == 0 && named(yearWords) >= 0 {
		parts := []int{named(yearWords), named(monthWords), named(dayWords), -1}
		return parts[:slices.Index(parts, -1)], nil
	}
	if len(candidates) == 0 {
		candidates = l.where(func(c column) bool { return c.mostly(c.sure) && amountRank(c.name) == 0 })
	}
	if len(candidates) == 0 {
		return nil, fmt.Errorf("no column holds dates: name one with --time (%s)", l.listColumns())
	}
	best := l.best(candidates, func(c column) int {
		rank := 4*timeRank(c.name) + min(c.timed+c.midnights, 1) + min(c.timed, 1)
		if timeRank(c.name) > 0 && mentions(c.name, pluggedWords) {
			rank++ // plugging in comes before charging starts
		}
		return rank
	})
	if len(best) > 1 {
		log.warn("the time could be in any of %s; took the first, and --time chooses another", quoteAll(l.labels(best)))
	}
	return best[:1], nil
}

// timeText joins the columns of a time. A date that has its time of day beside
// it gives up its own, and a time of day gives up a date that stands for none.
func (l *layout) timeText(r record, columns []int) string {
	joined := ""
	for n, i := range columns {
		c, text := &l.columns[i], plain(r.field(i))
		clockFollows := n+1 < len(columns) && l.columns[columns[n+1]].halves == 0
		if clockFollows && c.timed+c.midnights > 0 {
			text, _ = cutClock(text)
		} else if c.holdsClocks() && c.dayless > 0 {
			_, text = cutClock(text)
		}
		if n == 0 {
			joined = text
		} else if text != "" {
			joined = strings.TrimSpace(joined + " " + text)
		}
	}
	return joined
}

// cutClock splits a date from the time of day after it.
func cutClock(text string) (date, clock string) {
	if code := codeOf(text); code != nil {
		s, _ := code.read(text)
		day, _ := s.date(YMD)
		return day.Format(time.DateOnly), day.Add(s.clock).Format(time.TimeOnly)
	}
	before, _, found := strings.Cut(text, ":")
	if !found {
		return text, text
	}
	before = strings.TrimRight(before, "0123456789")
	return strings.TrimRight(before, "T ,"), text[len(before):]
}

// readStarts reads the sample's times, by which the other columns are judged.
func (l *layout) readStarts(options Options) {
	var times *timeReader
	l.starts, times = l.readTimes(l.times, options)
	if times != nil {
		l.resolution, l.order = times.resolution, times.order
	}
	for n, start := range l.starts {
		if start.Line != 0 {
			l.byTime = append(l.byTime, n)
		}
	}
	slices.SortStableFunc(l.byTime, func(a, b int) int { return cmp.Compare(l.starts[a].Milli, l.starts[b].Milli) })
}

// startAtDeparture takes a departure as the time if most rows have it before
// the time that was guessed. Such rows are journeys, and not stays.
func (l *layout) startAtDeparture(options Options, log *Log) {
	for i, c := range l.columns {
		isDeparture := mentions(c.name, departureWords) && !isQualified(c.name) && c.holdsTimes()
		if !isDeparture || slices.Contains(l.times, i) {
			continue
		}
		columns := l.complete([]int{i}, false)
		if len(columns) == 1 && c.lacksClock() && l.resolution == ByTime {
			continue
		}
		departures, _ := l.readTimes(columns, options)
		earlier := 0
		for _, n := range l.byTime {
			if departures[n].Line != 0 && departures[n].Milli < l.starts[n].Milli {
				earlier++
			}
		}
		if 2*earlier > len(l.byTime) {
			log.warn("took %q as the time because it comes before %q; --time chooses another", c.label, l.columns[l.times[0]].label)
			l.times, l.byTime = columns, nil
			l.readStarts(options)
			return
		}
	}
}

// readTimes reads some columns of the sample as times. Where the order of day
// and month is open it takes one, since only the whole file can settle that.
// The reader is nil if they are no times.
func (l *layout) readTimes(columns []int, options Options) ([]Row, *timeReader) {
	cells := make([]cell, len(l.data))
	for n, r := range l.data {
		cells[n] = newCell(r.line, l.timeText(r, columns), "", "")
	}
	filled := slices.DeleteFunc(slices.Clone(cells), func(c cell) bool { return c.time() == "" })
	options.DateOrder = cmp.Or(options.DateOrder, l.order)
	times, err := decideTimes(filled, options, nil)
	if err != nil {
		options.DateOrder = DMY
		times, err = decideTimes(filled, options, nil)
	}
	rows := make([]Row, len(cells))
	if err != nil {
		return rows, nil
	}
	for n, c := range cells {
		rows[n], _ = times.read(c)
	}
	return rows, times
}
