package bench

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/internal/values/sleep"
)

// load keeps a number of requests in flight: each answer lets the next one go.
type load struct {
	inFlight int
	// request sends the request with this number and checks its answer.
	request func(ctx context.Context, n uint64) error
	// sent numbers the requests, across rounds.
	sent atomic.Uint64
}

// span begins something, and returns what ends it.
type span func(context.Context) (end func() error, err error)

// around runs work within the span, which may be nil.
func (s span) around(ctx context.Context, work func() error) error {
	if s == nil {
		return work()
	}
	end, err := s(ctx)
	if err != nil {
		return err
	}
	err = work()
	if endErr := end(); err == nil {
		err = endErr
	}
	return err
}

// window says whether answers are being timed.
type window struct {
	open, over atomic.Bool
	// hit gets a token when an answer has been timed.
	hit chan struct{}
}

// run warms up, and then times the answers that come within a window, which
// lasts for d and at least one answer. during spans that window.
func (l *load) run(ctx context.Context, d time.Duration, during span) (Round, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*d+patience)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	w := &window{hit: make(chan struct{}, 1)}
	times := make([][]time.Duration, l.inFlight)
	for i := range times {
		group.Go(func() (err error) {
			times[i], err = l.work(ctx, w)
			return err
		})
	}
	var elapsed time.Duration
	group.Go(func() error {
		defer w.over.Store(true)
		if err := sleep.For(ctx, d/5); err != nil {
			return err
		}
		return during.around(ctx, func() error {
			elapsed = w.hold(ctx, d)
			return ctx.Err()
		})
	})
	if err := group.Wait(); err != nil {
		return Round{}, err
	}
	return roundOf(slices.Concat(times...), elapsed), nil
}

func (w *window) hold(ctx context.Context, d time.Duration) time.Duration {
	began := time.Now()
	w.open.Store(true)
	_ = sleep.For(ctx, d) // the caller looks at ctx
	select {
	case <-w.hit:
	case <-ctx.Done():
	}
	w.open.Store(false)
	return time.Since(began)
}

func (l *load) work(ctx context.Context, w *window) (times []time.Duration, err error) {
	for !w.over.Load() {
		began := time.Now()
		if err := l.request(ctx, l.sent.Add(1)); err != nil {
			return nil, err
		}
		if !w.open.Load() {
			continue
		}
		if times = append(times, time.Since(began)); len(times) == 1 {
			select {
			case w.hit <- struct{}{}:
			default:
			}
		}
	}
	return times, nil
}

func roundOf(times []time.Duration, elapsed time.Duration) Round {
	slices.Sort(times)
	percentile := func(p int) float64 { return milliseconds(times[(len(times)*p+99)/100-1]) }
	return Round{
		Done: len(times), Rate: float64(len(times)) / elapsed.Seconds(),
		P50: percentile(50), P99: percentile(99), Max: percentile(100),
	}
}

// send makes exactly count requests, and times them all. The count must be above
// zero, and small enough to finish within the patience.
func (l *load) send(ctx context.Context, count int) (Round, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	times, first, began := make([]time.Duration, count), l.sent.Add(uint64(count))-uint64(count), time.Now()
	var taken atomic.Int64
	for range l.inFlight {
		group.Go(func() error {
			for i := taken.Add(1); i <= int64(count); i = taken.Add(1) {
				sent := time.Now()
				if err := l.request(ctx, first+uint64(i)); err != nil {
					return err
				}
				times[i-1] = time.Since(sent)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return Round{}, err
	}
	return roundOf(times, time.Since(began)), nil
}

// step is the most requests in one send.
func (l *load) step() int { return min(200*l.inFlight, 50_000) }

// fill makes any number of requests, and shows how far it is.
func (s *stage) fill(ctx context.Context, l *load, count int, what string) error {
	shown := time.Now()
	for done := 0; done < count; {
		round, err := l.send(ctx, min(count-done, l.step()))
		if err != nil {
			return fmt.Errorf("%s: %w", what, err)
		}
		if done += round.Done; time.Since(shown) > 5*time.Second {
			s.progress("%s, %s of %s", what, Count(done), Count(count))
			shown = time.Now()
		}
	}
	return nil
}
