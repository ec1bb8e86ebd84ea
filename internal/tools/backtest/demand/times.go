package demand

import (
	"fmt"
	"slices"
	"time"
)

// Years outside this range are typing errors or placeholders for "unknown".
const firstPlausibleYear, lastPlausibleYear = 1971, 2099

const dayMillis = 24 * 3600 * 1000

// timeReader reads the time column in the format decided for it.
type timeReader struct {
	parse  func(string) (stamp, bool)
	order  DateOrder
	swap   bool // see [Options.SwapDayMonth]
	zone   *time.Location
	format string // in words

	// What read has seen.
	resolution   Resolution
	offset       int // the latest, for a row that lacks one
	offsets      map[int]bool
	withoutZone  []int
	implausible  []int
	firstStrange witness
	swaps        swapCheck
}

// decideTimes decides the format of the cells' times, which come from some named columns.
func decideTimes(cells []cell, options Options, columns []string) (*timeReader, error) {
	r := &timeReader{parse: parseStamp, order: options.DateOrder, swap: options.SwapDayMonth, zone: options.Zone, resolution: ByMonth, offsets: map[int]bool{}}
	if c := decideCode(cells); c != nil {
		r.parse, r.format = c.read, c.name
		return r, nil
	}
	var votes orderVotes
	for _, c := range cells {
		votes.add(c)
	}
	if 2*votes.readable < len(cells) {
		return nil, fmt.Errorf("most of column %s is not dates, such as %v: choose another with --time, or write them as 2024-01-31 09:30",
			quoteAll(columns), votes.unreadable)
	}
	if !votes.ordered.seen() {
		r.format = fmt.Sprintf("dates such as %q", votes.first.text)
		return r, nil
	}
	if r.order == "" {
		var err error
		if r.order, err = votes.verdict(); err != nil {
			return nil, fmt.Errorf("in column %s, %w", quoteAll(columns), err)
		}
	}
	r.format = fmt.Sprintf("%s, such as %q", r.order.describe(), votes.ordered.text)
	return r, nil
}

// decideCode returns the code that reads the most cells of a column of plain
// numbers, or nil unless it reads nine in ten of them.
func decideCode(cells []cell) *code {
	var numbers []string
	var tried []*code
	for _, c := range cells {
		if text := c.time(); isDigit(text[0]) && parseFloat(text) > 0 {
			numbers = append(numbers, text)
		}
	}
	if 2*len(numbers) < len(cells) {
		return nil
	}
	for _, text := range numbers[:min(len(numbers), sampleLines)] {
		if c := codeOf(text); c != nil && !slices.Contains(tried, c) {
			tried = append(tried, c)
		}
	}
	var best *code
	most := len(numbers) - len(numbers)/10 - 1
	for _, c := range tried {
		fits := 0
		for _, text := range numbers {
			if _, ok := c.read(text); ok {
				fits++
			}
		}
		if fits > most {
			best, most = c, fits
		}
	}
	return best
}

// read returns a row with the cell's time and line.
func (r *timeReader) read(c cell) (Row, bool) {
	s, ok := r.parse(c.time())
	if !ok {
		return Row{}, false
	}
	day, ok := s.date(r.order)
	if !ok {
		return Row{}, false
	}
	if r.swap {
		day = swapDayMonth(day)
	}
	if year := day.Year(); year < firstPlausibleYear || year > lastPlausibleYear {
		r.implausible = append(r.implausible, int(c.line))
		r.firstStrange.note(c.time(), c.line)
		if year < 100 {
			day = day.AddDate(2000, 0, 0)
		}
	} else {
		r.swaps.add(day, c)
	}
	if s.hasClock && s.clock != 0 {
		r.resolution = ByTime
	} else if r.resolution == ByMonth && day.Day() != 1 {
		r.resolution = ByDay
	}
	t := r.place(day.Add(s.clock), s, c.line)
	return Row{Milli: t.UnixMilli(), Offset: int32(r.offset), Line: c.line}, true
}

// place finds the instant that a clock reading stands for, and sets r.offset.
func (r *timeReader) place(clock time.Time, s stamp, line int32) time.Time {
	switch {
	case s.hasOffset:
		r.offset, r.offsets[s.offset] = s.offset, true
	case r.zone != nil:
		year, month, day := clock.Date()
		_, r.offset = time.Date(year, month, day, clock.Hour(), clock.Minute(), clock.Second(), 0, r.zone).Zone()
	default:
		r.withoutZone = append(r.withoutZone, int(line))
	}
	t := clock.Add(-time.Duration(r.offset) * time.Second)
	if r.zone != nil {
		_, r.offset = t.In(r.zone).Zone()
	}
	return t
}

// finish reports on the rows read, which are still in the order of their lines.
func (r *timeReader) finish(log *Log) {
	log.Resolution, log.Source.TimeFormat = r.resolution, r.format
	if r.swap {
		log.Source.TimeFormat += ", with day and month swapped where the day is 12 or less"
	}
	r.swaps.finish(r.swap, log)
	if r.zone != nil {
		log.Source.TimeFormat += ", shown in " + r.zone.String()
	} else if len(r.offsets) == 1 && r.offsets[0] && r.resolution == ByTime {
		log.Source.TimeFormat += ", shown in UTC (--zone gives local hours)"
	}
	if len(r.offsets) > 0 && r.withoutZone != nil {
		log.warn("some times have an offset from UTC and some do not; those without took that of the row above, or UTC, and --zone sets it: %s", listLines(r.withoutZone))
	}
	if len(r.offsets) > 4 {
		log.warn("the times have %d different offsets from UTC; if 08:00-09:00 stands for a period, keep only its start", len(r.offsets))
	}
	if r.implausible == nil {
		return
	}
	text := fmt.Sprintf("implausible dates, such as %v, still count: %s; a year below 100 is read as 20xx", r.firstStrange, listLines(r.implausible))
	if moved := r.gather(log.Rows); moved > 0 {
		text += fmt.Sprintf("; %d lay over a year from the other rows and moved to the log's first or last day", moved)
	}
	log.warn("%s", text)
}

// gather moves the implausible rows that lie far outside the span of the others
// to its nearer end, keeping their time of day. Left alone, one would stretch the
// log over centuries and bring its mean demand to nothing.
func (r *timeReader) gather(rows []Row) (moved int) {
	var strange []*Row
	var first, last int64
	found := false
	for i := range rows {
		switch row := &rows[i]; {
		case len(strange) < len(r.implausible) && int(row.Line) == r.implausible[len(strange)]:
			strange = append(strange, row)
		case found:
			first, last = min(first, row.Milli), max(last, row.Milli)
		default:
			first, last, found = row.Milli, row.Milli, true
		}
	}
	for _, row := range strange {
		if days := (min(max(row.Milli, first), last) - row.Milli) / dayMillis; found && max(days, -days) > 366 {
			row.Milli += days * dayMillis
			moved++
		}
	}
	return moved
}
