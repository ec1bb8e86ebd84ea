//go:build slow

package backtest

import (
	"bytes"
	"math"
	"testing"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/tools/backtest/site"
	"github.com/crosspool/crosspool/internal/values/outsidedata"
)

// The figures are those of a separate model in floating point.
func TestSlowBoulderNeedsWhatTheModelSays(t *testing.T) {
	data := outsidedata.Read(t, "demand/boulder-charging.csv")
	log := must(demand.Read(bytes.NewReader(data), demand.Options{FindEnd: true, TokenUnit: CalendarUnit}))
	got := map[site.Policy]float64{}
	for _, p := range must(RunCalendar(t.Context(), log, CalendarConfig{})).Policies {
		got[p.Policy] = float64(p.KW)
	}
	for policy, want := range map[site.Policy]float64{
		site.OnArrival: 65.5, site.FirstCome: 40.7, site.EqualShare: 36.8, site.Calendar: 33.5, site.CalendarMisjudged: 36, site.Foresight: 30.9,
	} {
		if math.Abs(got[policy]/want-1) > 0.06 {
			t.Errorf("%s: got %v kW, want within 6%% of %v", policy, got[policy], want)
		}
	}
	if got[site.Calendar] > 1.12*got[site.Foresight] {
		t.Errorf("the calendar needs %v kW, over 12%% more than foresight's %v", got[site.Calendar], got[site.Foresight])
	}
}
