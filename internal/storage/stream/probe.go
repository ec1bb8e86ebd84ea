package stream

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Probe finds out whether a stream could be read and written, and stores nothing
// to do so. Its zero value is ready for use, and it is safe for concurrent use.
type Probe struct{ full atomic.Pointer[refusal] }

// refusal is a write for which the store had no room.
type refusal struct {
	cause error
	at    time.Time
}

const (
	// fullFor is how long a store counts as full if no later write tells.
	fullFor = 10 * time.Second
	// replicaSilence is three of a leader's heartbeats.
	replicaSilence = 3 * time.Second
)

// Wrote takes the result of a real write, since only that shows a lack of room.
func (p *Probe) Wrote(err error) {
	if err == nil {
		p.full.Store(nil)
	} else if IsFull(err) {
		p.full.Store(&refusal{err, time.Now()})
	}
}

// Check makes one try, on a subject of the stream that is never written.
func (p *Probe) Check(ctx context.Context, s *Stream, unused string) error {
	info, err := s.Info(ctx)
	if err != nil {
		return err
	}
	// A leader that is cut off goes on answering for up to twenty seconds.
	if heard := serversHeard(info); heard <= info.Config.Replicas/2 {
		return fmt.Errorf("%w that hears from most of its %d servers", errNoLeader, info.Config.Replicas)
	}
	// No subject is at this sequence, so a stream that takes writes finds a conflict.
	_, err = s.CompareAndSet(ctx, unused, nil, math.MaxInt64)
	if !IsConflict(err) {
		return err
	}
	if full := p.full.Load(); full != nil && time.Since(full.at) < fullFor {
		return full.cause
	}
	return nil
}

// serversHeard counts the leader and the replicas that are in touch with it.
func serversHeard(info *jetstream.StreamInfo) int {
	heard := 1
	if info.Cluster == nil {
		return heard
	}
	for _, replica := range info.Cluster.Replicas {
		everHeard := replica.Active > 0 || replica.Current
		if everHeard && replica.Active < replicaSilence {
			heard++
		}
	}
	return heard
}
