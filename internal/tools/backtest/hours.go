package backtest

import (
	"fmt"
	"math"
	"math/big"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
)

// flatDays is the depth, in days of mean demand, from which one day's use of the
// reserve is lost beside the backlog that it carries from day to day.
const flatDays = 3

// hoursNote explains prices by hour that do not follow demand, and gives the
// flags for a pool that is full again each night. It is empty if depths were chosen.
func (m *model) hoursNote() string {
	daily := floatOf(product(m.mean, millis(day)))
	days := m.depth.Float64() / daily
	if m.log.Resolution != demand.ByTime || len(m.Depths) > 0 || daily == 0 || days < flatDays {
		return ""
	}
	multiple := max(2, int64(math.Ceil(2*m.busiestDay()/daily)))
	// Half of this depth is used at the peak.
	depth := twoDigitsUp(one.MulUp(new(big.Rat).SetFloat64(2 * m.largestBacklog(float64(multiple)*floatOf(m.mean)))))
	return fmt.Sprintf("The default depth flattens the day. It holds %s days of mean demand, so one day's peak hardly moves the reserve, "+
		"and an hour's price says more about the dates on which its rows fell than about that hour. "+
		"To see the day, take a shallow pool, a provider that refills it overnight, and no fee to lift prices over time: --depth %s --rate %dx --fee 0",
		count(int(math.Round(days))), depth, multiple)
}

// busiestDay returns the largest demand of a day on the log's clock.
func (m *model) busiestDay() float64 {
	var date int64
	var sum, most float64
	for _, row := range m.log.Rows {
		if next := clockMilli(row) / day.Milliseconds(); next != date {
			date, sum = next, 0
		}
		sum += row.Size()
		most = max(most, sum)
	}
	return most
}

// largestBacklog estimates [largestShortfall], which is exact and slow, for a rate a millisecond.
func (m *model) largestBacklog(rate float64) float64 {
	var now, largest float64
	since := m.log.Rows[0].Milli
	for _, row := range m.log.Rows {
		now, since = max(0, now-rate*float64(row.Milli-since))+row.Size(), row.Milli
		largest = max(largest, now)
	}
	return largest
}
