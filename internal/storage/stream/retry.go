package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	// TryTimeout is how long a first try waits for its answer. A request sent
	// during an election is never answered, so a long wait only adds to the gap.
	TryTimeout    = time.Second
	maxTryTimeout = 8 * time.Second

	minBackoff = 5 * time.Millisecond
	maxBackoff = 200 * time.Millisecond
)

// Retry calls try until it succeeds, fails with an error that is not
// transient, or ctx ends. Each try gets a timeout of its own, which grows when
// it runs out, so that slow work finishes too.
func Retry[T any](ctx context.Context, try func(context.Context) (T, error)) (T, error) {
	var backoff Backoff
	for timeout := TryTimeout; ; {
		tryCtx, cancel := context.WithTimeout(ctx, timeout)
		result, err := try(tryCtx)
		cancel()
		if err == nil || !IsTransient(err) {
			return result, err
		}
		if errors.Is(err, context.DeadlineExceeded) {
			timeout = min(timeout+timeout/4, maxTryTimeout)
		}
		if backoff.Wait(ctx) != nil {
			return result, GaveUp(ctx, err)
		}
	}
}

// Do is [Retry] for a call without a result.
func Do(ctx context.Context, try func(context.Context) error) error {
	_, err := Retry(ctx, func(ctx context.Context) (struct{}, error) { return struct{}{}, try(ctx) })
	return err
}

// GaveUp joins the error of an ended context with the last failure before it.
func GaveUp(ctx context.Context, last error) error {
	if errors.Is(last, ctx.Err()) {
		return last
	}
	return fmt.Errorf("%w; the last try: %w", ctx.Err(), last)
}

// Backoff spaces out tries. Its zero value is ready for use.
type Backoff struct{ pause time.Duration }

// Wait sleeps, longer at each call, and returns an error only if ctx ends.
func (b *Backoff) Wait(ctx context.Context) error {
	b.pause = min(max(2*b.pause, minBackoff), maxBackoff)
	return sleep.For(ctx, b.pause)
}
