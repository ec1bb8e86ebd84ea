package demand

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/values/units"
)

// Schedule is a table of a calendar's prices or capacities by time. It is read
// from the same kinds of file as a log, but no row that may hold a figure is skipped.
type Schedule struct {
	// Rows is never empty, and is in the order of the file.
	Rows []ScheduleRow
	// Dated is set if the rows have dates, and not only times of day.
	Dated    bool
	Warnings []string
}

// ScheduleRow sets some figures from a time on. Those that it leaves out are nil.
type ScheduleRow struct {
	Line  int
	From  Moment
	Until *Moment
	// Empty and Full are prices, and are both given or neither.
	Capacity, Kilowatts, Empty, Full *units.Count
}

// Moment is a time as a file writes it.
type Moment struct {
	// Date is midnight UTC, or zero if there is only a time of day.
	Date  time.Time
	Clock time.Duration
	// Offset is in seconds east of UTC, and nil unless it is written.
	Offset *int
}

// maxScheduleRows is far more than one offer can hold.
const maxScheduleRows = 100_000

// ReadSchedule reads a schedule whose prices are in money, and whose capacities
// are in the options' TokenUnit.
func ReadSchedule(r io.Reader, money string, options Options) (*Schedule, error) {
	reader := scheduleReader{options: options, money: money}
	err := withTable(r, options, &reader.log, reader.gather)
	if err == nil {
		err = reader.decideMark()
	}
	if err != nil {
		return nil, err
	}
	return reader.read()
}

type scheduleReader struct {
	options Options
	money   string
	log     Log // for its warnings

	columns *scheduleColumns
	records []record
	// pointed is set if the file's format has a decimal point.
	pointed bool
}

// gather keeps the records below the header, less notes and totals.
func (s *scheduleReader) gather(t *table) error {
	s.pointed = t.separator == 0
	var header []string
	for r, err := range t.records {
		if err != nil {
			return err
		}
		r.fields = slices.Clone(r.fields)
		for i, field := range r.fields {
			r.fields[i] = plain(field)
		}
		switch {
		case s.columns == nil:
			if s.columns, err = scheduleColumnsOf(r.fields, s.money, s.options.TokenUnit); err != nil {
				return fmt.Errorf("line %d: %w", r.line, err)
			}
			header = r.fields
		case slices.Equal(r.fields, header):
		case s.columns.isNote(r):
			if err := s.columns.checkUnits(r, s.money, s.options.TokenUnit); err != nil {
				return fmt.Errorf("line %d: %w", r.line, err)
			}
			s.log.warn("line %d has no time, and is left out: %q", r.line, clip(strings.Join(r.fields[:r.filled()], " ")))
		case r.filled() > len(header):
			return fmt.Errorf("line %d has %d fields, and the header has %d; if a comma is the decimal mark, quote the numbers or separate fields with semicolons", r.line, r.filled(), len(header))
		case len(s.records) == maxScheduleRows:
			return fmt.Errorf("the file has over %d rows", maxScheduleRows)
		default:
			s.records = append(s.records, r)
		}
	}
	switch {
	case s.columns == nil:
		return errNoScheduleHeader
	case len(s.records) == 0:
		return errors.New("there are no rows below the header")
	}
	if s.columns.unused != nil {
		s.log.warn("these columns are not read: %s", quoteAll(s.columns.unused))
	}
	return nil
}

func (s *scheduleReader) decideMark() error {
	var votes markVotes
	for _, r := range s.records {
		for _, text := range s.columns.figuresOf(r) {
			votes.add(withoutCurrency(text), r.line)
		}
	}
	mark, _ := votes.verdict()
	if s.options.Decimal = cmp.Or(s.options.Decimal, mark); s.options.Decimal != 0 {
		return nil
	}
	switch {
	case votes.point.seen():
		return fmt.Errorf("the figures mix decimal marks: %v and %v", votes.point, votes.comma)
	case votes.either.seen() && !s.pointed:
		return fmt.Errorf("the mark in %v could separate decimals or thousands: pass --decimal point (1,234.5) or --decimal comma (1.234,5)", votes.either)
	}
	s.options.Decimal = Point
	return nil
}

func (s *scheduleReader) read() (*Schedule, error) {
	times, err := s.decideTimes()
	if err != nil {
		return nil, err
	}
	schedule := &Schedule{Dated: times != nil, Warnings: s.log.Warnings}
	for _, r := range s.records {
		row := ScheduleRow{Line: int(r.line)}
		if err := cmp.Or(s.readTimes(r, times, &row), s.readFigures(r, &row)); err != nil {
			return nil, fmt.Errorf("line %d: %w", r.line, err)
		}
		schedule.Rows = append(schedule.Rows, row)
	}
	return schedule, nil
}

// decideTimes returns the format of the dates, or nil if the rows start with a time of day alone.
func (s *scheduleReader) decideTimes() (*timeReader, error) {
	s.spellHours()
	var dated []cell
	for _, r := range s.records {
		from, until := s.columns.timesOf(r)
		for _, text := range []string{from, until} {
			if isTime(text) && !isTimeOfDay(text) {
				dated = append(dated, newCell(r.line, text, "", ""))
			}
		}
	}
	if dated == nil {
		return nil, nil
	}
	return decideTimes(dated, s.options, []string{s.columns.names[s.columns.from]})
}

var hourSpan = regexp.MustCompile(`^(\d\d?) ?- ?(\d\d?)$`)

// spellHours rewrites hours that are numbered from 0, alone or as in 00-01, as times
// of day. Without a 0 they may as well be numbered from 1.
func (s *scheduleReader) spellHours() {
	from := s.columns.from
	hourOf := func(text string) (int, bool) {
		hour, err := strconv.Atoi(text)
		return hour, err == nil && hour >= 0 && hour <= 24
	}
	startsAtZero := func(r record) bool {
		hour, ok := hourOf(hourSpan.ReplaceAllString(r.field(from), "$1"))
		return ok && hour == 0
	}
	if !slices.ContainsFunc(s.records, startsAtZero) || !mentions(s.columns.names[from], hoursWords) {
		return
	}
	for _, r := range s.records {
		if text := r.field(from); hourSpan.MatchString(text) {
			r.fields[from] = hourSpan.ReplaceAllString(text, "$1:00-$2:00")
		}
		for _, column := range []int{from, s.columns.until} {
			if hour, ok := hourOf(fieldAt(r, column)); ok {
				r.fields[column] = fmt.Sprintf("%02d:00", hour)
			}
		}
	}
}

func (s *scheduleReader) readTimes(r record, times *timeReader, row *ScheduleRow) (err error) {
	from, until := s.columns.timesOf(r)
	if row.From, err = momentOf(from, times); err != nil {
		return err
	}
	if times != nil && row.From.Date.IsZero() {
		return fmt.Errorf("%q has no date, and other rows have one", clip(from))
	}
	if until != "" {
		row.Until = new(Moment)
		*row.Until, err = momentOf(until, times)
	}
	return err
}

var (
	dottedClock = regexp.MustCompile(`^(\d\d?)\.(\d\d)$`)
	wholeHour   = regexp.MustCompile(`(?i)^(\d\d?) ?([ap]m)$`)
)

// timeOfDayIn reads a cell that has a time and no date.
func timeOfDayIn(text string) (stamp, bool) {
	text = wholeHour.ReplaceAllString(dottedClock.ReplaceAllString(text, "$1:$2"), "$1:00 $2")
	if s, ok := parseStamp(text); ok && s.parts > 0 {
		return s, s.onNoDay()
	}
	s, ok := parseStamp("2000-01-01 " + text) // an offset is read only after a date
	return s, ok && s.hasClock && strings.ContainsAny(text, ":h")
}

func isTimeOfDay(text string) bool {
	if !strings.Contains(text, ":") {
		return false // 17.30 may be a number
	}
	_, ok := timeOfDayIn(text)
	return ok
}

func momentOf(text string, times *timeReader) (m Moment, err error) {
	s, ok := timeOfDayIn(text)
	if !ok && times != nil {
		if s, ok = times.parse(text); ok {
			m.Date, ok = s.date(times.order)
		}
		ok = ok && s.parts == 3 && m.Date.Year() >= firstPlausibleYear && m.Date.Year() <= lastPlausibleYear
	}
	if !ok {
		return m, fmt.Errorf("%q is not a time such as 17:00 or 2026-12-21 17:00", clip(text))
	}
	if m.Clock = s.clock; s.hasOffset {
		m.Offset = &s.offset
	}
	return m, nil
}

func (s *scheduleReader) readFigures(r record, row *ScheduleRow) error {
	into := [figures]**units.Count{capacity: &row.Capacity, kilowatts: &row.Kilowatts, emptyPrice: &row.Empty, fullPrice: &row.Full}
	unitOf := [figures]string{capacity: s.options.TokenUnit, kilowatts: "kW", emptyPrice: s.money, fullPrice: s.money}
	for figure, text := range s.columns.figuresOf(r) {
		if text == "" {
			continue
		}
		count, err := s.countOf(text, unitOf[figure])
		if err != nil {
			return fmt.Errorf("%s %q %w", s.columns.names[s.columns.figure[figure]], clip(text), err)
		}
		*into[figure] = &count
	}
	if s.columns.figure[fullPrice] == absent {
		row.Full = row.Empty
	}
	switch {
	case (row.Empty == nil) != (row.Full == nil):
		return errors.New("give both prices, or neither")
	case row.Capacity != nil && row.Kilowatts != nil:
		return errors.New("give a capacity or kW, not both")
	}
	return nil
}

// countOf reads a figure, which may carry its own unit and no other.
func (s *scheduleReader) countOf(text, unit string) (units.Count, error) {
	n, ok := parseNumber(withoutCurrency(text))
	written, per, _ := strings.Cut(n.unit, "/")
	ownUnit := (written == "" || strings.EqualFold(written, unit)) && (per == "" || strings.EqualFold(per, s.options.TokenUnit))
	if !ok || !n.fits(s.options.Decimal) {
		return units.Count{}, errors.New("is not a number with a " + s.options.Decimal.describe())
	}
	count, exact, inRange := n.count(s.options.Decimal)
	switch {
	case !ownUnit || otherMoney(text, s.money) != "":
		return count, errors.New("is not in " + unit)
	case n.negative && !count.IsZero():
		return count, errors.New("is negative")
	case !exact || !inRange:
		return count, errors.New("has over 18 digits before or after the point")
	}
	return count, nil
}

func withoutCurrency(text string) string {
	return strings.TrimSpace(strings.TrimFunc(text, isCurrencySign))
}
