package demand

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// ending is a way to tell when each row ended.
type ending struct {
	columns []int
	kind    endKind
	span    spanFormat // of a duration
	// guessedUnit is set if only the size of a duration's numbers gave their unit.
	guessedUnit bool
	rank        int
	// typical is the sample's median stay in seconds, and total their sum.
	typical, total float64
}

type endKind int

const (
	endTime  endKind = iota
	endClock         // a time of day, on the day of the start or the next
	endDuration
)

// How well a column tells the time that a vehicle was plugged in.
const (
	notAnEnd = iota
	someLaterTime
	chargingDuration
	someDuration
	chargingEnd
	pluggedDuration
	someEnd
	unplugged
)

// chooseEnd sets how ends are read, if they are asked for.
func (l *layout) chooseEnd(options Options, log *Log) (err error) {
	switch {
	case options.End != "":
		l.end, err = l.findEnd(options)
	case options.FindEnd:
		l.end, err = l.guessEnd(options, log)
	default:
		return nil
	}
	if err != nil {
		return err
	}
	log.Source.EndColumns = l.labels(l.end.columns)
	if name := log.Source.EndColumns[0]; l.end.guessedUnit {
		log.warn("%q gives no unit, and was read as %s by its size; --end %q sets one of h, min, s and ms", name, unitName(l.end.span.unit), name+":min")
	}
	return nil
}

// findEnd resolves --end.
func (l *layout) findEnd(options Options) (ending, error) {
	if colon := strings.LastIndexByte(options.End, ':'); colon >= 0 {
		if unit := timeUnits[strings.ToLower(options.End[colon+1:])]; unit != 0 {
			i, err := l.find(options.End[:colon], "--end")
			return l.asDuration(i, unit), err
		}
	}
	columns, err := l.findAll(options.End, "--end")
	if err != nil {
		return ending{}, err
	}
	e := l.ending(columns, options)
	if !(e.typical > 0) {
		return e, fmt.Errorf("--end: most of %s is neither a time after the row's start nor a duration (%s)", quoteAll(l.labels(e.columns)), l.listColumns())
	}
	return e, nil
}

func (l *layout) guessEnd(options Options, log *Log) (ending, error) {
	var found []ending
	for i, c := range l.columns {
		taken := slices.Contains(l.times, i) || slices.ContainsFunc(l.terms, func(t term) bool { return t.column == i && !c.namesDuration() })
		if taken || !c.holdsTimes() && !c.holdsClocks() && !c.namesDuration() {
			continue
		}
		e := l.ending([]int{i}, options)
		if e.rank = l.rankEnd(e, c); e.rank != notAnEnd {
			found = append(found, e)
		}
	}
	if found == nil {
		return ending{}, fmt.Errorf("no column tells when each row ended: name an end time or a duration with --end (%s)", l.listColumns())
	}
	best := slices.MaxFunc(found, func(a, b ending) int { return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.total, b.total)) })
	// An end that falls well short of the time plugged in is the end of charging.
	for _, e := range found {
		if best.rank == someEnd && e.rank == pluggedDuration && !e.guessedUnit && e.typical > 1.1*best.typical {
			best = e
		}
	}
	switch name := l.columns[best.columns[0]].label; best.rank {
	case someLaterTime:
		log.warn("took %q as the end because it follows each start; --end chooses another", name)
	case chargingDuration:
		log.warn("%q may be the time spent charging, which understates how long vehicles stayed; --end chooses another", name)
	}
	return best, nil
}

// rankEnd ranks an ending by the name of the column that suggested it, if its values are stays.
func (l *layout) rankEnd(e ending, c column) int {
	const week = 7 * 86400
	named := func(list []string) bool { return mentions(c.name, list) }
	lacksClock := e.kind == endTime && len(e.columns) == 1 && c.lacksClock() && l.resolution == ByTime
	switch {
	case !(e.typical > 0) || lacksClock, named(recordWords), named(qualifierWords), named(idleWords):
		return notAnEnd
	case e.kind == endDuration && fold(c.name) == "totalparkingtime": // in OCPI, the time without charging
		return notAnEnd
	case e.kind == endDuration && (named(pluggedWords) || named(stayWords) && !named(chargeWords)):
		return pluggedDuration
	case e.kind == endDuration && named(chargeWords):
		return chargingDuration
	case e.kind == endDuration:
		return someDuration
	case !named(endWords) && (named(startWords) || e.typical > week || e.kind == endClock):
		return notAnEnd
	case !named(endWords):
		return someLaterTime
	case e.kind == endClock: // which cannot show a stay of over a day
		return chargingEnd
	case named(unplugWords):
		return unplugged
	case named(chargeWords):
		return chargingEnd
	}
	return someEnd
}

// namesDuration reports whether a column's name is one that a duration may have.
func (c column) namesDuration() bool {
	if other := namesOther(c.name); other != "" {
		return other == aDuration
	}
	spans := mentions(c.name, spanWords) || mentions(c.name, pluggedWords) || mentions(c.name, chargeWords)
	timed := mentions(c.name, lapseWords) || timeUnitIn(c.name) != 0
	moment := mentions(c.name, firstWords) || mentions(c.name, endWords) || slices.Contains(words(c.name), "hour")
	return spans && timed && !moment || listed(fold(c.name), bareSpanWords)
}

// ending reads some columns as ends in the way that suits their values.
func (l *layout) ending(columns []int, options Options) ending {
	c := l.columns[columns[0]]
	isClock := c.holdsClocks() && !c.namesDuration()
	if len(columns) == 1 && !c.holdsTimes() && !c.mostly(c.sure) && !isClock {
		return l.asDuration(columns[0], 0)
	}
	e := ending{columns: l.complete(columns, false)}
	if len(e.columns) > 1 && len(columns) == 1 {
		// The start's time of day is not the end's, and its date is only if the stay is short.
		e.columns = slices.DeleteFunc(e.columns, func(i int) bool { return i != columns[0] && slices.Contains(l.times, i) })
	}
	if l.columns[e.columns[0]].holdsClocks() {
		e.kind = endClock
		return e.measure(l, func(n int) float64 { return secondsUntil(l.timeText(l.data[n], e.columns), l.starts[n]) })
	}
	ends, _ := l.readTimes(e.columns, options)
	return e.measure(l, func(n int) float64 {
		if ends[n].Line == 0 || l.starts[n].Line == 0 {
			return math.NaN()
		}
		return float64(ends[n].Milli-l.starts[n].Milli) / 1000
	})
}

// asDuration reads a column as durations, in a unit if given.
func (l *layout) asDuration(i int, unit time.Duration) ending {
	c := l.columns[i]
	e := ending{columns: []int{i}, kind: endDuration, span: spanFormat{unit: unit, mark: c.mark}}
	switch name := fold(c.name); {
	case unit != 0:
	case c.holdsNumbers() && name == "totaltime" && slices.ContainsFunc(l.columns, func(c column) bool { return fold(c.name) == "totalenergy" }):
		e.span.unit = time.Hour // as OCPI has it
	case c.holdsNumbers():
		e.span.unit = timeUnitIn(c.name)
	case strings.Contains(name, "mmss") && !strings.Contains(name, "hmmss"):
		e.span.unit = time.Second
	}
	if e.span.unit == 0 {
		e.span.unit, e.guessedUnit = time.Hour, c.holdsNumbers() && c.unitInCells == ""
	}
	if e.guessedUnit {
		e.span.unit = likelyUnit(median(c.values))
	}
	return e.measure(l, func(n int) float64 { return e.span.seconds(plain(l.data[n].field(i))) })
}

// measure notes the stays that an ending gives the sample.
func (e ending) measure(l *layout, seconds func(record int) float64) ending {
	stays := make([]float64, len(l.data))
	for n := range stays {
		if stays[n] = seconds(n); stays[n] > 0 {
			e.total += stays[n]
		}
	}
	e.typical = median(stays)
	return e
}

// median returns the middle of the numbers that are not zero, or NaN.
func median(values []float64) float64 {
	values = slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return v == 0 || math.IsNaN(v) })
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return values[len(values)/2]
}
