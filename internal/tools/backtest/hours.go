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
	shortfall := largestShortfall(m.log.Rows, product(m.mean, big.NewRat(multiple, 1)))
	depth := twoDigitsUp(shortfall.Add(shortfall)) // half of it is used at the peak
	return fmt.Sprintf("The default depth flattens the day. It holds %s days of mean demand, so one day's peak hardly moves the reserve, "+
		"and an hour's price says more about the dates on which its rows fell than about that hour. "+
		"To see the day, take a shallow pool, a provider that refills it overnight, and no fee to lift prices over time: --depth %s --rate %dx --fee 0",
		count(int(math.Round(days))), depth, multiple)
}

// busiestDay returns the largest demand of a day on the log's clock.
func (m *model) busiestDay() float64 {
	days, most := map[int64]float64{}, 0.0
	for _, row := range m.log.Rows {
		date := clockMilli(row) / day.Milliseconds()
		days[date] += amountOf(row.Amount).Float64()
		most = max(most, days[date])
	}
	return most
}
