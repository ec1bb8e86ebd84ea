// Package demand reads a demand log: a table with a time and an amount in each
// row, as people save one in text, JSON or a workbook.
//
// The layout is guessed from the first rows, and each format is decided from
// its whole column. Every choice is reported in [Source]. Where two readings
// remain, the error names the flag of "crosspool backtest" that settles it.
package demand

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/values/units"
)

// Log is the content of a demand log.
type Log struct {
	// Rows is never empty, and is in order of time, then of line.
	Rows []Row
	// Total is the exact sum of the rows' amounts, and is below 10^18 tokens.
	Total      units.Count
	Resolution Resolution
	Source     Source
	Skipped    []Skipped
	// Endless counts the rows without a stay, if ends were asked for.
	Endless  Endless
	Warnings []string
}

// Row is one request for capacity. Its amount may be zero.
type Row struct {
	Amount units.Count
	Milli  int64 // Unix time in milliseconds
	Offset int32 // of the file's clock, in seconds east of UTC
	Line   int32
	// Stay is how long after its time the row ended. It is zero if ends were
	// not asked for, and for the rows that [Log.Endless] counts.
	Stay time.Duration
}

// Size returns the amount as a float, for statistics.
func (r Row) Size() float64 { return floatOf(r.Amount) }

// End returns when the row ended, as Unix time in milliseconds, if that is known.
func (r Row) End() (milli int64, known bool) { return r.Milli + r.Stay.Milliseconds(), r.Stay > 0 }

// Clock returns the row's time as the file's clock shows it, labelled UTC.
func (r Row) Clock() time.Time { return time.UnixMilli(r.Milli + 1000*int64(r.Offset)).UTC() }

// Resolution is the finest part of a time that a log gives.
type Resolution string

// The resolutions of a log.
const (
	ByMonth Resolution = "month"
	ByDay   Resolution = "day"
	ByTime  Resolution = "time"
)

// Format is the kind of file that holds a log.
type Format string

// The formats. JSON includes JSON Lines.
const (
	Text     Format = "text"
	JSON     Format = "json"
	Workbook Format = "xlsx"
)

// Source says how a file was read.
type Source struct {
	Format Format `json:"format"`
	// Sheet names the workbook's sheet or the list in JSON, if it has a name.
	Sheet    string `json:"sheet,omitempty"`
	Encoding string `json:"encoding"`
	// Separator is empty unless the format is text.
	Separator string `json:"separator"`
	// HeaderLine is zero for a file without a line of column names.
	HeaderLine   int      `json:"header_line"`
	TimeColumns  []string `json:"time_columns"`
	TimeFormat   string   `json:"time_format"`
	EndColumns   []string `json:"end_columns,omitempty"`
	EndFormat    string   `json:"end_format,omitempty"`
	AmountColumn string   `json:"amount_column"`
	AmountFormat string   `json:"amount_format"`
	// Unit is that of the rows' amounts, if it is known.
	Unit string `json:"unit,omitempty"`
	// ConvertedFrom is the file's own unit, if that is another.
	ConvertedFrom string `json:"converted_from,omitempty"`
}

// Skipped lists the rows that were left out for one reason.
type Skipped struct {
	Reason string `json:"reason"`
	// Example is the offending text on the first of Lines.
	Example string `json:"example,omitempty"`
	Lines   []int  `json:"lines"`
}

// String gives the reason and the first few lines.
func (s Skipped) String() string {
	text := s.Reason + ": " + listLines(s.Lines)
	if s.Example != "" {
		text += fmt.Sprintf(" (%q)", s.Example)
	}
	return text
}

// Read reads a whole log, keeping only the chosen columns.
func Read(r io.Reader, options Options) (*Log, error) {
	log := new(Log)
	if err := withTable(r, options, log, func(t *table) error { return log.read(t, options) }); err != nil {
		return nil, err
	}
	return log, nil
}

func (l *Log) read(t *table, options Options) error {
	lay, err := findLayout(t, options, l)
	if options.Encoding.name == "" && misdecoded(t) {
		if err != nil {
			return errors.New(encodingAdvice) // any other advice would rest on garbled names
		}
		l.warn("%s", encodingAdvice)
	}
	if err != nil {
		return err
	}
	cells, err := lay.collect(t, l)
	if err != nil {
		return err
	}
	l.Source.Format, l.Source.Sheet, l.Source.Separator = t.format, t.name, separatorName(t.separator)
	l.Source.Encoding = cmp.Or(options.Encoding.name, t.encoding())
	times, err := decideTimes(cells, options, l.Source.TimeColumns)
	if err != nil {
		return err
	}
	amounts, err := lay.decideAmounts(cells, options, l)
	if err != nil {
		return err
	}
	ends, err := lay.decideEnds(cells, times, options, l)
	if err != nil {
		return err
	}
	if err := l.fill(cells, times, amounts, ends); err != nil {
		return err
	}
	if name := l.Source.TimeColumns[0]; mentions(name, weekWords) && l.Resolution == ByMonth && !namesDay(cells[0].time()) {
		return fmt.Errorf("column %q seems to number weeks, as in %q, which would be read as months: write each week's first day, or choose another column with --time",
			name, clip(cells[0].time()))
	}
	l.warnOfGap()
	l.warnOfSizes(options)
	return nil
}

func namesDay(text string) bool {
	s, ok := parseStamp(text)
	return ok && s.parts == 3
}

// fill reads every cell in the formats that were decided. ends may be nil.
func (l *Log) fill(cells []cell, times *timeReader, amounts *amountReader, ends *endReader) error {
	l.Rows = make([]Row, 0, len(cells))
	for _, c := range l.dropTotals(cells, *amounts) {
		amount, problem := amounts.read(c)
		if problem != "" {
			l.skip(problem, c.line, strings.ReplaceAll(c.amount(), termBreak, " and "))
			continue
		}
		row, ok := times.read(c)
		if !ok {
			l.skip("the time cannot be read", c.line, c.time())
			continue
		}
		// Both terms are below the ceiling, which is far below 2^128.
		if l.Total, _ = l.Total.Add(amount); l.Total.Cmp(units.Ceiling) >= 0 {
			return fmt.Errorf("line %d takes the total to 10^18 or more: give the amounts in a larger unit", c.line)
		}
		row.Amount = amount
		if ends != nil {
			row.Stay = ends.read(c, row)
		}
		l.Rows = append(l.Rows, row)
	}
	if len(l.Rows) == 0 {
		return l.noRows()
	}
	amounts.finish(l)
	times.finish(l)
	if ends != nil {
		ends.finish(l)
	}
	slices.SortFunc(l.Rows, func(a, b Row) int { return cmp.Or(cmp.Compare(a.Milli, b.Milli), cmp.Compare(a.Line, b.Line)) })
	return nil
}

func (l *Log) noRows() error {
	text := "no row has both a time and an amount"
	for _, s := range l.Skipped {
		text += "; " + s.String()
	}
	return errors.New(text + "; choose other columns with --time and --amount")
}

// warnOfGap points out what may be a mistyped year, which would stretch the
// log and so dilute its mean demand.
func (l *Log) warnOfGap() {
	const year = 367 * 24 * 3600 * 1000
	span := l.Rows[len(l.Rows)-1].Milli - l.Rows[0].Milli
	for i, after := range l.Rows[1:] {
		before := l.Rows[i]
		if gap := after.Milli - before.Milli; gap > year && gap > span/2 {
			l.warn("there are no rows from %s (line %d) to %s (line %d); the gap lowers the mean demand, so check those dates",
				before.Clock().Format(time.DateOnly), before.Line, after.Clock().Format(time.DateOnly), after.Line)
		}
	}
}

func (l *Log) skip(reason string, line int32, example string) {
	i := slices.IndexFunc(l.Skipped, func(s Skipped) bool { return s.Reason == reason })
	if i < 0 {
		i = len(l.Skipped)
		l.Skipped = append(l.Skipped, Skipped{Reason: reason, Example: clip(example)})
	}
	l.Skipped[i].Lines = append(l.Skipped[i].Lines, int(line))
}

func (l *Log) warn(format string, args ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}

// listLines names the first few of some line numbers.
func listLines(lines []int) string {
	const shown = 10
	if len(lines) == 1 {
		return fmt.Sprint("line ", lines[0])
	}
	text := "lines " + strings.ReplaceAll(strings.Trim(fmt.Sprint(lines[:min(shown, len(lines))]), "[]"), " ", ", ")
	if len(lines) > shown {
		text += fmt.Sprintf(" and %d more", len(lines)-shown)
	}
	return text
}

// clip shortens a cell for a message.
func clip(text string) string {
	const longest = 60
	if runes := []rune(text); len(runes) > longest {
		return string(runes[:longest]) + "…"
	}
	return text
}
