package demand

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// column counts the kinds of value that the sample has in one column.
type column struct {
	position int    // from 0
	name     string // from the header
	label    string // the name, or the position if there is none

	// unit is from the header, and unitInCells the first word that follows a number.
	unit, unitInCells string

	filled, dates, clocks, halves, numbers int
	// suffixed counts the numbers with a unit, and units the cells that are one.
	suffixed, units int
	// timed counts the dates with a time of day, and midnights those stamped 00:00.
	timed, midnights int
	// dayless counts the dates that only carry a time of day.
	dayless int
	// coded counts the numbers that could stand for a date, and sure those
	// that could hardly be anything else.
	coded, sure int
	// counts is set if the column numbers its rows.
	counts bool
	// values has the number in each record, or NaN.
	values []float64
	mark   DecimalMark
}

func (c column) mostly(n int) bool  { return n > 0 && 2*n >= c.filled }
func (c column) holdsDates() bool   { return c.mostly(c.dates) }
func (c column) holdsClocks() bool  { return c.mostly(c.clocks) }
func (c column) lacksClock() bool   { return 10*c.timed <= c.midnights }
func (c column) holdsNumbers() bool { return c.mostly(c.numbers) }

func describeColumns(header record, data []record, width int) []column {
	columns := make([]column, max(width, len(header.fields)))
	for i := range columns {
		c := &columns[i]
		c.name = strings.Join(strings.Fields(header.field(i)), " ")
		if c.label = c.name; c.name == "" {
			c.label = fmt.Sprint("column ", i+1)
		}
		c.position, c.unit = i, unitIn(c.name)
		c.readValues(data)
		c.counts = len(data) > 2
		start, _ := strconv.Atoi(data[0].field(i))
		for n, r := range data {
			c.counts = c.counts && start <= 1 && r.field(i) == strconv.Itoa(start+n)
			c.add(plain(r.field(i)))
		}
		if c.dayless > 0 && c.dayless == c.dates {
			c.clocks, c.dates, c.timed, c.midnights = c.clocks+c.dates, 0, 0, 0
		}
	}
	return columns
}

func (c *column) add(text string) {
	if text == "" {
		return
	}
	c.filled++
	if isNumber(text) {
		n, _ := parseNumber(text)
		c.numbers, c.unitInCells = c.numbers+1, cmp.Or(c.unitInCells, n.unit)
		c.suffixed += min(1, len(n.unit))
	}
	if knownUnit(text) != "" {
		c.units++
	}
	if strings.EqualFold(text, "am") || strings.EqualFold(text, "pm") {
		c.halves++
	}
	if code := codeOf(text); code != nil {
		c.coded++
		if code.distinctive {
			c.sure++
		}
		s, _ := code.read(text)
		c.addClock(s)
	}
	if s, ok := parseStamp(text); ok && s.parts == 0 {
		c.clocks++
	} else if isDate(text) {
		c.dates++
		if s.onNoDay() {
			c.dayless++
		}
		c.addClock(s)
	}
}

func (c *column) addClock(s stamp) {
	if s.clock != 0 {
		c.timed++
	} else if s.hasClock {
		c.midnights++
	}
}

// readValues reads a column closely enough to judge it by.
func (c *column) readValues(data []record) {
	var votes markVotes
	for _, r := range data {
		votes.add(plain(r.field(c.position)), 1)
	}
	c.mark, _ = votes.verdict()
	c.mark = cmp.Or(c.mark, Point)
	for _, r := range data {
		c.values = append(c.values, approximate(plain(r.field(c.position)), c.mark))
	}
}

// findAll resolves one name, or several joined by commas or plus signs.
func (l *layout) findAll(names, flag string) ([]int, error) {
	parts := strings.FieldsFunc(names, func(r rune) bool { return r == ',' || r == '+' })
	if i, err := l.find(names, flag); err == nil || len(parts) < 2 {
		return []int{i}, err
	}
	found := make([]int, len(parts))
	for n, part := range parts {
		var err error
		if found[n], err = l.find(part, flag); err != nil {
			return nil, err
		}
	}
	return found, nil
}

// find resolves a name as it is written, then as a position, then ignoring
// case and punctuation.
func (l *layout) find(name, flag string) (int, error) {
	name = strings.TrimSpace(name)
	matches := l.where(func(c column) bool { return c.label == name })
	if n, err := strconv.Atoi(name); len(matches) == 0 && err == nil && n >= 1 && n <= len(l.columns) {
		return n - 1, nil
	}
	if len(matches) == 0 && fold(name) != "" {
		matches = l.where(func(c column) bool { return fold(c.name) == fold(name) })
	}
	switch len(matches) {
	case 0:
		return 0, fmt.Errorf("%s: there is no column %q (%s)", flag, name, l.listColumns())
	case 1:
		return matches[0], nil
	}
	return 0, fmt.Errorf("%s: columns %d and %d are both named %q: give the position, as in %s %d", flag, matches[0]+1, matches[1]+1, name, flag, matches[0]+1)
}

func (l *layout) where(match func(column) bool) []int {
	var found []int
	for i, c := range l.columns {
		if match(c) {
			found = append(found, i)
		}
	}
	return found
}

// best returns the candidates of the highest rank.
func (l *layout) best(candidates []int, rank func(column) int) []int {
	top := rank(l.columns[candidates[0]])
	for _, i := range candidates {
		top = max(top, rank(l.columns[i]))
	}
	return slices.DeleteFunc(slices.Clone(candidates), func(i int) bool { return rank(l.columns[i]) < top })
}

func (l *layout) labels(columns []int) []string {
	labels := make([]string, len(columns))
	for n, i := range columns {
		labels[n] = l.columns[i].label
	}
	return labels
}

func (l *layout) listColumns() string {
	if l.header.fields == nil {
		return fmt.Sprintf("there is no header, so give a position from 1 to %d", len(l.columns))
	}
	return "the columns are " + quoteAll(l.labels(l.where(func(c column) bool { return c.name != "" })))
}

func quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(clip(name))
	}
	return strings.Join(quoted, ", ")
}
