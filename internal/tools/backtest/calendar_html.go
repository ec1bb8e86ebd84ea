package backtest

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/tools/backtest/site"
)

// Two of the colours of parts.html.
const orange, grey = 1, 5

// calendarPage is what the template shows.
type calendarPage struct {
	*CalendarReport
	Facts, Notices, Meanings, Comparison []line
	Headings                             line
	Chosen, Peak                         string
	Legend                               []stroke
	Curves, Days                         []chart
}

// WriteHTML writes the report as one page that has no scripts and loads nothing.
func (r *CalendarReport) WriteHTML(w io.Writer) error {
	table, s := r.comparison(), r.sizing
	p := calendarPage{
		CalendarReport: r, Facts: r.facts(), Notices: r.notices(), Meanings: r.meanings(), Headings: table[0], Comparison: table[1:],
		Chosen: policyWords[site.Calendar].name, Peak: time.Time(r.PeakAt).Format("15:04 on Monday 2 January 2006"), Days: s.dayCharts(),
	}
	if s.Curves {
		p.Legend, p.Curves = s.curveCharts()
	}
	return pages.ExecuteTemplate(w, "calendar.html", p)
}

// dayCharts draws the load under each policy, all to one scale.
func (s *sizing) dayCharts() (charts []chart) {
	x := xAxis{width: site.Slot.Hours()}
	for since := time.Duration(0); since < s.day.Length; since += site.Slot {
		x.at = append(x.at, since.Hours())
		if since%(4*time.Hour) == 0 {
			x.marks = append(x.marks, mark{since.Hours(), s.day.From.Add(since).Format("15:04")})
		}
	}
	loads, highest := make([][]float64, len(s.results)), s.Connection
	for i, r := range s.results {
		for _, load := range r.Load {
			loads[i], highest = append(loads[i], load.KW()), max(highest, load)
		}
		if r.policy.Limited() {
			highest = max(highest, r.Connection)
		}
	}
	y := newYAxis([]float64{0, 1.05 * highest.KW()}) // with room for a level's label
	for i, r := range s.results {
		c := newChart(policyWords[r.policy].name+", kW", x, y)
		c.setBars(loads[i])
		if r.policy != site.OnArrival {
			c.addCurve(stroke{Name: policyWords[site.OnArrival].name, Colour: orange, Dash: "none"}, x.at, loads[slices.Index(site.Policies, site.OnArrival)])
		}
		if s.Connection > 0 || r.policy.Limited() {
			c.addLevel(r.Connection.KW(), inKW(r.Connection))
		}
		charts = append(charts, c)
	}
	return charts
}

// curveCharts draws the energy delivered against the connection, and then what is
// missing on a scale that shows where each policy has enough.
func (s *sizing) curveCharts() (legend []stroke, charts []chart) {
	ends := s.of(site.Foresight).curve
	low, high := ends[0].connection.KW(), ends[len(ends)-1].connection.KW()
	x, step := xAxis{at: []float64{low, high}}, roundStep(0.7*(high-low))
	for i := math.Ceil(low / step); i*step <= high; i++ {
		x.marks = append(x.marks, mark{i * step, axisLabel(i*step) + " kW"})
	}
	// allowed and floor are percentages. The log scale ends at floor.
	const allowed, floor = 100 * (1 - site.Enough), 0.01
	missing := func(p point) float64 { return 100 * float64(p.missing) / float64(s.site.Energy) }
	worst := 20 * allowed
	for _, r := range s.results {
		if r.curve != nil {
			worst = max(worst, missing(r.curve[0]))
		}
	}
	delivered := newChart("Energy delivered, %", x, newYAxis([]float64{100 - worst, 100}))
	short := newChart("Energy not delivered, %", x, newYAxis([]float64{floor, worst}))
	for _, r := range s.results {
		if r.curve == nil {
			continue
		}
		var at, got, lacked []float64
		for _, p := range r.curve {
			at, got, lacked = append(at, p.connection.KW()), append(got, 100-missing(p)), append(lacked, max(missing(p), floor))
		}
		line := newStroke(len(legend), policyWords[r.policy].name)
		if r.policy == site.Foresight {
			line.Colour = grey // it is a bound, and nobody's choice
		}
		legend = append(legend, line)
		delivered.addCurve(line, at, got)
		short.addCurve(line, at, lacked)
	}
	short.addLevel(allowed, fmt.Sprintf("%s delivered", percent(site.Enough)))
	return legend, []chart{delivered, short}
}
