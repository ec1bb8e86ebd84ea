package lease

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Lookout spares the holders in one process their renewals. A node of any release
// reads a lease before it takes it, so one that nobody reads cannot be taken. The
// lookout hears those reads, and its own round trip to the server proves that it
// has missed none so far.
//
// That needs a single server with no leaf link, as the embedded one is, and at most
// one running node of a pool on each lookout. It is safe for concurrent use.
type Lookout struct {
	// js carries all that the lookout's own leases send, none of which it hears.
	js    jetstream.JetStream
	reads *nats.Subscription

	mu sync.Mutex
	// read is when another node was last heard to read each pool's lease, and doubted
	// when a read may last have been missed, or a lease removed.
	read    map[string]time.Time
	doubted time.Time
	// Every read before complete has been heard. tried is when the last survey ended.
	complete, tried time.Time
	last            census
	dropped         int
}

// census is what one survey compares with the one before.
type census struct {
	created    time.Time
	leases     uint64
	reconnects uint64
}

// NewLookout makes a connection with dial. The caller closes it after the last Release.
func NewLookout(dial func(...nats.Option) (*nats.Conn, error)) (*Lookout, error) {
	nc, err := dial(nats.NoEcho())
	if err != nil {
		return nil, err
	}
	o := &Lookout{read: map[string]time.Time{}}
	if o.js, err = jetstream.New(nc); err != nil {
		return nil, err
	}
	o.reads, err = nc.SubscribeSync(jetstream.DefaultAPIPrefix + "STREAM.MSG.GET." + StreamName)
	if err == nil {
		err = errors.Join(nc.Flush(), nc.LastError())
	}
	if err != nil {
		return nil, fmt.Errorf("listen for reads of the leases: %w", err)
	}
	return o, nil
}

type lookoutKey struct{}

// Over returns a context with which [Open] puts a lease under the lookout.
func (o *Lookout) Over(ctx context.Context) context.Context {
	return context.WithValue(ctx, lookoutKey{}, o)
}

func (o *Lookout) add(pool string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.read[pool] = time.Time{}
}

// unread reports whether no other node has read a pool's lease since a time, and up
// to when that is certain. Calls that come within maxAge share one survey.
func (o *Lookout) unread(pool string, since time.Time, maxAge time.Duration) (until time.Time, ok bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if time.Since(o.tried) >= maxAge {
		o.survey()
		o.tried = time.Now()
	}
	return o.complete, o.read[pool].Before(since) && o.doubted.Before(since)
}

// survey raises no doubt if the server is merely slow. The leases then fall late, but
// a thousand renewals would only make it slower.
func (o *Lookout) survey() {
	ctx, cancel := context.WithTimeout(context.Background(), stream.TryTimeout)
	defer cancel()
	sent := time.Now()
	leases, err := o.js.Stream(ctx, StreamName)
	heardAll := o.hear()
	slow := errors.Is(err, context.DeadlineExceeded)
	if !heardAll || err != nil && !slow {
		o.doubted = time.Now()
	}
	if err != nil {
		return
	}
	info := leases.CachedInfo()
	now := census{created: info.Created, leases: info.State.Msgs, reconnects: o.js.Conn().Stats().Reconnects}
	if !now.follows(o.last) {
		o.doubted = time.Now()
	}
	o.complete, o.last = sent, now
}

// follows reports whether the connection has lasted and no lease has been removed. A
// new node would take one that is missing without waiting.
func (c census) follows(before census) bool {
	sameStream := before.created.IsZero() || c.created.Equal(before.created)
	return sameStream && c.leases >= max(before.leases, 1) && c.reconnects == before.reconnects
}

// hear notes the reads that have arrived, and reports whether none was dropped.
func (o *Lookout) hear() (all bool) {
	waiting, _, err := o.reads.Pending()
	if err != nil {
		return false
	}
	now := time.Now()
	for range waiting {
		msg, err := o.reads.NextMsg(0)
		if err != nil {
			return false
		}
		var request struct {
			Subject string `json:"last_by_subj"`
		}
		_ = json.Unmarshal(msg.Data, &request) // Anything else is no node's read.
		pool := strings.TrimPrefix(request.Subject, subjectPrefix)
		if _, ours := o.read[pool]; ours {
			o.read[pool] = now
		}
	}
	before := o.dropped
	o.dropped, err = o.reads.Dropped()
	return err == nil && o.dropped == before
}
