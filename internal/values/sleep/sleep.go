// Package sleep waits in a way that a context can cut short.
package sleep

import (
	"context"
	"sync"
	"time"
)

// timers spare a thousand idle pools the garbage of their pauses.
var timers = sync.Pool{New: func() any { return time.NewTimer(time.Hour) }}

// For waits for d, and returns an error only if ctx ends.
func For(ctx context.Context, d time.Duration) error {
	timer := timers.Get().(*time.Timer)
	timer.Reset(d)
	defer timers.Put(timer)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
	return ctx.Err()
}

var epoch = time.Now()

// Together returns the time to the next multiple of d, which is one moment for the
// whole process.
func Together(d time.Duration) time.Duration { return d - time.Since(epoch)%d }

// Aligned shortens a pause by up to a fifth, so that all pauses of its length end at
// a few moments. A process takes far longer to wake for each of many timers alone.
func Aligned(d time.Duration) time.Duration {
	fifth := max(d/5, 1)
	return d - fifth + Together(fifth)
}
