package backup

import (
	"context"
	"errors"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// cut has a last record for each pool. It is consistent if every commit inside
// it has all the holds of its attempt inside too.
type cut map[string]uint64

// chooseCut returns a consistent cut with all that was stored before the call.
//
// It reads the journals' ends three times over: floor, c and ceiling. Holds are
// stored before any commit, so the journals as they are at any one instant are
// consistent. There is such an instant between floor and c, so the greatest
// consistent cut below c is not below floor. And there is one between c and
// ceiling, so a commit inside c whose hold is not between floor and ceiling has
// it inside floor. Only the few records between the two need to be read.
func chooseCut(ctx context.Context, js jetstream.JetStream) (cut, error) {
	var rounds [3]cut
	for i := range rounds {
		var err error
		if rounds[i], err = ends(ctx, js); err != nil {
			return nil, err
		}
	}
	floor, c, ceiling := rounds[0], rounds[1], rounds[2]
	if len(c) == 0 {
		return nil, errors.New("the server has no journals, so there is nothing to back up or seal")
	}
	return c, c.lower(ctx, js, floor, ceiling)
}

// Heads returns the last record of each journal that a backup would have, if it
// were taken now.
func Heads(ctx context.Context, js jetstream.JetStream) (map[string]journal.Head, error) {
	if err := journal.CheckWhole(ctx, js); err != nil {
		return nil, err
	}
	c, err := chooseCut(ctx, js)
	if err != nil {
		return nil, err
	}
	heads := map[string]journal.Head{}
	for name, end := range c {
		j, err := journal.Find(ctx, js, name)
		var last journal.Record
		if err == nil && end > 0 {
			last, err = j.Read(ctx, end)
		}
		if err != nil {
			return nil, err
		}
		heads[name] = last.Head
	}
	return heads, nil
}

func ends(ctx context.Context, js jetstream.JetStream) (cut, error) {
	pools, err := journal.Pools(ctx, js)
	if err != nil {
		return nil, err
	}
	c := cut{}
	for _, pool := range pools {
		j, err := journal.Find(ctx, js, pool)
		if err == nil {
			c[pool], err = j.End(ctx)
		}
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

// step is where an attempt was held or committed.
type step struct {
	attempt uuid.UUID
	pool    string
	record  uint64
}

// window has the holds and commits of some records.
type window struct {
	holds   map[uuid.UUID][]step
	commits []step
}

// lower makes the cut consistent. Leaving out a commit's record may leave out
// holds of other attempts, so it goes on until nothing changes.
func (c cut) lower(ctx context.Context, js jetstream.JetStream, floor, ceiling cut) error {
	w := window{holds: map[uuid.UUID][]step{}}
	for pool, end := range ceiling {
		if err := w.read(ctx, js, pool, floor[pool], max(end, c[pool])); err != nil {
			return err
		}
	}
	for changed := true; changed; {
		changed = false
		for _, commit := range w.commits {
			for _, hold := range w.holds[commit.attempt] {
				if commit.record <= c[commit.pool] && hold.record > c[hold.pool] {
					c[commit.pool], changed = commit.record-1, true
				}
			}
		}
	}
	return nil
}

func (w *window) read(ctx context.Context, js jetstream.JetStream, pool string, after, through uint64) error {
	if through <= after {
		return nil
	}
	j, err := journal.Find(ctx, js, pool)
	var from journal.Record
	if err == nil && after > 0 {
		from, err = j.Read(ctx, after)
	}
	if err != nil {
		return err
	}
	_, err = j.Replay(ctx, from.Head, through, func(record journal.Record) error {
		return eachEntry(pool, record, func(e *ledger.Entry) {
			if e.Hold != nil {
				id := e.Hold.Attempt.UUID
				w.holds[id] = append(w.holds[id], step{id, pool, record.Number})
			} else if isCommit(e) {
				w.commits = append(w.commits, step{e.Decision.Attempt, pool, record.Number})
			}
		})
	})
	return err
}

func eachEntry(pool string, record journal.Record, each func(*ledger.Entry)) error {
	for e, err := range ledger.Entries(record.Body) {
		if err != nil {
			return &journal.DamageError{Pool: pool, Number: record.Number, Cause: err.Error()}
		}
		each(e)
	}
	return nil
}

func isCommit(e *ledger.Entry) bool { return e.Decision != nil && e.Seq != 0 }
