package demand

import (
	"math"
	"regexp"
	"strings"
	"time"
)

// timeUnits are the units of a duration, by the words for them.
var timeUnits = func() map[string]time.Duration {
	units := map[string]time.Duration{}
	for unit, names := range map[time.Duration]string{
		time.Millisecond: "ms millis milliseconds",
		time.Second:      "s sec secs second seconds sek sekunden secondes segundos",
		time.Minute:      "m min mins minute minutes minuten minutos minuti",
		time.Hour:        "h hr hrs hour hours std stunden heures horas ore uur",
		24 * time.Hour:   "d day days tag tage",
	} {
		for name := range strings.FieldsSeq(names) {
			units[name] = unit
		}
	}
	return units
}()

// timeUnitIn returns the unit of time that a column's name mentions last, or zero.
func timeUnitIn(name string) (unit time.Duration) {
	for _, word := range words(name) {
		if u, ok := timeUnits[word]; ok {
			unit = u
		}
	}
	return unit
}

var (
	// clockSpan matches 1:30, 26:05:00.5, and 1.02:05:00 or 1:02:05:00 with days.
	clockSpan = regexp.MustCompile(`^(?:(\d+)[.:](\d+):(\d\d):(\d\d)|(\d+):(\d\d?)(?::(\d\d?))?)([.,]\d+)?$`)
	spanPart  = regexp.MustCompile(`^(\d+(?:[.,]\d+)?) *([a-z]+)(?:\(s\))?[ ,.]*`)
)

// spanFormat is how a column writes durations.
type spanFormat struct {
	// unit is that of a plain number. If it is a second, 12:30 is minutes and seconds.
	unit time.Duration
	mark DecimalMark
}

// seconds reads 90, 1:30:00, 1h30m, 1h30, PT1H30M or "1 day, 1:30:00". It returns NaN for anything else.
func (f spanFormat) seconds(text string) float64 {
	if n, ok := parseNumber(text); ok && n.unit == "" {
		return approximate(text, f.mark) * f.unit.Seconds()
	}
	text = strings.ToLower(text)
	if iso, ok := strings.CutPrefix(text, "p"); ok {
		text = strings.Replace(iso, "t", "", 1)
	}
	total, last := 0.0, time.Duration(0)
	for m := spanPart.FindStringSubmatch(text); m != nil; m = spanPart.FindStringSubmatch(text) {
		if last = timeUnits[m[2]]; last == 0 {
			return math.NaN()
		}
		total, text = total+parseFloat(m[1])*last.Seconds(), text[len(m[0]):]
	}
	m := clockSpan.FindStringSubmatch(text)
	switch {
	case text == "" && last != 0:
		return total
	case last == time.Hour && allDigits(text):
		return total + 60*parseFloat(text)
	case m == nil:
		return math.NaN()
	case m[5] != "" && m[7] == "" && f.unit == time.Second:
		return total + 60*parseFloat(m[5]) + parseFloat(m[6]+m[8])
	}
	return total + 86400*parseFloat(m[1]) + 3600*parseFloat(m[2]+m[5]) + 60*parseFloat(m[3]+m[6]) + parseFloat(m[4]+m[7]+m[8])
}

// likelyUnit returns the unit in which a typical number is a likely stay: from 12 minutes to 12 hours.
func likelyUnit(typical float64) time.Duration {
	for _, unit := range []time.Duration{time.Hour, time.Minute} {
		if typical*unit.Hours() < 12 {
			return unit
		}
	}
	if typical < 200_000 {
		return time.Second
	}
	return time.Millisecond
}

func unitName(unit time.Duration) string {
	return map[time.Duration]string{
		time.Millisecond: "milliseconds", time.Second: "seconds", time.Minute: "minutes", time.Hour: "hours", 24 * time.Hour: "days",
	}[unit]
}
