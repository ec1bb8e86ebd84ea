package book

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/internal/values/localtime"
	"github.com/crosspool/crosspool/internal/values/units"
	"github.com/crosspool/crosspool/messages"
)

// mostFileBytes is far more than the periods of one offer take.
const mostFileBytes = 16 << 20

func (o *offering) offerFile(s *command.Session, calendar, path string) error {
	name, data, err := command.ReadInput(s.Cmd.InOrStdin(), path, mostFileBytes)
	if err != nil {
		return err
	}
	if len(data) > mostFileBytes {
		return fmt.Errorf("%s: is over %d MiB, which is too large for an offer", name, mostFileBytes>>20)
	}
	words := []string{o.when.day.String(), fmt.Sprintf("%x", sha256.Sum256(data)), string(o.reading.DateOrder), string(o.reading.Decimal), o.reading.Sheet}
	return execute(s, &o.Order, calendar, words, func(c site) (err error) {
		if o.Op.Periods, err = o.readPeriods(c, data); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		o.Detail = func(w io.Writer) { c.printPeriods(w, o.Op.Periods) }
		if size := len(codec.JSON(&o.Op)); size > messages.MaxRequestBytes {
			return fmt.Errorf("%s: has %d periods, and one offer has room for about %d; split the file", name, len(o.Op.Periods), len(o.Op.Periods)*messages.MaxRequestBytes/size/10*10)
		}
		return nil
	})
}

func (o *offering) readPeriods(c site, data []byte) ([]messages.OfferPeriod, error) {
	o.reading.TokenUnit = c.Unit
	schedule, err := demand.ReadSchedule(bytes.NewReader(data), c.Money, o.reading)
	if err != nil {
		return nil, err
	}
	for _, warning := range schedule.Warnings {
		c.s.Notef("warning: %s", warning)
	}
	switch {
	case schedule.Dated && o.when.day.given():
		return nil, errors.New("its rows have dates, so leave out --day")
	case !schedule.Dated && !o.when.day.given():
		return nil, errors.New("its times have no dates; say which day they are for, as with --day tomorrow")
	}
	day, _, err := o.when.ahead(c)
	if err != nil {
		return nil, err
	}
	rows, err := c.placeRows(schedule.Rows, localtime.Wall(day).Truncate(24*time.Hour))
	if err != nil {
		return nil, err
	}
	return c.periodsOf(rows)
}

// placedRow is a row with its start in the calendar's zone.
type placedRow struct {
	demand.ScheduleRow
	start time.Time
}

// wallOf returns what the clock shows at a moment, which is on date unless it has its own.
func wallOf(m demand.Moment, date time.Time) time.Time {
	if !m.Date.IsZero() {
		date = m.Date
	}
	return date.Add(m.Clock)
}

func (c site) place(m demand.Moment, date time.Time) (time.Time, *localtime.Unclear) {
	if m.Offset != nil {
		return c.Local(wallOf(m, date).Add(-time.Duration(*m.Offset) * time.Second)), nil
	}
	return localtime.Place(wallOf(m, date), c.Now.Location())
}

// placeRows returns the rows in order of time. An hour that the clocks repeat is
// clear if it is listed twice, and one that they skip if a row starts where it ends.
func (c site) placeRows(rows []demand.ScheduleRow, date time.Time) (placed []placedRow, err error) {
	if wallOf(rows[0].From, date).After(wallOf(rows[len(rows)-1].From, date)) {
		slices.Reverse(rows) // the latest came first
	}
	listed, seen := map[time.Time]int{}, map[time.Time]bool{}
	for _, row := range rows {
		listed[wallOf(row.From, date)]++
	}
	for _, row := range rows {
		start, unclear := c.place(row.From, date)
		switch wall := wallOf(row.From, date); {
		case unclear == nil:
		case unclear.Skipped && listed[localtime.Wall(unclear.Change())] > 0:
			c.s.Notef("warning: line %d is left out: %s", row.Line, unclear.Problem())
			continue
		case !unclear.Skipped && seen[wall]:
			start = unclear.Later
		case !unclear.Skipped && listed[wall] > 1:
			start, seen[wall] = unclear.Earlier, true
		default:
			if start, err = c.choose(start, unclear); err != nil {
				return nil, fmt.Errorf("line %d: %w", row.Line, err)
			}
		}
		placed = append(placed, placedRow{row, start})
	}
	slices.SortStableFunc(placed, func(a, b placedRow) int { return a.start.Compare(b.start) })
	return placed, nil
}

// endOf returns when a row ends: where it says, or else where the next one starts.
// The last lasts as long as the others if they are evenly spaced, or else until midnight.
func (c site) endOf(rows []placedRow, i int) (time.Time, error) {
	row, isLast := rows[i], i+1 == len(rows)
	switch {
	case row.Until != nil:
		return c.statedEnd(row, rows[min(i+1, len(rows)-1)].start)
	case !isLast:
		return rows[i+1].start, nil
	}
	midnight := localtime.DayStart(row.start, 1)
	if len(rows) < 3 {
		return midnight, nil
	}
	step := row.start.Sub(rows[i-1].start)
	for j := range i {
		if rows[j+1].start.Sub(rows[j].start) != step || step >= 23*time.Hour {
			return midnight, nil
		}
	}
	return row.start.Add(step), nil
}

// statedEnd takes a time of day alone as the first after the row's start.
func (c site) statedEnd(row placedRow, nextStart time.Time) (time.Time, error) {
	date := localtime.Wall(row.start).Truncate(24 * time.Hour)
	end, unclear := c.place(*row.Until, date)
	for row.Until.Date.IsZero() && !latest(end, unclear).After(row.start) {
		date = date.AddDate(0, 0, 1)
		end, unclear = c.place(*row.Until, date)
	}
	switch {
	case unclear == nil:
		return end, nil
	case unclear.Later.Equal(nextStart), !unclear.Earlier.After(row.start):
		return unclear.Later, nil
	case unclear.Earlier.Equal(nextStart):
		return unclear.Earlier, nil
	}
	return c.choose(end, unclear)
}

func latest(t time.Time, unclear *localtime.Unclear) time.Time {
	if unclear != nil {
		return unclear.Later
	}
	return t
}

// periodsOf joins the rows that follow on with the same figures.
func (c site) periodsOf(rows []placedRow) (periods []messages.OfferPeriod, err error) {
	for i, row := range rows {
		period, err := c.periodOf(rows, i)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", row.Line, err)
		}
		switch last := len(periods) - 1; {
		case period.Capacity == nil && period.Price == nil:
			c.s.Notef("warning: line %d has no figure, so %s stays as it is", row.Line, c.Span(period.From, period.Until))
		case last >= 0 && continues(periods[last], period):
			periods[last].Until = period.Until
		default:
			periods = append(periods, period)
		}
	}
	if periods == nil {
		return nil, errors.New("no row has a capacity or a price")
	}
	return periods, nil
}

func continues(before, next messages.OfferPeriod) bool {
	follows := before.Until.Equal(next.From)
	before.From, before.Until = next.From, next.Until
	return follows && bytes.Equal(codec.JSON(&before), codec.JSON(&next))
}

// periodOf makes the checks that the calendar would, since only here is the line known.
func (c site) periodOf(rows []placedRow, i int) (p messages.OfferPeriod, err error) {
	row := rows[i]
	p.From = row.start
	if p.Until, err = c.endOf(rows, i); err != nil {
		return p, err
	}
	if i+1 < len(rows) && (p.Until.After(rows[i+1].start) || row.start.Equal(rows[i+1].start)) {
		return p, fmt.Errorf("overlaps line %d, which starts at %s", rows[i+1].Line, localtime.Text(rows[i+1].start))
	}
	for _, t := range []time.Time{p.From, p.Until} {
		if start := c.slotAt(t); !start.Equal(t) {
			return p, fmt.Errorf("%s is within a slot of %s, which starts at %s", localtime.Text(t), c.Slot, localtime.Clock(start))
		}
	}
	if p.Capacity = amountOf(row.Capacity); row.Kilowatts != nil {
		perKilowatt, err := c.perKilowatt()
		if err != nil {
			return p, err
		}
		p.Capacity = new(amountOf(row.Kilowatts).MulDown(perKilowatt))
	}
	if row.Empty != nil {
		p.Price = &messages.PriceRange{Empty: *amountOf(row.Empty), Full: *amountOf(row.Full)}
	}
	if p.Capacity == nil && p.Price == nil {
		return p, nil
	}
	alone := messages.Operation{Op: messages.OpOffer, From: p.From, Until: p.Until, Capacity: p.Capacity, Price: p.Price}
	return p, alone.Normalize()
}

func amountOf(count *units.Count) *messages.Amount {
	if count == nil {
		return nil
	}
	return new(messages.AmountOfUnits(count.Big(new(big.Int))))
}
