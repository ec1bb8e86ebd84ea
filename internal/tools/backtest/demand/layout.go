package demand

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// layout is where a file keeps its times and amounts.
type layout struct {
	header  record // of line zero if there is none
	columns []column
	width   int // the usual number of fields in a row
	times   []int
	amount  int
}

// cell holds the text of one row's time and amount.
type cell struct {
	text      string
	line      int32
	timeEnd   uint16
	saysTotal bool // a field of the row speaks of a total
}

// maxTimeText is longer than any time that can be read.
const maxTimeText = 200

func (c cell) time() string   { return c.text[:c.timeEnd] }
func (c cell) amount() string { return c.text[c.timeEnd:] }

func findLayout(sample []record, options Options, log *Log) (*layout, error) {
	if len(sample) == 0 {
		return nil, errors.New("the file has no rows")
	}
	first := firstDataRow(sample)
	if first < 0 {
		seen := sample[min(len(sample)-1, 9)]
		return nil, fmt.Errorf("found no data rows: want a date with its year and a number, split by comma, semicolon or tab, but line %d has %s",
			seen.line, quoteAll(seen.fields[:min(len(seen.fields), 6)]))
	}
	data := sample[first:]
	lay := &layout{width: usualWidth(data)}
	lay.header = chooseHeader(sample[:first], lay.width)
	lay.columns = describeColumns(lay.header, data, lay.width)
	if err := lay.checkWidth(data); err != nil {
		return nil, err
	}
	if err := lay.chooseTime(options.Time, log); err != nil {
		return nil, err
	}
	if err := lay.chooseAmount(options.Amount, log); err != nil {
		return nil, err
	}
	log.Source.HeaderLine, log.Source.AmountColumn = int(lay.header.line), lay.columns[lay.amount].label
	log.Source.TimeColumns = lay.labels(lay.times)
	return lay, nil
}

// firstDataRow finds the first record that has values where most records do,
// which sets it apart from a title with a date in it. It returns -1 for none.
func firstDataRow(sample []record) int {
	var valued []record
	for _, r := range sample {
		if countValues(r, nil) >= 2 {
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
	if first := slices.IndexFunc(sample, func(r record) bool { return countValues(r, usual) >= 2 }); first >= 0 {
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
		if r.filled() < 2 || values >= len(names) {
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
func (l *layout) checkWidth(data []record) error {
	if l.header.line == 0 {
		return nil
	}
	var long []record
	for _, r := range data {
		if r.filled() > len(l.header.fields) {
			long = append(long, r)
		}
	}
	if 2*len(long) < len(data) {
		return nil
	}
	return fmt.Errorf("line %d has %d fields but the header on line %d has %d: name every column, and put quotes around values that hold the separator",
		long[0].line, long[0].filled(), l.header.line, len(l.header.fields))
}

// collect reads the whole table and keeps the chosen columns.
func (l *layout) collect(t *table, log *Log) ([]cell, error) {
	var cells []cell
	var uneven, multiline []int
	for {
		r, err := t.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if r.line <= l.header.line {
			continue
		}
		c := l.cell(r)
		if reason := l.unusable(r, c); reason != "" {
			log.skip(reason, r.line, strings.Join(r.fields, string(t.separator)))
			continue
		}
		if len(r.fields) != l.width {
			uneven = append(uneven, int(r.line))
		}
		if t.line > r.line && l.hidesRow(r, t.separator) {
			multiline = append(multiline, int(r.line))
		}
		cells = append(cells, c)
	}
	if uneven != nil {
		log.warn("rows without the usual %d fields were counted, but check that their columns line up: %s", l.width, listLines(uneven))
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
	when := plain(r.field(l.times[0]))
	for _, i := range l.times[1:] {
		when = strings.TrimSpace(when + " " + plain(r.field(i)))
	}
	when = when[:min(len(when), maxTimeText)]
	return cell{
		// The copy lets go of the rest of the line.
		text:      strings.Join([]string{when, plain(r.field(l.amount))}, ""),
		line:      r.line,
		timeEnd:   uint16(len(when)),
		saysTotal: slices.ContainsFunc(r.fields, isTotalLabel),
	}
}

// unusable says why a record is no data row, or returns "".
func (l *layout) unusable(r record, c cell) string {
	switch {
	case l.header.line > 0 && r.field(l.amount) != "" && r.field(l.amount) == l.header.field(l.amount):
		return "the header is repeated"
	case c.saysTotal && !isTime(c.time()):
		return totalRow
	case len(r.fields) > l.width && r.filled() > l.header.filled() && r.filled() >= l.width:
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
