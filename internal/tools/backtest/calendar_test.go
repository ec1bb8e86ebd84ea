package backtest

import (
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
)

// fortnights returns the sample log, repeated some times.
func fortnights(t testing.TB, times int) *demand.Log {
	file := must(os.Open("../../../examples/demand/synthetic-charging.csv"))
	t.Cleanup(func() { _ = file.Close() })
	log := must(demand.Read(file, demand.Options{FindEnd: true, TokenUnit: CalendarUnit}))
	for i, rows := 0, len(log.Rows); i < (times-1)*rows; i++ {
		row := log.Rows[i]
		row.Milli += (14 * day).Milliseconds()
		log.Rows = append(log.Rows, row)
	}
	return log
}

func TestCalendarProgressAndCurves(t *testing.T) {
	log := fortnights(t, 1)
	log.Rows = log.Rows[:40]
	var mu sync.Mutex
	var shown []float64
	report := must(RunCalendar(t.Context(), log, CalendarConfig{Curves: true, Progress: func(fraction float64) {
		mu.Lock()
		defer mu.Unlock()
		shown = append(shown, fraction)
	}}))
	if first, last := slices.Min(shown), slices.Max(shown); first > 0.1 || last < 0.7 || last > 1 {
		t.Errorf("progress went from %v to %v, want from near 0 to near 1", first, last)
	}
	legend, charts := report.sizing.curveCharts()
	if len(legend) != 5 || len(charts[0].Curves) != 5 {
		t.Errorf("got the curves %v, want those of the five limited policies", legend)
	}
	for _, r := range report.sizing.results {
		if r.curve != nil && (r.curve[0].missing <= r.Missing || r.curve[len(r.curve)-1].missing > r.Missing) {
			t.Errorf("%s: the curve %v does not span the connection, %v", r.policy, r.curve, r.needs)
		}
	}
}

// BenchmarkCalendar shows how the time grows with the length of the log.
func BenchmarkCalendar(b *testing.B) {
	for _, times := range []int{2, 20} {
		log := fortnights(b, times)
		b.Run(fmt.Sprint(len(log.Rows), " rows"), func(b *testing.B) {
			for b.Loop() {
				must(RunCalendar(b.Context(), log, CalendarConfig{}))
			}
		})
	}
}
