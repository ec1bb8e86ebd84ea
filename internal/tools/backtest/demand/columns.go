package demand

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// column counts the kinds of value that the sample has in one column.
type column struct {
	name  string // from the header
	label string // the name, or the position if there is none

	filled, dates, timed, clocks, halves, numbers int
	// coded counts the numbers that could stand for a date, and sure those
	// that could hardly be anything else.
	coded, sure int
	// counts is set if the column numbers its rows.
	counts bool
}

func (c column) mostly(n int) bool  { return n > 0 && 2*n >= c.filled }
func (c column) holdsDates() bool   { return c.mostly(c.dates) }
func (c column) holdsNumbers() bool { return c.mostly(c.numbers) }

func describeColumns(header record, data []record, width int) []column {
	columns := make([]column, max(width, len(header.fields)))
	for i := range columns {
		c := &columns[i]
		c.name = strings.Join(strings.Fields(header.field(i)), " ")
		if c.label = c.name; c.name == "" {
			c.label = fmt.Sprint("column ", i+1)
		}
		c.counts = len(data) > 2
		start, _ := strconv.Atoi(data[0].field(i))
		for n, r := range data {
			c.counts = c.counts && start <= 1 && r.field(i) == strconv.Itoa(start+n)
			c.add(plain(r.field(i)))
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
		c.numbers++
	}
	if strings.EqualFold(text, "am") || strings.EqualFold(text, "pm") {
		c.halves++
	}
	if code := codeOf(text); code != nil {
		c.coded++
		if code.distinctive {
			c.sure++
		}
		if s, _ := code.read(text); s.hasClock {
			c.timed++
		}
	}
	if s, ok := parseStamp(text); ok && s.parts == 0 {
		c.clocks++
	} else if isDate(text) {
		c.dates++
		if s.hasClock {
			c.timed++
		}
	}
}

// chooseTime sets the time columns, from their names if given.
func (l *layout) chooseTime(names string, log *Log) error {
	var err error
	if names != "" {
		l.times, err = l.findAll(names)
	} else {
		l.times, err = l.guessTime(log)
	}
	if err != nil {
		return err
	}
	// A date and a time of day in two columns belong together, the date first.
	switch first := l.columns[l.times[0]]; {
	case len(l.times) == 2 && first.mostly(first.clocks):
		slices.Reverse(l.times)
	case len(l.times) == 1 && first.mostly(first.clocks):
		if date := l.nearest(l.times[0], func(c column) bool { return c.holdsDates() && c.timed == 0 }); date >= 0 {
			l.times = []int{date, l.times[0]}
		}
	case len(l.times) == 1 && first.timed == 0, len(l.times) == 3 && names == "":
		if clock := l.nearest(l.times[len(l.times)-1], column.isTimeOfDay); clock >= 0 {
			l.times = append(l.times, clock)
		} else if names == "" {
			l.warnOfUnreadClock(log)
		}
	}
	// Only a neighbour counts, because a column of states may be all AM for Amazonas.
	if next := slices.Max(l.times) + 1; next < len(l.columns) && l.columns[next].halves == l.columns[next].filled && l.columns[next].halves > 0 &&
		(l.columns[next-1].clocks > 0 || l.columns[next-1].timed > 0) {
		l.times = append(l.times, next)
	}
	return nil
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
	if mentions(c.name, spanWords) && !mentions(c.name, startWords) {
		return false
	}
	return c.mostly(c.clocks) || c.holdsNumbers() && slices.Contains(hourWords, fold(c.name))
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

func (l *layout) guessTime(log *Log) ([]int, error) {
	named := func(list []string) int {
		return slices.IndexFunc(l.columns, func(c column) bool { return c.filled > 0 && slices.Contains(list, fold(c.name)) })
	}
	candidates := l.where(func(c column) bool {
		return c.holdsDates() || c.mostly(c.coded) && (mentions(c.name, timeWords) || mentions(c.name, startWords)) &&
			amountRank(c.name) <= 0 && !mentions(c.name, spanWords) && !slices.Contains(yearWords, fold(c.name))
	})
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
	best := l.best(candidates, func(c column) int { return 2*timeRank(c.name) + min(c.timed, 1) })
	if len(best) > 1 {
		log.warn("the time could be in any of %s; took the first, and --time chooses another", quoteAll(l.labels(best)))
	}
	return best[:1], nil
}

// chooseAmount sets the amount column, from its name if given.
func (l *layout) chooseAmount(name string, log *Log) (err error) {
	if name != "" {
		if l.amount, err = l.find(name, "--amount"); err == nil && slices.Contains(l.times, l.amount) {
			return fmt.Errorf("%q cannot be both the time and the amount: change --time or --amount (%s)", l.columns[l.amount].label, l.listColumns())
		}
		return err
	}
	rank := func(c column) int {
		if c.counts && amountRank(c.name) == 0 {
			return -1
		}
		return amountRank(c.name)
	}
	// A well-named column stays in the running however few numbers it has, or
	// its faults would hand the choice to a neighbour.
	candidates := l.where(func(c column) bool { return c.holdsNumbers() || rank(c) > 0 && (c.numbers > 0 || c.filled == 0) })
	candidates = slices.DeleteFunc(candidates, func(i int) bool { return slices.Contains(l.times, i) })
	if len(candidates) == 0 {
		return fmt.Errorf("no column holds amounts: name one with --amount (%s)", l.listColumns())
	}
	best := l.best(candidates, rank)
	chosen := l.columns[best[0]]
	switch {
	case amountRank(chosen.name) < 0:
		return fmt.Errorf("no column of numbers is named like an amount of demand: choose among %s with --amount", quoteAll(l.labels(candidates)))
	case len(best) > 1:
		return fmt.Errorf("the amount could be in any of %s: choose with --amount, as in --amount %q", quoteAll(l.labels(best)), chosen.label)
	case rank(chosen) <= 0 && len(candidates) > 1:
		log.warn("took %q as the amount because the other numbers look like something else; --amount chooses another", chosen.label)
	}
	l.amount = best[0]
	return nil
}

// findAll resolves --time: one name, or several joined by commas or plus signs.
func (l *layout) findAll(names string) ([]int, error) {
	parts := strings.FieldsFunc(names, func(r rune) bool { return r == ',' || r == '+' })
	if i, err := l.find(names, "--time"); err == nil || len(parts) < 2 {
		return []int{i}, err
	}
	found := make([]int, len(parts))
	for n, part := range parts {
		var err error
		if found[n], err = l.find(part, "--time"); err != nil {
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
	if l.header.line == 0 {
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
