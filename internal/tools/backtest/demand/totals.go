package demand

import (
	"slices"
	"strings"

	"github.com/crosspool/crosspool/internal/values/units"
)

const totalRow = "the row gives totals"

// isTotalLabel reports whether a field starts or ends with a word for a total,
// as "Total:" and a spreadsheet's "North Total" do.
func isTotalLabel(text string) bool {
	text = strings.TrimSuffix(text, ":")
	first, _, _ := strings.Cut(text, " ")
	last := text[strings.LastIndexByte(text, ' ')+1:]
	is := func(a, word string) bool { return len(a) == len(word) && strings.EqualFold(a, word) }
	return slices.ContainsFunc(totalWords, func(word string) bool { return is(first, word) || is(last, word) })
}

// dropTotals leaves out the dated rows that say they are totals, if each one is
// the sum of its group or of all above. Otherwise Total may be a site's name, and
// only a last row that sums the whole file goes.
func (l *Log) dropTotals(cells []cell, amounts amountReader) []cell {
	if !slices.ContainsFunc(cells, func(c cell) bool { return c.saysTotal }) {
		return cells
	}
	// These leave out the rows that say they are totals, and everything does not.
	var group, all, everything units.Count
	addUp, lastSumsFile := true, false
	for _, c := range cells {
		amount, _ := amounts.read(c)
		lastSumsFile = c.saysTotal && amount == everything
		everything, _ = everything.Add(amount)
		if c.saysTotal {
			addUp, group = addUp && (amount == group || amount == all), units.Count{}
			continue
		}
		group, _ = group.Add(amount)
		all, _ = all.Add(amount)
	}
	var counted []int
	last := cells[len(cells)-1].line
	cells = slices.DeleteFunc(cells, func(c cell) bool {
		drop := c.saysTotal && (addUp || lastSumsFile && c.line == last)
		if drop {
			l.skip(totalRow, c.line, "")
		} else if c.saysTotal {
			counted = append(counted, int(c.line))
		}
		return drop
	})
	if counted != nil {
		l.warn("rows that speak of a total were counted, because they are not all sums of the rows above; delete them if they are totals: %s", listLines(counted))
	}
	return cells
}
