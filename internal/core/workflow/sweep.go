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

// Sweeper works out which decision records may be deleted. It starts from
// nothing, so a restart only delays a deletion, and any number may run at once.
//
// One round is: pass the records after Cursor to Add; send what Deliveries
// returns and pass each that was acknowledged to Delivered; delete what Due says.
type Sweeper struct {
	// Retention is by default the constant of that name.
	Retention time.Duration

	cursor uint64
	// waiting are the records that some pool has yet to confirm, oldest first.
	waiting []*Record
	applied []appliedRecord
}

// Record is a stored decision. One that could not be read has none, and is never
// deleted, since nobody knows which pools need it.
type Record struct {
	Revision uint64
	Decision peer.Decision

	unconfirmed []string
}

type appliedRecord struct {
	revision uint64
	at       time.Time
}

// Delivery is a request that brings a pool up to date with some records.
type Delivery struct {
	Pool    string
	Request peer.Request

	records []*Record
}

// maxDeliveryBytes keeps a request well inside NATS's default limit of 1 MiB.
const maxDeliveryBytes = 256 << 10

// Cursor returns the latest revision that has been added.
func (s *Sweeper) Cursor() uint64 { return s.cursor }

// Add takes records in order of revision, with none left out.
func (s *Sweeper) Add(records []Record) {
	for _, record := range records {
		if record.Revision > s.cursor {
			record.unconfirmed = record.Decision.Concerned()
			s.cursor, s.waiting = record.Revision, append(s.waiting, &record)
		}
	}
}

// Deliveries returns the requests that the waiting records need.
func (s *Sweeper) Deliveries() []*Delivery {
	var deliveries []*Delivery
	open, sizes := map[string]*Delivery{}, map[string]int{}
	for _, record := range s.waiting {
		size := len(codec.Encode(&record.Decision))
		for _, pool := range record.unconfirmed {
			d := open[pool]
			if d == nil || len(d.records) == peer.MaxSweep || sizes[pool] > maxDeliveryBytes {
				d = &Delivery{Pool: pool}
				deliveries, open[pool], sizes[pool] = append(deliveries, d), d, 0
			}
			d.records, d.Request.Sweep = append(d.records, record), append(d.Request.Sweep, record.Decision)
			sizes[pool] += size
		}
	}
	return deliveries
}

// Delivered takes a pool's reply to a delivery.
func (s *Sweeper) Delivered(now time.Time, d *Delivery, reply *peer.Reply) {
	if reply.Busy || reply.Refusal != nil {
		return
	}
	for _, record := range d.records {
		record.unconfirmed = slices.DeleteFunc(record.unconfirmed, func(pool string) bool { return pool == d.Pool })
	}
	s.waiting = slices.DeleteFunc(s.waiting, func(record *Record) bool {
		done := len(record.unconfirmed) == 0 && len(record.Decision.Pools) > 0
		if done {
			s.applied = append(s.applied, appliedRecord{record.Revision, now})
		}
		return done
	})
}

// Due returns what may be deleted: every revision under below, and also the
// singles. Deleting a range costs the server one write and a single costs one
// each, so those stuck behind a record that must stay get extra time to join a
// range. Pass what was deleted to Swept.
func (s *Sweeper) Due(now time.Time) (below uint64, singles []uint64) {
	retention := cmp.Or(s.Retention, Retention)
	below = s.cursor + 1
	if len(s.waiting) > 0 {
		below = s.waiting[0].Revision
	}
	for i := range s.applied {
		record := &s.applied[i]
		// A clock that has jumped back starts the retention again, or the record
		// would be kept for as long as the jump.
		if now.Before(record.at) {
			record.at = now
		}
		if now.Sub(record.at) < retention {
			below = min(below, record.revision)
		}
	}
	inRange := false
	for _, record := range s.applied {
		if record.revision < below {
			inRange = true
		} else if now.Sub(record.at) >= retention*3/2 {
			singles = append(singles, record.revision)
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
	s.applied = slices.DeleteFunc(s.applied, func(record appliedRecord) bool {
		_, single := slices.BinarySearch(singles, record.revision)
		return single || record.revision < below
	})
}
