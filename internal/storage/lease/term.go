package lease

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

// releaseTimeout bounds a Release. After that long a standby takes over anyway.
const releaseTimeout = 3 * time.Second

// Term is one spell of holding a lease. It renews itself in the background until
// it is lost or released. Its methods are safe for concurrent use.
type Term struct {
	lease      *Lease
	began      time.Time
	freshUntil atomic.Int64 // nanoseconds after began; 0 once the term is over
	lost       chan struct{}
	cancel     context.CancelFunc
	done       chan struct{} // closed when renewing has stopped
	release    sync.Once

	// These belong to the renewing goroutine, and after it to Release.
	revision uint64
	written  time.Time // when the write of that revision was sent
	older    uint64    // a rival's revision below ours, if one was seen
}

func startTerm(ctx context.Context, l *Lease, revision uint64, sent time.Time) *Term {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	t := &Term{
		lease: l, began: sent, written: sent, revision: revision,
		lost: make(chan struct{}), done: make(chan struct{}), cancel: cancel,
	}
	t.renewed(sent)
	go t.keep(ctx)
	return t
}

// Lost is closed when another node is seen to have taken the lease. A store
// that cannot be reached does not close it, and nor does Release.
func (t *Term) Lost() <-chan struct{} { return t.lost }

// Fresh reports whether the last renewal is so recent that no standby can have
// taken over by waiting. It only reads the clock.
func (t *Term) Fresh() bool { return int64(time.Since(t.began)) < t.freshUntil.Load() }

// Confirm reports whether the store proves that no other node has taken the lease
// yet. Only a single server can: on a cluster, any read may be out of date.
func (t *Term) Confirm(ctx context.Context) bool {
	if t.lease.stream.Clustered() {
		return false
	}
	seen, err := t.lease.read(ctx)
	return err == nil && t.lease.isOurs(seen)
}

// Release ends the term and lets a standby take over at once. It leaves another
// node's lease alone, and later calls do nothing. After an error the term is
// over all the same, and the lease runs out by itself.
func (t *Term) Release(ctx context.Context) error {
	var err error
	t.release.Do(func() {
		t.stopRenewing()
		ctx, cancel := context.WithTimeout(ctx, releaseTimeout)
		defer cancel()
		if err = t.vacate(ctx); err != nil {
			err = fmt.Errorf("release the lease of pool %s: %w", t.lease.pool, err)
		}
	})
	return err
}

// halt ends the term without a write, so that a late Release cannot give away
// the same node's next term.
func (t *Term) halt() { t.release.Do(t.stopRenewing) }

func (t *Term) stopRenewing() {
	t.cancel()
	<-t.done
}

// renewed takes the time from before the write was sent, which is before any
// standby can have seen it.
func (t *Term) renewed(sent time.Time) {
	t.freshUntil.Store(int64(sent.Sub(t.began) + t.lease.timing.fresh))
}

func (t *Term) keep(ctx context.Context) {
	defer close(t.done)
	defer t.freshUntil.Store(0)
	timing := t.lease.timing
	for pause := timing.renew; sleep.For(ctx, pause) == nil; {
		if t.unwatched() {
			pause = sleep.Together(timing.renew) // so that all share one survey
			continue
		}
		sent := time.Now()
		revision, err := t.lease.write(ctx, t.lease.holder[:], t.revision)
		switch {
		case err == nil:
			t.revision, t.written, pause = revision, sent, timing.renew
			t.renewed(sent)
		case errors.Is(err, nats.ErrConnectionClosed):
			return
		case t.taken(ctx, err):
			t.freshUntil.Store(0)
			close(t.lost)
			return
		default:
			pause = timing.poll
		}
	}
}

// unwatched extends the term without a write, if the lookout can vouch for it.
//
// A read may be answered well after it was heard, so the holder goes on writing for an
// expiry after the last. A standby whose read took even longer has counted at most one
// renew by its next, and the term is trusted for that much less.
func (t *Term) unwatched() bool {
	l := t.lease
	if l.lookout == nil {
		return false
	}
	until, unread := l.lookout.unread(l.pool, t.written.Add(-l.timing.expiry), l.timing.poll)
	if asOf := until.Add(-l.timing.renew); unread && asOf.After(t.written) {
		t.renewed(asOf)
	}
	return unread
}

func (t *Term) vacate(ctx context.Context) error {
	var backoff stream.Backoff
	for {
		select {
		case <-t.lost:
			return nil
		default:
		}
		_, err := t.lease.write(ctx, nil, t.revision)
		if err == nil || t.taken(ctx, err) {
			return nil
		}
		if !stream.IsConflict(err) && !stream.IsTransient(err) {
			return err
		}
		if backoff.Wait(ctx) != nil {
			return stream.GaveUp(ctx, err)
		}
	}
}

// taken looks into a failed write, and reports whether the lease has left this
// node's hands. If not, it corrects the revision for the next try.
func (t *Term) taken(ctx context.Context, failure error) bool {
	if errors.Is(failure, context.DeadlineExceeded) {
		return false // Writing again asks the same question.
	}
	seen, err := t.lease.read(ctx)
	switch {
	case err != nil:
		return false
	case seen.revision == 0 || t.lease.isOurs(seen):
		// The lease was wiped, or a renewal was stored and its answer lost.
		t.revision = seen.revision
		return false
	case seen.revision >= t.revision:
		return true
	}
	// A revision below ours is an out-of-date read, or a rival in a stream that
	// was made anew. Only the rival's moves.
	moved := t.older != 0 && seen.revision > t.older
	t.older = seen.revision
	return moved
}
