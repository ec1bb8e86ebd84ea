package workflow

import (
	"cmp"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
)

// Retention is how long a decision is kept after every pool has applied it.
const Retention = 10 * time.Minute

// Sweeper works out which stored decisions may be deleted. It starts from
// nothing, so a restart only delays a deletion, and any number may run at once.
//
// One round is: pass the decisions after Cursor to Add; send what Deliveries
// returns and pass each that was acknowledged to Delivered; delete what Due says.
type Sweeper struct {
	// Retention is by default the constant of that name.
	Retention time.Duration

	cursor uint64
	// waiting are the decisions that some pool has yet to confirm, oldest first.
	waiting []*StoredDecision
	applied []appliedDecision
}

// StoredDecision is a decision with its revision in the store. One that could not
// be read has a zero Decision, and is never deleted, since nobody knows which pools
// need it.
type StoredDecision struct {
	Revision uint64
	Decision peer.Decision

	unconfirmed []string
}

type appliedDecision struct {
	revision uint64
	at       time.Time
}

// Delivery is a request that brings a pool up to date with some decisions.
type Delivery struct {
	Pool    string
	Request peer.Request

	decisions []*StoredDecision
	bytes     int
}

// maxDeliveryBytes keeps a request well inside NATS's default limit of 1 MiB.
const maxDeliveryBytes = 256 << 10

func (d *Delivery) isFull() bool {
	return len(d.decisions) == peer.MaxSweep || d.bytes > maxDeliveryBytes
}

// Cursor returns the latest revision that has been added.
func (s *Sweeper) Cursor() uint64 { return s.cursor }

// Add takes decisions in order of revision, with none left out.
func (s *Sweeper) Add(decisions []StoredDecision) {
	for _, stored := range decisions {
		if stored.Revision > s.cursor {
			stored.unconfirmed = stored.Decision.Concerned()
			s.cursor, s.waiting = stored.Revision, append(s.waiting, &stored)
		}
	}
}

// Deliveries returns the requests that the waiting decisions need.
func (s *Sweeper) Deliveries() []*Delivery {
	var deliveries []*Delivery
	open := map[string]*Delivery{}
	for _, stored := range s.waiting {
		size := len(codec.Encode(&stored.Decision))
		for _, pool := range stored.unconfirmed {
			d := open[pool]
			if d == nil || d.isFull() {
				d = &Delivery{Pool: pool}
				deliveries, open[pool] = append(deliveries, d), d
			}
			d.decisions, d.Request.Sweep = append(d.decisions, stored), append(d.Request.Sweep, stored.Decision)
			d.bytes += size
		}
	}
	return deliveries
}

// Delivered takes a pool's reply to a delivery.
func (s *Sweeper) Delivered(now time.Time, d *Delivery, reply *peer.Reply) {
	if reply.Busy || reply.Refusal != nil {
		return
	}
	for _, stored := range d.decisions {
		stored.unconfirmed = slices.DeleteFunc(stored.unconfirmed, func(pool string) bool { return pool == d.Pool })
	}
	s.waiting = slices.DeleteFunc(s.waiting, func(stored *StoredDecision) bool {
		done := len(stored.unconfirmed) == 0 && len(stored.Decision.Pools) > 0
		if done {
			s.applied = append(s.applied, appliedDecision{stored.Revision, now})
		}
		return done
	})
}

// Due returns what may be deleted: every revision under below, and also the
// singles. Deleting a range costs the server one write and a single costs one
// each, so those stuck behind a decision that must stay get extra time to join a
// range. Pass what was deleted to Swept.
func (s *Sweeper) Due(now time.Time) (below uint64, singles []uint64) {
	retention := cmp.Or(s.Retention, Retention)
	below = s.cursor + 1
	if len(s.waiting) > 0 {
		below = s.waiting[0].Revision
	}
	for i := range s.applied {
		applied := &s.applied[i]
		// A clock that has jumped back starts the retention again, or the decision
		// would be kept for as long as the jump.
		if now.Before(applied.at) {
			applied.at = now
		}
		if now.Sub(applied.at) < retention {
			below = min(below, applied.revision)
		}
	}
	inRange := false
	for _, applied := range s.applied {
		if applied.revision < below {
			inRange = true
		} else if now.Sub(applied.at) >= retention*3/2 {
			singles = append(singles, applied.revision)
		}
	}
	if !inRange {
		below = 0
	}
	return below, singles
}

// Swept forgets the revisions under below, and the singles.
func (s *Sweeper) Swept(below uint64, singles []uint64) {
	singles = slices.Sorted(slices.Values(singles))
	s.applied = slices.DeleteFunc(s.applied, func(applied appliedDecision) bool {
		_, single := slices.BinarySearch(singles, applied.revision)
		return single || applied.revision < below
	})
}
