package backtest

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
)

//go:embed *.html
var pageSources embed.FS

var pages = template.Must(template.ParseFS(pageSources, "*.html"))

// page is what the template shows.
type page struct {
	*Report
	Facts, Notices, Comparison, Hourly []line
	Legend                             []stroke
	Charts                             []chart
}

// WriteHTML writes the report as one page that has no scripts and loads nothing.
func (r *Report) WriteHTML(w io.Writer) error {
	p := page{Report: r, Facts: r.facts(), Notices: r.notices(), Comparison: r.comparison(r.Scenarios), Hourly: hourly(r.Scenarios)}
	for i := range r.Scenarios {
		p.Legend = append(p.Legend, newStroke(i, r.Scenarios[i].name()))
	}
	if len(r.Scenarios[0].Periods) > 0 {
		p.Charts = append(r.hourCharts(p.Legend), r.periodCharts(p.Legend)...)
	}
	return pages.ExecuteTemplate(w, "report.html", p)
}

func (r *Report) periodCharts(legend []stroke) []chart {
	periods := r.Scenarios[0].Periods
	x := xAxis{at: make([]float64, len(periods))}
	amounts := make([]float64, len(periods))
	for i, p := range periods {
		x.at[i], amounts[i] = float64(time.Time(p.Start).Unix()), float64(p.Demand)
	}
	x.width = float64(r.PeriodSeconds)
	if len(periods) > 1 {
		x.width = math.Inf(1)
		for i, at := range x.at[1:] {
			x.width = min(x.width, at-x.at[i])
		}
	}
	x.marks = timeMarks(x.at[0], x.at[len(x.at)-1]+x.width)
	over := func(value func(s *Scenario, p Period) float64) [][]float64 {
		series := make([][]float64, len(r.Scenarios))
		for i := range r.Scenarios {
			for _, p := range r.Scenarios[i].Periods {
				series[i] = append(series[i], value(&r.Scenarios[i], p))
			}
		}
		return series
	}
	each := " in each " + r.periodName()
	charts := []chart{
		lineChart("Mean price"+each+", "+r.Quote, x, legend, over(func(_ *Scenario, p Period) float64 { return orNaN(p.MeanPrice) })),
		lineChart("Lowest reserve"+each+", % of the depth", x, legend, over(func(s *Scenario, p Period) float64 {
			return 100 * float64(p.LowestReserve) / s.Depth.Float64()
		})),
		barChart("Demand"+each+", "+r.Token, x, amounts),
	}
	if slices.ContainsFunc(r.Scenarios, func(s Scenario) bool { return s.TurnedAwayRows > 0 }) {
		lost := over(func(_ *Scenario, p Period) float64 { return float64(p.Demand - p.Served) })
		charts = append(charts, lineChart("Demand turned away"+each+", "+r.Token, x, legend, lost))
	}
	return charts
}

func (r *Report) hourCharts(legend []stroke) []chart {
	if len(r.Scenarios[0].Hours) == 0 {
		return nil
	}
	x := xAxis{width: 1}
	var amounts []float64
	prices := make([][]float64, len(r.Scenarios))
	for hour, h := range r.Scenarios[0].Hours {
		x.at, amounts = append(x.at, float64(hour)), append(amounts, float64(h.Demand))
		if hour%4 == 0 {
			x.marks = append(x.marks, mark{float64(hour), fmt.Sprintf("%02d:00", hour)})
		}
		for i, s := range r.Scenarios {
			prices[i] = append(prices[i], orNaN(s.Hours[hour].MeanPrice))
		}
	}
	return []chart{lineChart("Mean price by hour of day, "+r.Quote, x, legend, prices), barChart("Demand by hour of day, "+r.Token, x, amounts)}
}

func (r *Report) periodName() string {
	if r.Resolution == demand.ByMonth && r.PeriodSeconds <= 28*86400 || r.Resolution == demand.ByDay && r.PeriodSeconds <= 86400 {
		return string(r.Resolution)
	}
	n, unit := r.PeriodSeconds, "second"
	for _, u := range []struct {
		seconds int64
		name    string
	}{{60, "minute"}, {3600, "hour"}, {86400, "day"}, {7 * 86400, "week"}} {
		if r.PeriodSeconds%u.seconds == 0 {
			n, unit = r.PeriodSeconds/u.seconds, u.name
		}
	}
	if n == 1 {
		return unit
	}
	return fmt.Sprintf("%d %ss", n, unit)
}

func orNaN(n *Number) float64 {
	if n == nil {
		return math.NaN()
	}
	return float64(*n)
}
