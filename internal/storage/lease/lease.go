// Package lease picks which of a pool's nodes serves. Only liveness rests on
// it: the journal's fenced append keeps two nodes from both writing.
//
// No clocks are compared. The holder keeps rewriting the lease by
// compare-and-set, and a standby takes it once it has watched the revision
// stand still for three seconds. Under a [Lookout], the holder rewrites it only
// while another node reads it.
package lease

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	// StreamName is the name of the stream that holds every pool's lease.
	StreamName = stream.StreamPrefix + "LEASES"

	subjectPrefix = stream.SubjectPrefix + "lease."
)

// timing must keep renew < fresh < expiry. The margin between the last two
// covers clocks that run at different rates.
type timing struct {
	renew  time.Duration // between a holder's renewals
	fresh  time.Duration // how long a holder trusts a renewal
	expiry time.Duration // how long a standby watches one revision before it takes over
	poll   time.Duration // between a standby's looks
}

var standard = timing{
	renew:  750 * time.Millisecond,
	fresh:  2750 * time.Millisecond,
	expiry: 3 * time.Second,
	poll:   150 * time.Millisecond,
}

// Lease is one node's handle on a pool's lease. Calls of Acquire must not overlap.
type Lease struct {
	js      jetstream.JetStream
	config  jetstream.StreamConfig
	stream  *stream.Stream
	pool    string
	holder  [16]byte
	timing  timing
	probe   stream.Probe
	lookout *Lookout // or nil
	current *Term
}

// state is the lease as stored: the holder's id, or nothing once it is released.
type state struct {
	revision uint64 // 0 if the lease has never been written
	holder   string
}

// Open returns a handle for the node with the id holder, which no other running
// node may have. It creates the stream of leases if it is absent, raises its
// replicas, and never lowers them.
func Open(ctx context.Context, js jetstream.JetStream, pool string, replicas int, holder [16]byte) (*Lease, error) {
	if err := stream.CheckPool(pool); err != nil {
		return nil, err
	}
	lookout, _ := ctx.Value(lookoutKey{}).(*Lookout)
	if lookout != nil {
		js = lookout.js
		lookout.add(pool)
	}
	config := jetstream.StreamConfig{
		Name:              StreamName,
		Description:       "Crosspool: which node serves each pool",
		Subjects:          []string{subjectPrefix + "*"},
		Replicas:          replicas,
		MaxMsgsPerSubject: 1,
	}
	opened, err := stream.Open(ctx, js, config)
	if err != nil {
		return nil, fmt.Errorf("open the lease of pool %s: %w", pool, err)
	}
	return &Lease{js: js, config: config, stream: opened, pool: pool, holder: holder, timing: standard, lookout: lookout}, nil
}

// Acquire blocks until this node holds the lease. If another node holds it,
// Acquire calls waiting, if not nil, once, and stands by; with seize it takes
// the lease at once instead. The term outlives ctx. An earlier term of this
// Lease ends, if it has not already.
//
// Acquire fails when ctx ends, the connection is closed or permission is
// denied, and with seize also when the store is full.
func (l *Lease) Acquire(ctx context.Context, seize bool, waiting func()) (*Term, error) {
	if l.current != nil {
		l.current.halt()
	}
	var watch watch
	everHeld := false
	for {
		seen, err := l.read(ctx)
		everHeld = everHeld || seen.holder != ""
		// A lease that has vanished was not released: its holder still trusts it.
		vacant := seen.holder == "" && (seen.revision != 0 || !everHeld)
		switch {
		case err != nil:
			// The holder may have been kept from renewing too: give it its full time again.
			watch.reset()
		case seize || vacant || l.isOurs(seen) || watch.expired(seen.revision, time.Now(), l.timing):
			sent := time.Now()
			var revision uint64
			if revision, err = l.write(ctx, l.holder[:], seen.revision); err == nil {
				l.current = startTerm(ctx, l, revision, sent)
				return l.current, nil
			}
		case waiting != nil:
			waiting()
			waiting = nil
		}
		if errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrPermissionViolation) || (seize && stream.IsFull(err)) {
			return nil, fmt.Errorf("acquire the lease of pool %s: %w", l.pool, err)
		}
		if ended := sleep.For(ctx, l.timing.poll); ended != nil {
			if err != nil {
				ended = stream.GaveUp(ctx, err)
			}
			return nil, fmt.Errorf("acquire the lease of pool %s: %w", l.pool, ended)
		}
	}
}

// Check returns why the lease cannot be read or written, or nil. It is safe to
// call at any time.
func (l *Lease) Check(ctx context.Context) error {
	// No pool's name has capitals.
	if err := l.probe.Check(ctx, l.stream, subjectPrefix+"PROBE"); err != nil {
		return fmt.Errorf("cannot use the lease: %w", err)
	}
	return nil
}

func (l *Lease) isOurs(s state) bool { return s.holder == string(l.holder[:]) }

func (l *Lease) read(ctx context.Context) (state, error) {
	ctx, cancel := context.WithTimeout(ctx, stream.TryTimeout)
	defer cancel()
	msg, err := l.stream.Last(ctx, subjectPrefix+l.pool)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		// Leases are worth nothing in themselves, so a deleted stream is just made anew.
		_, openErr := stream.Open(ctx, l.js, l.config)
		return state{}, errors.Join(err, openErr)
	}
	if errors.Is(err, stream.ErrNoMessage) {
		return state{}, nil
	}
	return state{revision: msg.Sequence, holder: string(msg.Data)}, err
}

func (l *Lease) write(ctx context.Context, holder []byte, expect uint64) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, stream.TryTimeout)
	defer cancel()
	revision, err := l.stream.CompareAndSet(ctx, subjectPrefix+l.pool, holder, expect)
	l.probe.Wrote(err)
	return revision, err
}

// watch measures for how long a standby has seen one revision stand still.
type watch struct {
	revision uint64
	looked   time.Time
	still    time.Duration
}

func (w *watch) reset() { *w = watch{} }

// expired notes a successful look. A long pause since the one before, as when
// this process was frozen, counts for little: the store was not seen during it.
func (w *watch) expired(revision uint64, now time.Time, t timing) bool {
	if revision == w.revision && !w.looked.IsZero() {
		w.still += min(now.Sub(w.looked), t.renew)
	} else {
		w.still = 0
	}
	w.revision, w.looked = revision, now
	return w.still >= t.expiry
}
