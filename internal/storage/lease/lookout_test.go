package lease

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

// watched is a lease that is held under a lookout, and another node's handle on it.
type watched struct {
	*testing.T
	term    *Term
	lookout *Lookout
	rival   *Lease
}

func newWatched(t *testing.T) *watched {
	t.Helper()
	t.Parallel()
	url := natstest.Start(t).URL()
	lookout, err := NewLookout(func(opts ...nats.Option) (*nats.Conn, error) { return natstest.Dial(t, url, opts...), nil })
	if err != nil {
		t.Fatal(err)
	}
	holder, err := Open(lookout.Over(natstest.Context(t)), nil, "road", 1, [16]byte{1})
	if err != nil {
		t.Fatal(err)
	}
	holder.timing = quick
	w := &watched{T: t, lookout: lookout, term: acquire(t, holder, true, nil), rival: open(t, natstest.Dial(t, url), "road", 1, 2, quick)}
	awaitRenewal(t, w.term)
	return w
}

// writes counts those so far, without reading the lease.
func (w *watched) writes() uint64 {
	w.Helper()
	leases, err := w.rival.js.Stream(natstest.Context(w), StreamName)
	if err != nil {
		return 0
	}
	return leases.CachedInfo().State.LastSeq
}

func (w *watched) look() {
	w.Helper()
	if _, err := w.rival.read(natstest.Context(w)); err != nil {
		w.Fatal(err)
	}
}

func (w *watched) awaitRest() {
	w.Helper()
	natstest.Await(w, "the writes to end", func() bool {
		before := w.writes()
		for range 3 {
			awaitRenewal(w.T, w.term)
		}
		return w.writes() == before
	})
}

func TestALeaseIsWrittenOnlyWhileItIsRead(t *testing.T) {
	w := newWatched(t)
	if w.awaitRest(); w.writes() != 1 {
		t.Errorf("got %d writes, want only the one that took the lease", w.writes())
	}
	// The reader need not stay, as a standby whose connection comes and goes does not.
	w.look()
	w.rival.js.Conn().Close()
	w.rival.js = w.lookout.js
	natstest.Await(t, "a write", func() bool { return w.writes() > 1 })
	w.awaitRest()
}

func TestALateStandbyWaitsForAHolderThatWasAtRest(t *testing.T) {
	w := newWatched(t)
	w.awaitRest()
	w.rival.timing = never
	acquire(t, w.rival, false, func() {
		go func() {
			for w.writes() < 4 && t.Context().Err() == nil {
				time.Sleep(quick.poll)
			}
			_ = w.term.Release(t.Context())
		}()
	})
}

func TestAHolderAtRestIsNotFreshOnceAStandbyHasTakenOver(t *testing.T) {
	w := newWatched(t)
	w.lookout.mu.Lock() // as if the holder's process were frozen
	acquire(t, w.rival, false, nil)
	w.lookout.mu.Unlock()
	natstest.Await(t, "the loss", func() bool {
		if w.term.Fresh() {
			t.Fatal("the old term is fresh")
		}
		return isLost(w.term)
	})
}

func TestAHolderAtRestLearnsOfANodeThatSeizedAndLeft(t *testing.T) {
	w := newWatched(t)
	release(t, acquire(t, w.rival, true, nil))
	natstest.Await(t, "the loss", func() bool { return isLost(w.term) })
}

func TestALookoutThatMayHaveMissedSomethingHasTheLeaseWritten(t *testing.T) {
	for name, disturb := range map[string]func(*watched) error{
		"a reconnection": func(w *watched) error { return w.lookout.js.Conn().ForceReconnect() },
		"a purge": func(w *watched) error {
			return w.rival.stream.Purge(w.Context(), jetstream.WithPurgeSubject(subjectPrefix+"road"))
		},
		"a deleted stream": func(w *watched) error { return w.rival.js.DeleteStream(w.Context(), StreamName) },
		"a dropped read": func(w *watched) error {
			err := w.lookout.reads.SetPendingLimits(1, 1)
			w.look()
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWatched(t)
			if err := disturb(w); err != nil {
				t.Fatal(err)
			}
			natstest.Await(t, "a write", func() bool { return w.writes() > 1 })
		})
	}
}
