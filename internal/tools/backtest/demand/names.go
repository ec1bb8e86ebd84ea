package demand

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Words in column names, in lower case and without accents.
var (
	timeWords = strings.Fields(`time date datetime timestamp ts epoch unix when day month period year hour
		datum zeit uhrzeit zeitstempel monat data fecha hora mes ano heure jour mois ora tijd`)
	startWords = strings.Fields(`start started begin from arrival connect connection plugin beginn von inicio debut inizio`)
	endWords   = strings.Fields(`end ended stop finish to until departure disconnect done updated modified exported ende bis fin fim fine`)
	spanWords  = strings.Fields(`duration elapsed total charging charge parking idle length dauer duree duracion durata`)
	hourWords  = strings.Fields(`hour hr stunde hora heure ora`)
	clockWords = append(strings.Fields(`time zeit uhrzeit tijd`), hourWords...)
	weekWords  = strings.Fields(`week wk woche kalenderwoche semaine semana settimana`)
	yearWords  = strings.Fields(`year yr jahr ano annee anno`)
	monthWords = strings.Fields(`month monat mes mois mese`)
	dayWords   = strings.Fields(`day tag dia jour giorno`)
	totalWords = strings.Fields(`total totals subtotal sum summe gesamt totale totaal soma suma somme`)

	// amountWords go from the weakest hint to the strongest.
	//nolint:misspell // in several languages
	amountWords = [][]string{
		strings.Fields(`value total count units kw mw power tku tkm wert valor valeur`),
		strings.Fields(`amount quantity qty volume load usage consumption weight kg mb gb tb
			menge verbrauch quantidade cantidad quantite quantita consumo consommation`),
		strings.Fields(`energy energie energia kwh mwh gwh wh tonnes tonnage tons tonnen toneladas tu teu`),
		strings.Fields(`demand bedarf nachfrage demanda demande domanda`),
	}
	labelWords = strings.Fields(`id no nr index row zip postal code lat latitude lon lng longitude version phone`)
	otherWords = strings.Fields(`price cost fee tariff rate eur usd gbp dollars preis prix precio savings duration minutes seconds
		percent soc temperature`)
	// A number named by one of these alone is a time, but "kWh per day" is not.
	calendarWords = strings.Fields(`year month week weekday day hour hours hrs min mins time`)

	knownUnits = strings.Fields(`Wh kWh MWh GWh kW MW kg t tonne tonnes ton tons lb lbs km tkm TEU kB MB GB TB m3`)
)

// words splits a name at punctuation and at the capitals of camelCase. Each run
// of letters is also given whole, which keeps "kWh" in one piece.
func words(name string) []string {
	var all []string
	name = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(name))
	for _, run := range strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		all = append(all, strings.ToLower(run))
		start, lower := 0, false
		for i, r := range run {
			if lower && unicode.IsUpper(r) && i-start > 1 {
				all, start = append(all, strings.ToLower(run[start:i])), i
			}
			lower = !unicode.IsUpper(r) || i-start == 2 && strings.EqualFold(run[start:i+1], "kwh")
		}
		if start > 0 {
			all = append(all, strings.ToLower(run[start:]))
		}
	}
	return all
}

// mentions reports whether a name contains one of some words.
func mentions(name string, list []string) bool {
	return slices.ContainsFunc(words(name), func(w string) bool { return slices.Contains(list, w) })
}

// fold reduces a name to its letters and digits, so that "Energy (kWh)" and
// "Energy__kWh_" are the same.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(name))
}

// amountRank says how much a name suggests demand: above zero if it does, and
// below if it suggests something else.
func amountRank(name string) int {
	if mentions(name, labelWords) || mentions(name, otherWords) {
		return -1
	}
	for rank, list := range slices.Backward(amountWords) {
		if mentions(name, list) {
			return rank + 1
		}
	}
	if mentions(name, calendarWords) {
		return -1
	}
	return 0
}

// timeRank says how much a name suggests the time that a request began.
func timeRank(name string) int {
	switch {
	case mentions(name, endWords):
		return -1
	case mentions(name, startWords):
		return 2
	case mentions(name, timeWords):
		return 1
	}
	return 0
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

// unitIn returns the unit that a column's name mentions, or "" unless there is just one.
func unitIn(name string) string {
	found := ""
	for _, word := range words(name) {
		if unit := knownUnit(word); unit != "" && found != "" && unit != found {
			return ""
		} else if unit != "" {
			found = unit
		}
	}
	return found
}
