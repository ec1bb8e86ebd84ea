package cas

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

const (
	// minAtomic is where a batch starts to pay: a single server gives each one files of its own.
	minAtomic = 8
	// allowEvery spaces the tries to turn batches on, which an old server never allows.
	allowEvery = 10 * time.Second
)

// atomicity is what is known of whether the stream takes batches. One that has
// been made again takes none until it is asked to.
type atomicity struct {
	allowed atomic.Bool
	asked   atomic.Int64
}

// PutNew stores the entries whose keys have no value, with as few syncs as it can,
// and reports which it stored. Any of the others may have been stored too. It takes
// at most [stream.MaxAtomic], and ignores their revisions.
func (s *Store) PutNew(ctx context.Context, entries []Entry) (stored []bool) {
	stored = make([]bool, len(entries))
	var fresh []int
	seen := make(map[string]bool, len(entries))
	for i, e := range entries {
		if !seen[e.Key] && checkKey(e.Key) == nil {
			fresh, seen[e.Key] = append(fresh, i), true
		}
	}
	err := s.putAtomic(ctx, entries, fresh)
	if stream.IsConflict(err) {
		// One key that is taken refuses the batch. Reads need no sync, so they are a
		// quicker way to split it than halving, however many are taken.
		fresh = those(fresh, func(i int) bool {
			_, err := s.Get(ctx, entries[i].Key)
			return errors.Is(err, ErrNotFound)
		})
		err = s.putAtomic(ctx, entries, fresh)
	}
	if err != nil {
		fresh = those(fresh, func(i int) bool {
			_, err := s.Put(ctx, entries[i].Key, entries[i].Value, 0)
			return err == nil
		})
	}
	for _, i := range fresh {
		stored[i] = true
	}
	return stored
}

var errNoBatch = errors.New("the entries are to be stored singly")

func (s *Store) putAtomic(ctx context.Context, entries []Entry, chosen []int) error {
	if len(chosen) < minAtomic || !s.takesBatches(ctx) {
		return errNoBatch
	}
	msgs := make([]*nats.Msg, len(chosen))
	for at, i := range chosen {
		msgs[at] = stream.Replacing(subjectPrefix+entries[i].Key, entries[i].Value, 0)
	}
	_, err := s.stream.PublishAtomic(ctx, msgs)
	s.probe.Wrote(err)
	if err != nil && !stream.IsConflict(err) {
		s.atomicity.allowed.Store(false)
	}
	return err
}

func (s *Store) takesBatches(ctx context.Context) bool {
	a, now := &s.atomicity, time.Now().UnixNano()
	if !a.allowed.Load() && time.Duration(now-a.asked.Load()).Abs() >= allowEvery {
		a.asked.Store(now)
		allowed, _ := s.stream.SetFeatures(ctx, stream.Features{Atomic: true, Direct: true}) // All works without them.
		a.allowed.Store(allowed)
	}
	return a.allowed.Load()
}

// those tests all the places at once, and returns those that pass.
func those(places []int, passes func(place int) bool) []int {
	const failed = -1
	test := func(at int) {
		if !passes(places[at]) {
			places[at] = failed
		}
	}
	var testing sync.WaitGroup
	for at := range places {
		if at == len(places)-1 {
			test(at) // A lone one is spared a hand-off.
		} else {
			testing.Go(func() { test(at) })
		}
	}
	testing.Wait()
	return slices.DeleteFunc(places, func(place int) bool { return place == failed })
}
