package demand

import (
	"fmt"
	"slices"
	"strings"
)

// chooseAmount sets the amount's columns, from a formula if given.
func (l *layout) chooseAmount(formula string, log *Log) (err error) {
	l.findGroupings()
	if formula == "" {
		var column int
		column, err = l.guessAmount(log)
		l.terms = []term{{column: column}}
	} else {
		l.terms, err = l.parseFormula(formula)
	}
	if err != nil {
		return err
	}
	l.unitColumn = -1
	if len(l.terms) != 1 {
		return nil
	}
	chosen := l.terms[0].column
	if l.neverFalls(chosen) {
		log.warn("%q never falls; if it is a meter's reading or a running total, its sum is not demand", l.columns[chosen].label)
	}
	if l.columns[chosen].unit == "" {
		l.unitColumn = l.nearest(chosen, column.givesUnits)
	}
	return nil
}

// givesUnits reports whether a column names the unit of each row's amount.
func (c column) givesUnits() bool { return mentions(c.name, unitWords) && c.mostly(c.units) }

func (l *layout) guessAmount(log *Log) (int, error) {
	j := l.judge()
	if len(j.numbers) == 0 {
		return 0, fmt.Errorf("no column holds amounts: name one with --amount, or count the rows with --amount %s (%s)", countRows, l.listColumns())
	}
	candidates := slices.DeleteFunc(slices.Clone(j.numbers), func(i int) bool { return j.other[i] != "" })
	if len(candidates) == 0 {
		return 0, j.refusal(nil)
	}
	rank := func(c column) int { return j.ranks[c.position] }
	best := l.best(candidates, rank)
	chosen := l.columns[best[0]]
	besideMeter := slices.Contains(j.other, aReading) && l.resolution != ByMonth
	switch {
	case rank(chosen) <= rankWeak && besideMeter, rank(chosen) <= rankUnknown && j.lostFavourite():
		return 0, j.refusal(candidates)
	case len(best) > 1:
		return l.breakTie(best, log)
	case rank(chosen) <= rankUnknown && len(j.numbers) > 1:
		log.warn("took %q as the amount because the other numbers look like something else; --amount chooses another", chosen.label)
	case isQualified(chosen.name) || mentions(chosen.name, meterWords):
		log.warn("took %q as the amount, though it may not be what was delivered; --amount chooses another", chosen.label)
	case chosen.mayBeMoney() && j.hasPayments():
		log.warn("took %q as the amount, though in a table of payments it may be money; --amount chooses another", chosen.label)
	}
	return best[0], nil
}

// breakTie chooses among columns that are named equally well.
func (l *layout) breakTie(tied []int, log *Log) (int, error) {
	isTotal := func(i int) bool { return mentions(l.columns[i].name, totalWords) }
	parts, subtotals := slices.DeleteFunc(slices.Clone(tied), isTotal), slices.DeleteFunc(slices.Clone(tied), func(i int) bool { return !isTotal(i) })
	for _, i := range tied {
		sums := l.sumsUp(i, tied) || len(subtotals) > 0 && (l.sumsUp(i, parts) || l.sumsUp(i, subtotals))
		if sums || l.repeatsInOtherUnits(i, tied) {
			return i, nil
		}
	}
	likely := slices.DeleteFunc(slices.Clone(tied), func(i int) bool { return !mentions(l.columns[i].name, deliveredWords) })
	if len(likely) != 1 {
		likely = slices.DeleteFunc(slices.Clone(tied), func(i int) bool { return !l.isWhole(i, tied) })
	}
	if len(likely) == 1 {
		log.warn("the amount could be in any of %s; took %q, and --amount chooses another", quoteAll(l.labels(tied)), l.columns[likely[0]].label)
		return likely[0], nil
	}
	labels := l.labels(tied)
	return 0, fmt.Errorf("the amount could be in any of %s: choose with --amount, as in --amount %q, or add them up with --amount %q",
		quoteAll(labels), labels[0], strings.Join(labels, " + "))
}

// isWhole reports whether the others of a group are parts of a column, as "Green
// energy" is of "Energy": their names add to its own, and they are no larger.
func (l *layout) isWhole(i int, group []int) bool {
	const meterError = 1.05 // a second meter may measure the same energy
	own := words(l.columns[i].name)
	return !slices.ContainsFunc(group, func(j int) bool {
		other := words(l.columns[j].name)
		addsWords := len(other) > len(own) && !slices.ContainsFunc(own, func(word string) bool { return !slices.Contains(other, word) })
		isPart := addsWords && l.mostRows(i, j, func(whole, part float64) bool { return part <= meterError*whole })
		return j != i && !isPart
	})
}

// sumsUp reports whether a column is the sum of the others of a group.
func (l *layout) sumsUp(i int, group []int) bool {
	parts := slices.DeleteFunc(slices.Clone(group), func(j int) bool { return j == i })
	return len(parts) > 1 && l.follows(i, func(n int) (sum float64) {
		for _, j := range parts {
			if value := l.columns[j].values[n]; value > 0 {
				sum += value
			}
		}
		return sum
	})
}

// repeatsInOtherUnits reports whether the others of a group say what a column does, in larger units.
func (l *layout) repeatsInOtherUnits(i int, group []int) bool {
	unit := scales[l.columns[i].unit]
	return !slices.ContainsFunc(group, func(j int) bool {
		other := scales[l.columns[j].unit]
		thousandfold := other.base == unit.base && other.exponent == unit.exponent+3
		return j != i && (!thousandfold || !l.follows(j, func(n int) float64 { return l.columns[i].values[n] / 1000 }))
	})
}

// refusal says why no column was taken, and suggests only what could be demand.
func (j *judgement) refusal(doubtful []int) error {
	var reasons, ways []string
	for _, i := range j.numbers {
		if j.other[i] != "" && j.other[i] != aLabel {
			reasons = append(reasons, fmt.Sprintf("%q is %s", j.columns[i].label, j.other[i]))
		}
	}
	for _, pair := range j.pairs {
		ways = append(ways, fmt.Sprintf("--amount %q takes the difference of the readings", j.formula(pair)))
	}
	if j.pairs == nil && slices.Contains(j.other, aReading) {
		ways = append(ways, "add a column of the reading's rise from row to row, since the sum of a running total is not demand")
	}
	if doubtful != nil {
		ways = append(ways, "--amount takes another column, such as "+quoteAll(j.labels(doubtful)))
	}
	if i := slices.Index(j.other, aDuration); i >= 0 && j.pairs == nil {
		ways = append(ways, fmt.Sprintf("--amount %q takes the time used", j.columns[i].label))
	}
	ways = append(ways, "--amount "+countRows+" counts the rows; and a column that is misjudged here is taken if --amount names it")
	if reasons == nil {
		reasons = []string{j.listColumns()}
	}
	return fmt.Errorf("no column looks like an amount of demand: %s. Instead, %s", strings.Join(reasons, ", "), strings.Join(ways, "; "))
}
