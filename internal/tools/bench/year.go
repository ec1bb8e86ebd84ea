package bench

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/snapshots"
	"github.com/crosspool/crosspool/messages"
)

const (
	day = 24 * time.Hour
	// replayedDays of 1,000 bookings are nearly as many as a node lets pass without a snapshot.
	replayedDays = 14
)

func measureYear(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("Two calendars take %s bookings a day among %d slots, on a made-up clock, for the last 30 days and the last 365. "+
		"Each first gets %s ids, since any node's table of them grows until it is full. Their last snapshots are %d days old. "+
		"Each round starts a separate `crosspool pool` on each, and stops it after its first answer; the same allows 10%% for noise.",
		Count(set.DailyBookings), windowSlots, Count(set.IDs), replayedDays)
	calendars := [2]*aged{{stage: s, days: 30}, {stage: s, days: 365}}
	today := time.Now()
	for _, c := range calendars {
		err := c.live(ctx, today)
		if err != nil {
			return err
		}
	}
	for n := range set.Rounds {
		for _, c := range [2]*aged{calendars[n%2], calendars[1-n%2]} {
			err := c.restart(ctx)
			if err != nil {
				return err
			}
		}
		s.progress("round %d of %d", n+1, set.Rounds)
	}
	for _, c := range calendars {
		after := fmt.Sprintf(" after %d days", c.days)
		r.note("snapshot without its ids"+after, c.snapshotMB, "MB")
		r.Figures = append(r.Figures,
			Figure{Name: "restart" + after, Value: median(c.seconds), Unit: "s", Samples: c.seconds},
			Figure{Name: "peak resident memory" + after, Value: median(c.memory), Unit: "MB", Samples: c.memory})
		if spent := median(c.processor); spent > 0 {
			r.note("restart's processor time"+after, spent, "s")
		}
	}
	month, year := calendars[0], calendars[1]
	r.wantAtMost(Figure{Name: "restart, year over month", Value: median(year.seconds) / median(month.seconds), Unit: "times"}, noise)
	r.wantAtMost(Figure{Name: "memory, year over month", Value: median(year.memory) / median(month.memory), Unit: "times"}, noise)
	return nil
}

// aged is a calendar with a past. The real ledger lives through that, and its records
// and a snapshot are stored as a node would store them.
type aged struct {
	*stage
	days     int
	calendar *pool
	file     string

	ledger  *ledger.Ledger
	journal *journal.Journal
	head    journal.Head
	writer  uuid.UUID

	snapshotMB                 float64
	seconds, processor, memory []float64
}

// live takes the calendar from its genesis up to today.
func (a *aged) live(ctx context.Context, today time.Time) (err error) {
	a.calendar, a.ledger, a.writer = a.newNode(levelFile), ledger.New(ledger.Config{}), uuid.New()
	defer func() { a.ledger = nil }()
	if a.file, err = a.calendar.writeFile(a.dir); err != nil {
		return err
	}
	if a.journal, err = journal.Open(ctx, a.js, a.calendar.name, 1); err != nil {
		return err
	}
	now, set := today.Add(-time.Duration(a.days)*day), a.opts.Settings
	err = a.ledger.Start(now, &a.calendar.config.Genesis)
	for i := 0; i < set.IDs && err == nil; i++ {
		err = a.operate(ctx, now, messages.Operation{Op: messages.OpAllow, Budget: &charge})
	}
	for left := a.days; left > 0 && err == nil; left-- {
		if left%30 == 0 {
			a.progress("%d of %d days to go", left, a.days)
		}
		for i := 0; i < set.DailyBookings && err == nil; i++ {
			now = now.Add(day / time.Duration(set.DailyBookings))
			err = a.operate(ctx, now, vanBooking(now))
		}
		if left == replayedDays+1 && err == nil {
			err = a.snapshot(ctx)
		}
	}
	if err != nil {
		return err
	}
	a.calendar.done.Store(a.ledger.Seq())
	return a.store(ctx)
}

// operate gives the operation an id with no date, which a clock in the past would refuse.
func (a *aged) operate(ctx context.Context, now time.Time, op messages.Operation) error {
	const mostUnstored = 1000
	op.ID = strconv.FormatUint(a.ledger.Seq(), 10)
	err := op.Normalize()
	if err != nil {
		return err
	}
	a.ledger.Operate(now, "", a.name, &op)
	if a.ledger.Backlog() < mostUnstored {
		return nil
	}
	return a.store(ctx)
}

func (a *aged) store(ctx context.Context) (err error) {
	for batch, more := a.ledger.Cut(); more; batch, more = a.ledger.Cut() {
		for _, out := range batch.Outputs {
			if out.Entry == nil || out.Entry.Refusal != nil {
				return fmt.Errorf("calendar %s did not execute an operation: %+v", a.calendar.name, out)
			}
		}
		if a.head, err = a.journal.Append(ctx, a.head, a.writer, batch.Body, func(error) {}); err != nil {
			return err
		}
	}
	return a.ledger.Err()
}

func (a *aged) snapshot(ctx context.Context) error {
	taken := a.ledger.Snapshot()
	state, err := taken.State()
	if err != nil {
		return err
	}
	a.snapshotMB = float64(len(state)) / 1e6
	keeper := snapshots.Keeper{Log: a.opts.Logger}
	if keeper.Store, err = blobs.Open(ctx, a.js, a.calendar.name, 1); err != nil {
		return err
	}
	if err := a.store(ctx); err != nil {
		return err
	}
	return keeper.Save(ctx, taken, a.head.Hash)
}

// restart times a process until its first answer.
func (a *aged) restart(ctx context.Context) error {
	trader, err := a.trader()
	if err != nil {
		return err
	}
	began := time.Now()
	child, err := a.spawn(ctx, "pool", a.calendar.name, "--market", a.file, "--server", a.embedded.URL())
	if err != nil {
		return err
	}
	defer child.stop()
	state, err := trader.State(ctx, a.calendar.name)
	if err != nil {
		return err
	}
	if done := a.calendar.done.Load(); state.Seq < done {
		return fmt.Errorf("calendar %s has executed %d operations, but %d were stored", a.calendar.name, state.Seq, done)
	}
	a.seconds = append(a.seconds, time.Since(began).Seconds())
	a.processor = append(a.processor, processorTime(child.pid).Seconds())
	_, peak, err := child.resident()
	a.memory = append(a.memory, peak)
	return err
}
