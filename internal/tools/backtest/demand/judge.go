package demand

import (
	"math"
	"slices"
)

// judgement says what each column of numbers is, by its name and by its values.
type judgement struct {
	*layout
	// numbers are the columns that were judged.
	numbers []int
	// For each column: how likely it is to be demand, and what it is if it cannot be.
	ranks []int
	other []string
	// pairs are the differences between a meter's readings at the end and at the start.
	pairs [][]term
}

func (l *layout) judge() *judgement {
	j := &judgement{layout: l, ranks: make([]int, len(l.columns)), other: make([]string, len(l.columns))}
	for i, c := range l.columns {
		j.ranks[i] = amountRank(c.fullName())
		// A well-named column stays in the running however few numbers it has, or
		// its faults would hand the choice to a neighbour.
		wellNamed := j.ranks[i] > rankUnknown && (c.numbers > 0 || c.filled == 0)
		if (c.holdsNumbers() || wellNamed) && !slices.Contains(l.times, i) {
			j.numbers = append(j.numbers, i)
		}
	}
	for _, i := range j.numbers {
		j.other[i] = j.whatElse(i)
	}
	j.findPairs()
	for _, i := range j.numbers {
		if j.other[i] == "" && j.isPayment(i) {
			j.other[i] = money
		}
	}
	return j
}

// fullName is a column's name with the unit that stands below it or in its cells.
func (c column) fullName() string {
	if c.mostly(c.suffixed) {
		return c.name + " " + c.unitInCells
	}
	return c.name + " " + c.unit
}

// whatElse says what a column is if it cannot be demand, or returns "".
func (j *judgement) whatElse(i int) string {
	c := j.columns[i]
	byName := namesOther(c.fullName())
	switch {
	case byName != "":
		return byName
	case c.holdsTimes() && timeRank(c.name) != 0, j.ranks[i] == rankUnknown && c.counts && len(j.numbers) > 1:
		return aLabel
	case mentions(c.name, readingWords) || j.isMeter(i):
		return aReading
	case j.isSize(i):
		return aSize
	case c.namesDuration() && j.ranks[i] <= rankWeak && c.unit == "":
		return aDuration
	case j.ranks[i] == rankOther:
		return aLabel
	}
	return ""
}

// isMeter reports whether a column that never falls is a running total. Demand
// itself may grow month after month, or by equal steps in a made-up log.
func (j *judgement) isMeter(i int) bool {
	c := j.columns[i]
	if mentions(c.name, meterWords) && j.rises(i, -1).steady(1) {
		return true
	}
	return j.resolution != ByMonth && j.ranks[i] > rankUnknown && j.neverFalls(i) && !j.rises(i, -1).even
}

// isSize reports whether a column gives a battery's or a charger's size: it has
// few values, and either is named so or is energy that another column never exceeds.
func (j *judgement) isSize(i int) bool {
	const models, smallestBattery = 12, 10
	c := j.columns[i]
	distinct := c.distinct()
	if len(distinct) == 0 || 2*len(distinct) > c.numbers {
		return false
	}
	if mentions(c.name, sizeWords) {
		return c.unit == "kWh" || len(j.numbers) > 1
	}
	isBattery := c.unit == "kWh" && len(distinct) <= models && distinct[0] >= smallestBattery && !mentions(c.name, deliveredWords)
	return isBattery && slices.ContainsFunc(j.numbers, func(k int) bool {
		varied := j.ranks[k] >= rankQuantity && len(j.columns[k].distinct()) > 2*len(distinct)
		return varied && j.mostRows(k, i, func(amount, size float64) bool { return amount <= size })
	})
}

// findPairs finds the readings taken at each row's start and end. A column that
// is their difference is demand, whatever its name.
func (j *judgement) findPairs() {
	readings := slices.DeleteFunc(slices.Clone(j.numbers), func(i int) bool {
		name := j.columns[i].name
		measures := j.ranks[i] > rankUnknown || mentions(name, meterWords)
		atEdge := mentions(name, firstWords) || mentions(name, lastWords)
		return j.other[i] != aReading && (j.other[i] != "" || !measures || !atEdge)
	})
	for _, start := range readings {
		for _, end := range readings {
			if !j.arePair(start, end) {
				continue
			}
			j.other[start], j.other[end] = aReading, aReading
			j.pairs = append(j.pairs, []term{{column: end}, {column: start, subtract: true}})
			for _, i := range j.numbers {
				for _, scale := range []float64{1, 1000} {
					rise := func(n int) float64 { return (j.columns[end].values[n] - j.columns[start].values[n]) / scale }
					if j.other[i] == "" && j.follows(i, rise) {
						j.ranks[i] = rankDemand
					}
				}
			}
		}
	}
}

func (j *judgement) arePair(start, end int) bool {
	if start == end {
		return false
	}
	named := mentions(j.columns[start].name, firstWords) && mentions(j.columns[end].name, lastWords)
	bothRun := j.other[start] == aReading && j.other[end] == aReading && j.continues(start, end)
	return (named || bothRun) && j.mostRows(start, end, func(first, last float64) bool { return first <= last })
}

// isPayment reports whether a column such as "Amount" is the money of a table
// of payments, or the price of a duration.
func (j *judgement) isPayment(i int) bool {
	c := j.columns[i]
	if !c.mayBeMoney() || slices.ContainsFunc(j.columns, column.givesUnits) {
		return false
	}
	moneyElsewhere := slices.ContainsFunc(j.numbers, func(k int) bool {
		return j.other[k] == money && !mentions(j.columns[k].name, surchargeWords)
	})
	if moneyElsewhere {
		return false
	}
	return j.hasPayments() || slices.ContainsFunc(j.numbers, func(k int) bool { return j.other[k] == aDuration && j.proportional(i, k) })
}

func (j *judgement) hasPayments() bool {
	return slices.ContainsFunc(j.columns, func(c column) bool { return mentions(c.name, paymentWords) })
}

// mayBeMoney reports whether a column is named as loosely as "Amount" or "Total",
// has no unit, and has nothing smaller than a cent.
func (c column) mayBeMoney() bool {
	loose := mentions(c.name, looseWords) && amountRank(c.name) <= rankAmount && c.unit == "" && c.unitInCells == ""
	return loose && !slices.ContainsFunc(c.values, func(v float64) bool { return math.Abs(100*v-math.Round(100*v)) > 1e-4 })
}

// lostFavourite reports whether a column that is named like demand turned out to be something else.
func (j *judgement) lostFavourite() bool {
	return slices.ContainsFunc(j.numbers, func(i int) bool { return j.other[i] == money && j.ranks[i] > rankUnknown })
}
