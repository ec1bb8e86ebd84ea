package chargers

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/chargers/site"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

const (
	maxJobs  = 64
	jobTime  = 10 * time.Second
	lookTime = 2 * time.Second
)

// Terms returns those of a calendar.
func Terms(ctx context.Context, c *client.Client, calendar string) (*messages.CalendarTerms, error) {
	state, err := c.State(ctx, calendar)
	if err != nil {
		return nil, fmt.Errorf("calendar %s: %w", calendar, err)
	}
	if state.Calendar == nil {
		return nil, fmt.Errorf("%s is a pool, and chargers need a calendar", calendar)
	}
	return state.Calendar, nil
}

func (b *Bridge) slots(ctx context.Context, until time.Time) ([]messages.Slot, error) {
	ctx, cancel := context.WithTimeout(ctx, lookTime)
	defer cancel()
	answer, err := b.meter.Slots(ctx, b.calendar, messages.SlotsRequest{Until: until})
	if err != nil {
		return nil, err
	}
	return answer.Slots, nil
}

// watchSlots asks rather than listens, since an answer also shows that the calendar
// is there, and which slot its clock is in.
func (b *Bridge) watchSlots(every time.Duration) {
	for sleep.For(b.running, every) == nil {
		until := make(chan time.Time, 1)
		if !b.do(func() { until <- b.site.SlotsUntil(time.Now()) }) {
			return
		}
		slots, err := b.slots(b.running, <-until)
		b.do(func() { b.site.SawSlots(time.Now(), slots, err) })
	}
}

func (b *Bridge) work(job site.Job) {
	b.jobs <- struct{}{}
	ctx, cancel := context.WithTimeout(b.running, jobTime)
	var outcome site.Outcome
	if job.Op != nil {
		outcome = b.operate(ctx, *job.Op)
	}
	if outcome.Err == nil && job.Look != (messages.BookingsRequest{}) {
		for booking, err := range b.meter.AllBookings(ctx, b.calendar, job.Look) {
			outcome.Bookings, outcome.Err = append(outcome.Bookings, booking), err
		}
	}
	cancel()
	<-b.jobs
	b.do(func() { b.site.Finished(time.Now(), job, outcome) })
}

// operate reports a refusal only if it proves that the id was never executed. An
// earlier try, even by a bridge that was killed since, may have been.
func (b *Bridge) operate(ctx context.Context, op messages.Operation) site.Outcome {
	receipt, err := b.meter.Do(ctx, b.calendar, op)
	refusal, refused := errors.AsType[*messages.Error](err)
	unheard := errors.Is(err, messages.ErrUnavailable) || errors.Is(err, messages.ErrOverloaded) ||
		errors.Is(err, messages.ErrUnknownPool) || errors.Is(err, nats.ErrPermissionViolation)
	switch {
	case err == nil:
		return site.Outcome{Booking: receipt.Booking}
	case errors.Is(err, messages.ErrIDTooOld):
		return b.searchHistory(op.ID)
	case refused && !unheard:
		return site.Outcome{Refusal: refusal}
	}
	return site.Outcome{Err: err}
}

// searchHistory learns the outcome of an id that the calendar has forgotten.
func (b *Bridge) searchHistory(id string) site.Outcome {
	made, err := uuid.Parse(id)
	if err != nil {
		return site.Outcome{Err: err}
	}
	// The calendar refuses an id that is dated over a day ahead of its own clock.
	from := time.Unix(made.Time().UnixTime()).Add(-24 * time.Hour)
	for receipt, err := range b.meter.AllHistory(b.running, b.calendar, messages.HistoryRequest{From: from, Limit: 1000}) {
		if err != nil || receipt.ID == id {
			return site.Outcome{Booking: receipt.Booking, Err: err}
		}
	}
	return site.Outcome{Refusal: messages.ErrIDTooOld.Errorf("it was never executed, and its id is now too old")}
}
