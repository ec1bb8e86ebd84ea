package backtest

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// The plot's edges within the view box of 520 by 250 that parts.html gives a chart.
const plotLeft, plotRight, plotTop, plotBottom = 64, 496, 10, 222

// chart is a drawing in SVG coordinates.
type chart struct {
	Title  string
	X, Y   []mark
	Bars   string
	Curves []curve
	Levels []mark

	x xAxis
	y yAxis
}

// mark is a labelled place on an axis.
type mark struct {
	At    float64
	Label string
}

type curve struct {
	stroke
	Path string
}

// stroke is how a scenario is drawn: MaxScenarios pairs of a colour and a dash.
type stroke struct {
	Name   string
	Colour int
	Dash   string
}

func newStroke(i int, name string) stroke {
	const colours = 6
	dashes := []string{"none", "7 5", "1 5", "12 5 1 5", "14 6", "4 5 1 5 1 5"}
	return stroke{Name: name, Colour: i % colours, Dash: dashes[i/colours%len(dashes)]}
}

// xAxis places each value of a series on a stretch that starts at at[i].
type xAxis struct {
	at    []float64
	width float64
	marks []mark
}

func (x xAxis) place(at float64) float64 {
	return tenths(plotLeft + (plotRight-plotLeft)*(at-x.at[0])/(x.at[len(x.at)-1]+x.width-x.at[0]))
}

// yAxis is linear, or logarithmic for values of very different sizes.
type yAxis struct {
	low, high   float64
	logarithmic bool
	marks       []mark
}

func (y yAxis) place(value float64) float64 {
	if y.logarithmic {
		value = math.Log10(value)
	}
	return tenths(plotBottom - (plotBottom-plotTop)*(value-y.low)/(y.high-y.low))
}

func tenths(x float64) float64 { return math.Round(10*x) / 10 }

// newYAxis covers some values, of which NaNs are gaps, with round steps.
func newYAxis(values []float64) yAxis {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	if len(values) == 0 {
		values = []float64{0}
	}
	low, high := slices.Min(values), slices.Max(values)
	y := yAxis{logarithmic: low > 0 && high > 100*low}
	switch {
	case y.logarithmic:
		low, high = math.Log10(low), math.Log10(high)
	case high == 0:
		high = 1
	case high-low < high/100:
		low, high = low*0.995, high*1.005
	}
	step := roundStep(high - low)
	if y.logarithmic {
		step = max(step, 1)
	}
	first, last := math.Floor(low/step), math.Ceil(high/step)
	y.low, y.high = first*step, last*step
	for i := first; i <= last; i++ {
		value := i * step
		if y.logarithmic {
			value = math.Pow(10, value)
		}
		y.marks = append(y.marks, mark{y.place(value), axisLabel(value)})
	}
	return y
}

// roundStep returns a round number that cuts a span into at most five parts.
func roundStep(span float64) float64 {
	step := math.Pow(10, math.Floor(math.Log10(span/5)))
	for _, factor := range []float64{1, 2, 5} {
		if span/(step*factor) <= 5 {
			return step * factor
		}
	}
	return step * 10
}

// axisLabel is short enough for the margin.
func axisLabel(value float64) string {
	switch {
	case value >= 1e12 || value > 0 && value < 1e-4:
		return fmt.Sprintf("%.3g", value)
	case value >= 1e9:
		return quantity(value/1e9) + "G"
	case value >= 1e6:
		return quantity(value/1e6) + "M"
	}
	return quantity(value)
}

func newChart(title string, x xAxis, y yAxis) chart {
	c := chart{Title: title, Y: y.marks, x: x, y: y}
	if y.logarithmic {
		c.Title += " (log scale)"
	}
	for _, m := range x.marks {
		c.X = append(c.X, mark{x.place(m.At), m.Label})
	}
	return c
}

func lineChart(title string, x xAxis, strokes []stroke, series [][]float64) chart {
	c := newChart(title, x, newYAxis(slices.Concat(series...)))
	for i, values := range series {
		c.addCurve(strokes[i], x.at, values)
	}
	return c
}

func barChart(title string, x xAxis, values []float64) chart {
	c := newChart(title, x, newYAxis(append([]float64{0}, values...)))
	c.setBars(values)
	return c
}

// addCurve joins values, each in the middle of the stretch that starts at at[i]. NaNs are gaps.
func (c *chart) addCurve(s stroke, at, values []float64) {
	var path strings.Builder
	joined := false
	for i, value := range values {
		x, y := c.x.place(at[i]+c.x.width/2), c.y.place(value)
		switch {
		case math.IsNaN(value):
		case joined:
			fmt.Fprintf(&path, "L%g %g", x, y)
		default: // the empty line shows a lone point as a dot
			fmt.Fprintf(&path, "M%g %gh0", x, y)
		}
		joined = !math.IsNaN(value)
	}
	c.Curves = append(c.Curves, curve{s, path.String()})
}

func (c *chart) setBars(values []float64) {
	var path strings.Builder
	for i, value := range values {
		left := c.x.place(c.x.at[i] + 0.08*c.x.width)
		right := max(c.x.place(c.x.at[i]+0.92*c.x.width), tenths(left+0.8))
		fmt.Fprintf(&path, "M%g %dV%gH%gV%dz", left, plotBottom, c.y.place(value), right, plotBottom)
	}
	c.Bars = path.String()
}

// addLevel draws a labelled line across the chart.
func (c *chart) addLevel(value float64, label string) {
	c.Levels = append(c.Levels, mark{c.y.place(value), label})
}

// timeMarks labels up to six round times between two Unix times.
func timeMarks(from, to float64) []mark {
	const most = 6
	start := time.Unix(int64(from), 0).UTC()
	var marks []mark
	add := func(t time.Time, layout string) bool {
		if at := float64(t.Unix()); at >= from && at <= to {
			marks = append(marks, mark{at, t.Format(layout)})
		}
		return float64(t.Unix()) <= to
	}
	for _, step := range []time.Duration{
		time.Second, 10 * time.Second, time.Minute, 5 * time.Minute, 15 * time.Minute, time.Hour, 3 * time.Hour, 6 * time.Hour,
		day, 3 * day, 7 * day, 14 * day,
	} {
		if to-from >= most*step.Seconds() {
			continue
		}
		layout := "2 Jan"
		if step < time.Minute {
			layout = time.TimeOnly
		} else if step < day {
			layout = "15:04"
		}
		for t := start.Truncate(step); add(t, layout); {
			t = t.Add(step)
		}
		return marks
	}
	months := int((to-from)/(30*day).Seconds()/most) + 1
	if months > 4 {
		months = (months + 5) / 6 * 6
	}
	for t := time.Date(start.Year(), 1, 1, 0, 0, 0, 0, time.UTC); add(t, "Jan 2006"); {
		t = t.AddDate(0, months, 0)
	}
	return marks
}
