package demand

import (
	"cmp"
	"math"
	"slices"
)

// proportional reports whether one column is a fixed multiple of another that varies.
func (l *layout) proportional(i, of int) bool {
	sum := func(c column) (total float64) {
		for n, v := range c.values {
			if !math.IsNaN(l.columns[i].values[n] + l.columns[of].values[n]) {
				total += v
			}
		}
		return total
	}
	ratio := sum(l.columns[i]) / sum(l.columns[of])
	return len(l.columns[of].distinct()) > 2 && l.follows(i, func(n int) float64 { return ratio * l.columns[of].values[n] })
}

// follows reports whether nine in ten of a column's numbers above zero are what a formula gives for their records.
func (l *layout) follows(i int, formula func(record int) float64) bool {
	rows, agree := 0, 0
	for n, value := range l.columns[i].values {
		if value > 0 {
			rows++
		}
		if value > 0 && near(value, formula(n)) {
			agree++
		}
		if 10*(rows-agree) > len(l.data) {
			return false
		}
	}
	return rows > 0 && 10*agree >= 9*rows
}

// mostRows reports whether nine in ten of the records with numbers above zero in two columns pass a test.
func (l *layout) mostRows(a, b int, test func(a, b float64) bool) bool {
	return l.follows(a, func(n int) float64 {
		first, second := l.columns[a].values[n], l.columns[b].values[n]
		if second > 0 && !test(first, second) {
			return math.NaN()
		}
		return first
	})
}

// distinct returns a column's different numbers, in rising order.
func (c column) distinct() []float64 {
	values := slices.DeleteFunc(slices.Clone(c.values), math.IsNaN)
	slices.Sort(values)
	return slices.Compact(values)
}

// neverFalls reports whether a column only rises with time, in the whole
// sample or for each value of another column, such as each charger.
func (l *layout) neverFalls(i int) bool {
	const enough = 7 // which chance puts in order once in 40,000 times
	if l.rises(i, -1).steady(enough) {
		return true
	}
	return l.resolution != ByMonth && slices.ContainsFunc(l.groupings, func(by int) bool { return by != i && l.rises(i, by).steady(enough+2) })
}

// findGroupings sets the columns that could tell one charger's rows from another's.
func (l *layout) findGroupings() {
	l.groupings = l.where(func(c column) bool {
		groups := map[string]bool{}
		for _, r := range l.data {
			groups[r.field(c.position)] = true
		}
		return len(groups) > 1 && 2*len(groups) <= len(l.data) && (!c.holdsNumbers() || amountRank(c.name) <= rankUnknown)
	})
}

// trend counts how a column moves from one time to the next.
type trend struct {
	rises, falls int
	even         bool // every step is the same
}

// fallsApart is how many rises make up for a fall, as when a meter was replaced.
const fallsApart = 30

func (t trend) steady(enough int) bool { return t.rises >= enough && fallsApart*t.falls <= t.rises }

// rises follows a column in order of time, apart for each value of another column unless that is -1.
func (l *layout) rises(i, by int) trend {
	t, firstRise := trend{even: true}, 0.0
	values, last := l.columns[i].values, map[string]int{}
	for _, n := range l.byTime {
		group := ""
		if by >= 0 {
			group = l.data[n].field(by)
		}
		if !(values[n] > 0) { // a meter that is offline reads zero
			continue
		}
		before, seen := last[group]
		last[group] = n
		switch step := values[n] - values[before]; {
		case !seen:
		case step < 0 && fallsApart*t.falls > len(values):
			return t // it cannot become steady
		case step < 0:
			t.falls, t.even = t.falls+1, false
		case step > 0 && l.starts[n].Milli != l.starts[before].Milli:
			firstRise = cmp.Or(firstRise, step)
			t.rises, t.even = t.rises+1, t.even && math.Abs(step-firstRise) < 1e-6
		}
	}
	return t
}

// continues reports whether most values of one column are found in another, as
// a session starts at the reading with which an earlier one ended.
func (l *layout) continues(start, end int) bool {
	starts, ends, found := l.columns[start].distinct(), l.columns[end].distinct(), 0
	for _, value := range starts {
		if _, ok := slices.BinarySearch(ends, value); ok {
			found++
		}
	}
	return 2*found > len(starts)
}
