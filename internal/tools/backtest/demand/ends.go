package demand

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// Endless counts the rows whose end is not known. They are among the log's rows.
type Endless struct {
	Absent int `json:"absent"`
	// Unreadable includes the ends that lie over a year after their start.
	Unreadable int `json:"unreadable"`
	// NotAfterStart counts the ends at or before their start.
	NotAfterStart int `json:"not_after_start"`
}

// Total is the number of rows whose end is not known.
func (e Endless) Total() int { return e.Absent + e.Unreadable + e.NotAfterStart }

// longestStay is shorter than any stay that ends at a placeholder such as 9999-12-31.
const longestStay = 366 * 24 * time.Hour

// endReader reads the ends in the format decided for them.
type endReader struct {
	// seconds returns the stay that the text of an end stands for, or NaN.
	seconds func(end cell, start Row) float64
	// The lines of the rows without a stay.
	absent, unreadable, early []int
}

// decideEnds returns nil if ends were not asked for.
func (l *layout) decideEnds(cells []cell, starts *timeReader, options Options, log *Log) (*endReader, error) {
	if l.end.columns == nil {
		return nil, nil
	}
	switch span := l.end.span; l.end.kind {
	case endDuration:
		log.Source.EndFormat = "durations"
		if l.columns[l.end.columns[0]].holdsNumbers() {
			log.Source.EndFormat += " in " + unitName(span.unit)
		}
		return &endReader{seconds: func(end cell, _ Row) float64 { return span.seconds(end.time()) }}, nil
	case endClock:
		log.Source.EndFormat = "times of day, within 24 hours of the start"
		return &endReader{seconds: func(end cell, start Row) float64 { return secondsUntil(end.time(), start) }}, nil
	case endTime:
	}
	// Only ends that could be read vote on the format: many may say "ongoing".
	var ends []cell
	for _, c := range cells {
		if end := c.endCell(); end.timeLen > 0 && (isDigit(end.text[0]) || isDate(end.time())) {
			ends = append(ends, end)
		}
	}
	options.DateOrder = cmp.Or(options.DateOrder, starts.order)
	times, err := decideTimes(ends, options, log.Source.EndColumns)
	if err != nil {
		return nil, fmt.Errorf("read the ends, which --end chooses: %w", err)
	}
	log.Source.EndFormat = times.format
	return &endReader{seconds: func(end cell, start Row) float64 {
		times.offset = int(start.Offset) // for an end that has none
		row, ok := times.read(end)
		if !ok {
			return math.NaN()
		}
		return float64(row.Milli-start.Milli) / 1000
	}}, nil
}

// endCell returns a cell whose time is this one's end.
func (c cell) endCell() cell { return cell{text: c.end(), line: c.line, timeLen: c.endLen} }

// secondsUntil returns how long after a start the clock next shows a time of day, or NaN.
func secondsUntil(clock string, start Row) float64 {
	const day = 24 * time.Hour
	s, ok := parseStamp(clock)
	if !ok || s.parts != 0 {
		return math.NaN()
	}
	stay := s.clock - start.Clock().Sub(start.Clock().Truncate(day))
	if stay <= -time.Minute { // an end without seconds may seem a little early
		stay += day
	}
	return stay.Seconds()
}

// read returns a row's stay, or zero.
func (r *endReader) read(c cell, start Row) time.Duration {
	if c.end() == "" {
		r.absent = append(r.absent, int(c.line))
		return 0
	}
	switch seconds := r.seconds(c.endCell(), start); {
	case math.IsNaN(seconds) || seconds > longestStay.Seconds():
		r.unreadable = append(r.unreadable, int(c.line))
	case seconds < 0.001:
		r.early = append(r.early, int(c.line))
	default:
		return time.Duration(math.Round(1000*seconds)) * time.Millisecond
	}
	return 0
}

func (r *endReader) finish(log *Log) {
	log.Endless = Endless{Absent: len(r.absent), Unreadable: len(r.unreadable), NotAfterStart: len(r.early)}
	for _, kind := range []struct {
		problem string
		lines   []int
	}{{"there is no end", r.absent}, {"the end cannot be read", r.unreadable}, {"the end is not after the start", r.early}} {
		if kind.lines != nil {
			log.warn("%s: %s", kind.problem, listLines(kind.lines))
		}
	}
}
