package lease

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

// quick is for cases that wait for a lease to run out. Where none may run out,
// never shows that a takeover did not come from waiting.
var (
	quick = timing{renew: 50 * time.Millisecond, fresh: 400 * time.Millisecond, expiry: 500 * time.Millisecond, poll: 10 * time.Millisecond}
	never = timing{renew: quick.renew, fresh: quick.fresh, expiry: time.Hour, poll: quick.poll}
)

func open(t *testing.T, nc *nats.Conn, pool string, replicas int, holder byte, timing timing) *Lease {
	t.Helper()
	l, err := Open(natstest.Context(t), natstest.JetStream(t, nc), pool, replicas, [16]byte{holder})
	if err != nil {
		t.Fatal(err)
	}
	l.timing = timing
	return l
}

func acquire(t *testing.T, l *Lease, seize bool, waiting func()) *Term {
	t.Helper()
	term, err := l.Acquire(natstest.Context(t), seize, waiting)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(term.halt)
	return term
}

func release(t *testing.T, term *Term) {
	t.Helper()
	if err := term.Release(natstest.Context(t)); err != nil {
		t.Fatal(err)
	}
}

func isLost(term *Term) bool {
	select {
	case <-term.Lost():
		return true
	default:
		return false
	}
}

func awaitRenewal(t *testing.T, term *Term) {
	t.Helper()
	now := time.Since(term.began)
	natstest.Await(t, "a renewal", func() bool {
		return isLost(term) || time.Duration(term.freshUntil.Load()) > now+term.lease.timing.fresh
	})
	if isLost(term) {
		t.Fatal("the term was lost")
	}
}

func TestLease(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		node := func(t *testing.T, pool string, holder byte, timing timing) *Lease {
			return open(t, natstest.Dial(t, url), pool, replicas, holder, timing)
		}
		t.Run("release", func(t *testing.T) {
			first := acquire(t, node(t, "release", 1, never), false, func() { t.Error("waited for a free lease") })
			waits := 0
			acquire(t, node(t, "release", 2, never), false, func() {
				waits++
				release(t, first)
			})
			if waits != 1 || first.Fresh() || isLost(first) {
				t.Errorf("got %d waits, fresh %v, lost %v, want 1, false, false", waits, first.Fresh(), isLost(first))
			}
		})
		t.Run("death", func(t *testing.T) {
			holder := node(t, "death", 1, quick)
			first := acquire(t, holder, false, nil)
			acquire(t, node(t, "death", 2, quick), false, holder.js.Conn().Close)
			if until := time.Duration(first.freshUntil.Load()); time.Since(first.began) < max(until, quick.expiry) {
				t.Error("the standby took over before the holder's time was up")
			}
		})
		t.Run("seize", func(t *testing.T) {
			holder := node(t, "seize", 1, never)
			first := acquire(t, holder, false, nil)
			second := acquire(t, node(t, "seize", 2, never), true, nil)
			natstest.Await(t, "the loss", func() bool { return isLost(first) })
			release(t, first)
			awaitRenewal(t, second)
			if first.Fresh() {
				t.Error("a lost term is fresh")
			}
			again := acquire(t, holder, false, func() { release(t, second) })
			awaitRenewal(t, again)
		})
		t.Run("lost ack", func(t *testing.T) {
			lossy := natstest.DialLossy(t, url)
			term := acquire(t, open(t, lossy.Conn, "lost", replicas, 1, quick), false, nil)
			lossy.LoseAck()
			natstest.Await(t, "the loss of an ack", lossy.Lost)
			awaitRenewal(t, term)
		})
		t.Run("wiped", func(t *testing.T) {
			holder, standby := node(t, "wiped", 1, quick), node(t, "wiped", 2, quick)
			acquire(t, holder, false, nil).halt()
			var wiped time.Time
			acquire(t, standby, false, func() {
				wiped = time.Now()
				if err := standby.stream.Purge(natstest.Context(t)); err != nil {
					t.Fatal(err)
				}
			})
			if waited := time.Since(wiped); waited < quick.fresh {
				t.Errorf("the standby took over after %v, while the holder could still trust its lease", waited)
			}
		})
		t.Run("confirm", func(t *testing.T) {
			first := acquire(t, node(t, "confirm", 1, never), false, nil)
			if got, want := first.Confirm(natstest.Context(t)), replicas == 1; got != want {
				t.Errorf("got confirmed %v, want %v", got, want)
			}
			acquire(t, node(t, "confirm", 2, never), true, nil)
			if first.Confirm(natstest.Context(t)) {
				t.Error("a lease that another node has taken is confirmed")
			}
		})
		t.Run("stream deleted", func(t *testing.T) {
			l := node(t, "deleted", 1, quick)
			term := acquire(t, l, false, nil)
			if err := l.js.DeleteStream(natstest.Context(t), StreamName); err != nil {
				t.Fatal(err)
			}
			awaitRenewal(t, term)
		})
	})
}

func TestHolderKeepsItsLeaseThroughAnOutage(t *testing.T) {
	t.Parallel()
	opts := natsserver.Options{DataDir: t.TempDir()}
	srv := natstest.StartWith(t, opts)
	opts.Listen = strings.TrimPrefix(srv.URL(), "nats://")
	slow := timing{renew: 100 * time.Millisecond, fresh: 2 * time.Second, expiry: 2 * time.Second, poll: quick.poll}
	term := acquire(t, open(t, natstest.Dial(t, srv.URL()), "road", 1, 1, slow), false, nil)
	standby := open(t, natstest.Dial(t, srv.URL()), "road", 1, 2, slow)
	var waiting, tookOver atomic.Bool
	go func() {
		_, err := standby.Acquire(t.Context(), false, func() { waiting.Store(true) })
		tookOver.Store(err == nil)
	}()
	natstest.Await(t, "the standby", waiting.Load)
	srv.Shutdown()
	natstest.Await(t, "the term to go stale", func() bool { return !term.Fresh() })
	natstest.StartWith(t, opts)
	for range 3 {
		awaitRenewal(t, term)
	}
	if tookOver.Load() {
		t.Error("the standby counted the outage")
	}
}

func TestWatchCountsOnlyTimeItSaw(t *testing.T) {
	var w watch
	now := time.Now()
	looksUntilExpiry := func(revision uint64) int {
		looks := 1
		for ; !w.expired(revision, now, standard); looks++ {
			now = now.Add(standard.poll)
		}
		return looks
	}
	full := int(standard.expiry/standard.poll) + 1
	if got := looksUntilExpiry(1); got != full {
		t.Errorf("got %d looks, want %d", got, full)
	}
	if got := looksUntilExpiry(2); got != full {
		t.Errorf("after a renewal: got %d looks, want %d", got, full)
	}
	w.reset()
	if got := looksUntilExpiry(2); got != full {
		t.Errorf("after a failed read: got %d looks, want %d", got, full)
	}
	if w.expired(3, now, standard) || w.expired(3, now.Add(time.Hour), standard) {
		t.Error("a frozen standby took over as it woke")
	}
}
