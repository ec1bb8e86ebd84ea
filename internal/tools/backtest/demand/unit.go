package demand

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Unit is the usual spelling of a unit that amounts may be in.
type Unit string

var knownUnits = strings.Fields(`Wh kWh MWh GWh W kW MW kg t tonne tonnes ton tons lb lbs km tkm TEU kB MB GB TB m3`)

// scales gives each unit that can be converted exactly as a power of ten of another.
var scales = map[string]struct {
	base     string
	exponent int
}{
	"Wh": {"Wh", 0}, "kWh": {"Wh", 3}, "MWh": {"Wh", 6}, "GWh": {"Wh", 9}, "kW for an hour": {"Wh", 3},
	"W": {"W", 0}, "kW": {"W", 3}, "MW": {"W", 6},
	"kg": {"kg", 0}, "t": {"kg", 3}, "tonne": {"kg", 3}, "tonnes": {"kg", 3},
	"kB": {"kB", 0}, "MB": {"kB", 3}, "GB": {"kB", 6}, "TB": {"kB", 9},
}

// quantityOf returns the smallest unit that a unit converts to, or "".
func quantityOf(unit string) string { return scales[unit].base }

// ParseUnit reads a unit, in any case.
func ParseUnit(text string) (Unit, error) {
	if unit := knownUnit(text); unit != "" {
		return Unit(unit), nil
	}
	return "", errors.New("want one of " + strings.Join(knownUnits, ", "))
}

// knownUnit returns the usual spelling of a unit, or "".
func knownUnit(word string) string {
	for _, unit := range knownUnits {
		if strings.EqualFold(word, unit) {
			return unit
		}
	}
	return ""
}

// unitIn returns the unit that a column's name mentions, or "" unless there is
// just one. In "Energy T (kWh)" a single letter gives way to the longer unit.
func unitIn(name string) string {
	var found []string
	for _, word := range words(name) {
		if unit := knownUnit(word); unit != "" && !slices.Contains(found, unit) {
			found = append(found, unit)
		}
	}
	if len(found) > 1 {
		found = slices.DeleteFunc(found, func(unit string) bool { return len(unit) == 1 })
	}
	switch {
	case len(found) != 1:
		return ""
	case thousands.MatchString(name):
		return cmp.Or(thousandOf[found[0]], "thousand "+found[0])
	}
	return found[0]
}

var thousandOf = map[string]string{"Wh": "kWh", "kWh": "MWh", "MWh": "GWh", "kg": "t"}

// convert makes each term, which is in a stated unit or none, come out in the
// token's unit if that measures the same, and otherwise in the first term's.
func (r *amountReader) convert(stated []string, tokenUnit string, log *Log) error {
	tokenUnit = cmp.Or(knownUnit(tokenUnit), tokenUnit)
	from := cmp.Or(stated...)
	to, quantity := from, quantityOf(from)
	if quantity != "" && quantityOf(tokenUnit) == quantity && scales[tokenUnit] != scales[from] {
		to, log.Source.ConvertedFrom = tokenUnit, from
	}
	log.Source.Unit = to
	for n, unit := range stated {
		switch {
		case unit == to || unit == "" && to == from:
		case quantity == "" || quantityOf(unit) != quantity:
			return fmt.Errorf("the columns of %q are not all in %s: choose columns of one unit, or give all one with --unit", log.Source.AmountColumn, from)
		default:
			r.terms[n].shift = scales[unit].exponent - scales[to].exponent
		}
	}
	switch {
	case quantity == "W" && quantityOf(tokenUnit) == "Wh":
		log.warn("%q is power, in %s, and the token is energy: each %[2]s was counted as one %s. --amount chooses a column of energy, "+
			"and --unit %[2]sh reads each row as an hour at that power", log.Source.AmountColumn, from, tokenUnit)
	case quantity == "Wh" && from != "kWh" && tokenUnit != "" && quantityOf(tokenUnit) != quantity:
		log.warn("the amounts are in %s and the token's unit is %s, so each %[1]s was counted as one token; a unit of kWh in the market file converts them", from, tokenUnit)
	}
	return nil
}
