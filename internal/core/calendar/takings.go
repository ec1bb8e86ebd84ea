package calendar

import (
	"maps"
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// totals is one local day as [messages.DayTakings] describes it, or a change in one.
type totals struct {
	_                                            struct{} `cbor:",toarray"`
	Sold, Used, Lapsed, Overrun, Takings, Unpaid messages.Amount
}

const keepDays = 731

// count adds a change to the day that a time is in.
func (c *Calendar) count(at int64, change totals) {
	date := c.dayOf(at)
	t := c.state.Days[date]
	t.Sold, t.Used, t.Lapsed = t.Sold.Add(change.Sold), t.Used.Add(change.Used), t.Lapsed.Add(change.Lapsed)
	t.Overrun, t.Takings, t.Unpaid = t.Overrun.Add(change.Overrun), t.Takings.Add(change.Takings), t.Unpaid.Add(change.Unpaid)
	c.state.Days[date] = t
}

// Takings returns the owner's view of the days that overlap a period.
func (c *Calendar) Takings(request *messages.TakingsRequest) []messages.DayTakings {
	first, last := c.dayOf(request.From.Unix()), int64(forever)
	if !request.Until.IsZero() {
		last = c.dayOf(request.Until.Add(-time.Nanosecond).Unix())
	}
	var days []messages.DayTakings
	for _, date := range slices.Sorted(maps.Keys(c.state.Days)) {
		t := c.state.Days[date]
		idle := t.Sold.IsZero() && t.Overrun.IsZero() && t.Takings.IsZero()
		if idle || date < first || date > last {
			continue
		}
		days = append(days, messages.DayTakings{
			Day:  timeOf(date * day).Format(time.DateOnly),
			Sold: t.Sold, Used: t.Used, Lapsed: t.Lapsed, Overrun: t.Overrun, Takings: t.Takings, Unpaid: t.Unpaid,
		})
	}
	return days
}
