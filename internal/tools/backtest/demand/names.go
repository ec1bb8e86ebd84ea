package demand

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// vocabulary lists words in the form that [words] gives them. A star stands
// for any letters, for languages that join words or write no spaces.
func vocabulary(list string) []string { return strings.Fields(unaccented(list)) }

func unaccented(text string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(text)))
}

var (
	kiloWattHours = regexp.MustCompile(`(?i)kilo[ _]?watt[ _-]?hours?|kw[ .·-]?h((ou)?rs?)?\b|kwh`)
	megaWattHours = regexp.MustCompile(`(?i:mega[ _]?watt[ _-]?hours?)|MWh`)
	wattHours     = regexp.MustCompile(`(?i)watt[ _-]?hours?`)
	// splitUnit matches what a program makes of kWh when it parts words at capitals.
	splitUnit = regexp.MustCompile(`(?i)(^|[^a-z])([kmg])[ _.-](wh?)($|[^a-z])`)
	// A unit after "per" or a slash is what a price or an emission is counted by.
	perUnit   = regexp.MustCompile(`\b(per|pro|par|por|je) (100 ?)?([kmg]?wh?|kg|t|tons?|tonnes?|teu|km|mi|miles?|unit|l|litre|liter)\b`)
	thousands = regexp.MustCompile(`(?i)(^|[^0-9,.])(1[,. ]?)?000s?\b|thousand`)
)

// words splits a name at punctuation and at the capitals of camelCase,
// in lower case and without accents. Each run of letters is also given
// whole. A unit of energy is one word however it is spelled.
func words(name string) []string {
	name = splitUnit.ReplaceAllString(unaccented(name), "$1$2$3$4")
	name = kiloWattHours.ReplaceAllString(name, " kwh ")
	name = wattHours.ReplaceAllString(megaWattHours.ReplaceAllString(name, " mwh "), " wh ")
	var all []string
	for _, run := range strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		all = append(all, strings.ToLower(run))
		start, lower := 0, false
		for i, r := range run {
			if lower && unicode.IsUpper(r) && i-start > 1 {
				all, start = append(all, strings.ToLower(run[start:i])), i
			}
			lower = !unicode.IsUpper(r)
		}
		if start > 0 {
			all = append(all, strings.ToLower(run[start:]))
		}
	}
	return all
}

// mentions reports whether a name contains one of some words.
func mentions(name string, list []string) bool {
	return slices.ContainsFunc(words(name), func(word string) bool { return listed(word, list) })
}

func listed(word string, list []string) bool {
	return slices.ContainsFunc(list, func(entry string) bool {
		stem, anyStart := strings.CutPrefix(entry, "*")
		stem, anyEnd := strings.CutSuffix(stem, "*")
		switch {
		case anyStart && anyEnd:
			return strings.Contains(word, stem)
		case anyStart:
			return strings.HasSuffix(word, stem)
		case anyEnd:
			return strings.HasPrefix(word, stem)
		}
		return word == stem
	})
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

// How much a name suggests demand.
const (
	rankOther = iota - 1 // it suggests something else
	rankUnknown
	rankWeak
	rankAmount // which may as well be money, or a meter's reading
	rankQuantity
	rankPowerDemand
	rankMeasure
	rankDemand
)

func amountRank(name string) int {
	rank := rankUnknown
	for r, list := range amountWords {
		if mentions(name, list) {
			rank = r
		}
	}
	if mentions(name, bareAmountWords) && (len(words(name)) == 1 || unitIn(name) != "") {
		rank = max(rank, rankAmount)
	}
	isPower := quantityOf(unitIn(name)) == "W"
	switch {
	case namesOther(name) != "":
		return rankOther
	case rank == rankUnknown && mentions(name, calendarWords):
		return rankOther
	case rank > rankWeak && isQualified(name):
		return rankWeak
	case rank > rankAmount && mentions(name, meterWords):
		return rankAmount
	case rank == rankDemand && isPower:
		return rankPowerDemand
	}
	return rank
}

// isQualified reports whether a name is that of a number beside what was
// delivered. Gross tonnage is the size of a ship.
func isQualified(name string) bool {
	return mentions(name, qualifierWords) || strings.Contains(fold(name), "grosstonnage")
}

// What a number is, if it is not demand.
const (
	aLabel     = "a label"
	aRate      = "a price or another rate"
	money      = "money"
	percentage = "a percentage"
	aSize      = "the size of a battery or a charger"
	aReading   = "a meter's reading"
	aDuration  = "a duration"
	aSideline  = "no measure of demand"
)

// namesOther says what a name stands for if that cannot be demand, or returns "".
func namesOther(name string) string {
	switch {
	case mentions(name, labelWords) && !strings.HasPrefix(fold(name), "noof"):
		return aLabel
	case namesRate(name):
		return aRate
	case strings.Contains(name, "%") || mentions(name, percentWords):
		return percentage
	case strings.ContainsFunc(name, isCurrencySign) || mentions(name, moneyWords):
		return money
	case mentions(name, batteryWords) && !mentions(name, deliveredWords):
		return aSize
	case mentions(name, durationWords) || mentions(name, shortTimeWords) && unitIn(name) == "":
		return aDuration
	case mentions(name, sidelineWords):
		return aSideline
	}
	return ""
}

// namesRate reports whether a name divides by a unit. "Energy / kWh" only gives its own.
func namesRate(name string) bool {
	quantity, unit, _ := strings.Cut(name, "/")
	measures := mentions(quantity, amountWords[rankQuantity]) || mentions(quantity, amountWords[rankMeasure])
	if measures && unitIn(quantity) == "" && quantityOf(unitIn(unit)) != "" {
		return false
	}
	return perUnit.MatchString(strings.Join(words(strings.ReplaceAll(name, "/", " per ")), " "))
}

func isCurrencySign(r rune) bool { return unicode.Is(unicode.Sc, r) }

// timeRank says how much a name suggests the time that a request began.
func timeRank(name string) int {
	switch {
	case mentions(name, endWords) || mentions(name, recordWords):
		return -1
	case mentions(name, startWords):
		return 2
	case mentions(name, timeWords):
		return 1
	}
	return 0
}
