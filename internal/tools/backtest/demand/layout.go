package demand

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// layout is where a file keeps its times, amounts and ends.
type layout struct {
	header  record // of line zero if there is none
	columns []column
	data    []record // the sample, from its first data row on
	width   int      // the usual number of fields in a row
	typed   bool     // the format fixes the decimal mark of its numbers

	times []int
	// starts is each data record's time, or a Row of line zero if it has none.
	starts []Row
	// byTime lists the data records that have a time, in its order.
	byTime []int
	// resolution and order are those of starts.
	resolution Resolution
	order      DateOrder

	// groupings are the columns whose values repeat, as a charger's name does.
	groupings []int
	// terms add up to the amount. Without any, each row counts as one.
	terms []term
	// unitColumn gives each row's unit, or is -1.
	unitColumn int
	end        ending
}

// cell holds the text of one row's time, end and amount.
type cell struct {
	text            string
	line            int32
	timeLen, endLen uint8
	saysTotal       bool // a field of the row speaks of a total
}

// maxTimeText is longer than any time that can be read.
const maxTimeText = 200

// termBreak stands between the terms of a cell's amount.
const termBreak = "\x1f"

func newCell(line int32, time, end, amount string) cell {
	time, end = time[:min(len(time), maxTimeText)], end[:min(len(end), maxTimeText)]
	// The copy lets go of the rest of the line.
	return cell{text: strings.Join([]string{time, end, amount}, ""), line: line, timeLen: uint8(len(time)), endLen: uint8(len(end))}
}

func (c cell) time() string   { return c.text[:c.timeLen] }
func (c cell) end() string    { return c.text[c.timeLen:][:c.endLen] }
func (c cell) amount() string { return c.text[c.timeLen:][c.endLen:] }

func findLayout(t *table, options Options, log *Log) (*layout, error) {
	lay, err := findColumns(t, options)
	if err != nil {
		return nil, err
	}
	if err := lay.chooseTime(options.Time, log); err != nil {
		return nil, err
	}
	lay.readStarts(options)
	if options.Time == "" {
		lay.startAtDeparture(options, log)
	}
	if err := lay.chooseAmount(options.Amount, log); err != nil {
		return nil, err
	}
	if err := lay.chooseEnd(options, log); err != nil {
		return nil, err
	}
	log.Source.HeaderLine, log.Source.AmountColumn = int(lay.header.line), lay.formula(lay.terms)
	log.Source.TimeColumns = lay.labels(lay.times)
	return lay, nil
}

// findColumns tells the header from the data, and describes each column.
func findColumns(t *table, options Options) (*layout, error) {
	sample, first := t.sample, 1
	if len(sample) == 0 {
		return nil, errors.New("the file has no rows")
	}
	if !t.named {
		first = firstDataRow(sample, 2)
	}
	if first < 0 && options.Amount == countRows {
		first = firstDataRow(sample, 1)
	}
	if first < 0 {
		seen := sample[min(len(sample)-1, 9)]
		return nil, fmt.Errorf("found no data rows: want a date with its year and a number, split by comma, semicolon or tab, but line %d has %s; --amount %s needs no number",
			seen.line, quoteAll(seen.fields[:min(len(seen.fields), 6)]), countRows)
	}
	lay := &layout{header: sample[0], data: sample[first:], width: usualWidth(sample[first:]), typed: t.separator == 0}
	if !t.named {
		lay.header = chooseHeader(sample[:first], lay.width)
	}
	if lay.typed { // a sheet's row ends at its last value
		lay.width = max(lay.width, len(lay.header.fields))
	}
	lay.columns = describeColumns(lay.header, lay.data, lay.width)
	lay.noteUnitRow(sample[:first])
	return lay, lay.checkWidth()
}

// noteUnitRow takes the columns' units from a row between the header and the data.
func (l *layout) noteUnitRow(above []record) {
	for _, r := range above {
		for i := range l.columns {
			if unit := knownUnit(strings.Trim(r.field(i), "[]()")); r.line > l.header.line && unit != "" {
				l.columns[i].unit = unit
			}
		}
	}
}

// firstDataRow finds the first record that has some values where most records do,
// which sets it apart from a title with a date in it. It returns -1 for none.
func firstDataRow(sample []record, values int) int {
	var valued []record
	for _, r := range sample {
		if countValues(r, nil) >= values {
			valued = append(valued, r)
		}
	}
	if len(valued) == 0 {
		return -1
	}
	width := usualWidth(valued)
	columns := describeColumns(record{}, valued, width)
	usual := func(i int, text string) bool {
		return i < width && (columns[i].holdsDates() && isDate(text) || columns[i].holdsNumbers() && isNumber(text))
	}
	if first := slices.IndexFunc(sample, func(r record) bool { return countValues(r, usual) >= values }); first >= 0 {
		return first
	}
	return slices.IndexFunc(sample, func(r record) bool { return r.line == valued[0].line })
}

// countValues counts the dates and numbers of a record that pass keep, if given.
func countValues(r record, keep func(column int, text string) bool) int {
	n := 0
	for i, text := range r.fields {
		if (isDate(text) || isNumber(text)) && (keep == nil || keep(i, text)) {
			n++
		}
	}
	return n
}

func usualWidth(records []record) int {
	counts, best := map[int]int{}, 0
	for _, r := range records {
		n := len(r.fields)
		if counts[n]++; counts[n] > counts[best] {
			best = n
		}
	}
	return best
}

// chooseHeader picks the column names from the records above the data, among
// which may be titles, export details, group names and units.
func chooseHeader(above []record, width int) record {
	var best record
	bestScore := 0
	for _, r := range above {
		names := map[string]bool{}
		timed, measured := 0, 0
		for _, text := range r.fields[:min(width, len(r.fields))] {
			if text == "" || isDate(text) || isNumber(text) {
				continue
			}
			names[text] = true
			if timeRank(text) > 0 {
				timed = 1
			}
			if amountRank(text) > 0 {
				measured = 1
			}
		}
		values := countValues(r, nil)
		if r.filled() < min(2, width) || values >= len(names) {
			continue
		}
		if score := len(names) + timed + measured - values; score >= bestScore {
			best, bestScore = r, score
		}
	}
	return best
}

// checkWidth refuses a file whose rows usually have more values than the
// header has names, as when decimal commas stand unquoted between commas.
func (l *layout) checkWidth() error {
	if l.header.line == 0 || l.typed {
		return nil
	}
	var long []record
	for _, r := range l.data {
		if r.filled() > len(l.header.fields) {
			long = append(long, r)
		}
	}
	if 2*len(long) < len(l.data) {
		return nil
	}
	return fmt.Errorf("line %d has %d fields but the header on line %d has %d: name every column, and put quotes around values that hold the separator",
		long[0].line, long[0].filled(), l.header.line, len(l.header.fields))
}

// collect reads the whole table and keeps the chosen columns.
func (l *layout) collect(t *table, log *Log) ([]cell, error) {
	var cells []cell
	var uneven, multiline, repeated []int
	seen := recordSet{}
	credits := l.newCredits()
	for r, err := range t.records {
		if err != nil {
			return nil, err
		}
		if r.line <= l.header.line {
			continue
		}
		credits.note(r)
		c := l.cell(r)
		if reason := l.unusable(r, c); reason != "" {
			log.skip(reason, r.line, strings.Join(r.fields, string(cmp.Or(t.separator, ','))))
			continue
		}
		if len(r.fields) != l.width && !l.typed {
			uneven = append(uneven, int(r.line))
		}
		if !l.typed && l.hidesRow(r, t.separator) {
			multiline = append(multiline, int(r.line))
		}
		// With only a date, or only a time and an amount, two requests may well look alike.
		if l.resolution == ByTime && l.width > len(l.times)+1 {
			isNew := seen.add(r)
			if !isNew {
				repeated = append(repeated, int(r.line))
			}
		}
		cells = append(cells, c)
	}
	cells = credits.drop(cells, log)
	if uneven != nil {
		log.warn("rows without the usual %d fields were counted, but check that their columns line up: %s", l.width, listLines(uneven))
	}
	if repeated != nil {
		log.warn("rows that repeat an earlier one in every field still count, so delete any that was exported twice: %s", listLines(repeated))
	}
	if multiline != nil {
		log.warn("a quoted field takes in what look like further rows, which were not counted; check the quotes: %s", listLines(multiline))
	}
	if len(cells) == 0 {
		return nil, log.noRows()
	}
	return cells, nil
}

func (l *layout) cell(r record) cell {
	amount := "1"
	for n, t := range l.terms {
		text := plain(r.field(t.column))
		if l.unitColumn >= 0 && text != "" && isDigit(text[len(text)-1]) {
			text += " " + r.field(l.unitColumn)
		}
		if n > 0 {
			text = amount + termBreak + text
		}
		amount = text
	}
	c := newCell(r.line, l.timeText(r, l.times), l.timeText(r, l.end.columns), amount)
	c.saysTotal = slices.ContainsFunc(r.fields, isTotalLabel)
	return c
}

// unusable says why a record is no data row, or returns "".
func (l *layout) unusable(r record, c cell) string {
	key := l.times[0]
	if len(l.terms) > 0 {
		key = l.terms[0].column
	}
	switch {
	case r.field(key) != "" && r.field(key) == l.header.field(key):
		return "the header is repeated"
	case c.saysTotal && !isTime(c.time()):
		return totalRow
	case !l.typed && len(r.fields) > l.width && r.filled() > l.header.filled() && r.filled() >= l.width:
		return "there are more fields than columns"
	case c.time() == "":
		return "there is no time"
	}
	return ""
}

// hidesRow reports whether a field of several lines holds a row's worth of separators.
func (l *layout) hidesRow(r record, s Separator) bool {
	return slices.ContainsFunc(r.fields, func(text string) bool {
		return strings.Contains(text, "\n") && strings.Count(text, string(s)) >= l.width-1
	})
}
