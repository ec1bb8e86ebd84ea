package calendar

import (
	"maps"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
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

// countSold adds parts to their days' sales, or subtracts them, a day at a time.
func (c *Calendar) countSold(parts []Part, combine func(sum, amount messages.Amount) messages.Amount) {
	for len(parts) > 0 {
		first := parts[0].Start
		var sold messages.Amount
		for date := c.dayOf(first); len(parts) > 0 && c.dayOf(parts[0].Start) == date; parts = parts[1:] {
			sold = combine(sold, parts[0].Amount)
		}
		c.count(first, totals{Sold: sold})
	}
}

var largestAmount = messages.MustAmount("999999999999999999.999999999999999999")

// readable returns a total, or the largest amount that a client reads if that is less.
// Otherwise one wild meter reading would spoil every answer that it is part of.
func readable(total messages.Amount) messages.Amount { return pricing.Min(total, largestAmount) }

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
			Sold: readable(t.Sold), Used: readable(t.Used), Lapsed: readable(t.Lapsed),
			Overrun: readable(t.Overrun), Takings: readable(t.Takings), Unpaid: readable(t.Unpaid),
		})
	}
	return days
}
