package demand

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// warnOfSizes points out amounts that are too large to be what they seem.
func (l *Log) warnOfSizes(options Options) {
	var sizes []float64
	for _, r := range l.Rows {
		if !r.Amount.IsZero() {
			sizes = append(sizes, r.Size())
		}
	}
	if len(sizes) == 0 {
		return
	}
	slices.Sort(sizes)
	l.warnOfWattHours(sizes[len(sizes)/2], options)
	l.warnOfOutliers(sizes)
}

// warnOfWattHours points out amounts that no vehicle takes in kWh.
func (l *Log) warnOfWattHours(typical float64, options Options) {
	const largestBattery = 500
	wantsKWh := scales[cmp.Or(knownUnit(options.TokenUnit), options.TokenUnit)] == scales["kWh"]
	if !wantsKWh || typical <= largestBattery || options.Unit != "" {
		return
	}
	const advice = "--unit Wh converts them, and --unit kWh says that they are right"
	switch s := l.Source; {
	case s.Unit == "" && l.Resolution != ByMonth && !mentions(s.AmountColumn, freightWords):
		l.warn("%q gives no unit, and a typical row would be %s kWh: the amounts may be Wh. %s", s.AmountColumn, rounded(typical), advice)
	case s.Unit == "kWh" && s.ConvertedFrom == "" && l.Resolution == ByTime:
		l.warn("a typical row is %s kWh, more than a vehicle takes: the amounts may be a meter's readings, or Wh. %s", rounded(typical), advice)
	}
}

// warnOfOutliers points out the few rows that lie far above all the others.
// sizes are the amounts above zero, in rising order.
func (l *Log) warnOfOutliers(sizes []float64) {
	const enough, leap = 10, 5
	if len(sizes) < enough {
		return
	}
	few := max(min(3, len(sizes)/enough), len(sizes)/200)
	for first := len(sizes) - few; first < len(sizes); first++ {
		if sizes[first] < leap*sizes[first-1] {
			continue
		}
		var lines []int
		sum := 0.0
		for _, r := range l.Rows {
			if size := r.Size(); size >= sizes[first] {
				lines, sum = append(lines, int(r.Line)), sum+size
			}
		}
		slices.Sort(lines)
		l.warn("outliers of up to %s, among other rows of at most %s, make up %.3g%% of all demand; they still count, so correct or delete any that is wrong: %s",
			strings.TrimSpace(rounded(sizes[len(sizes)-1])+" "+l.Source.Unit), rounded(sizes[first-1]), 100*sum/floatOf(l.Total), listLines(lines))
		return
	}
}

// rounded writes a number with up to six significant digits.
func rounded(x float64) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64)
	return strconv.FormatFloat(x, 'f', -1, 64)
}
