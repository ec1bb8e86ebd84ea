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

// after takes note of a batch's outcome, and returns it.
func (a *atomicity) after(err error) error {
	if err != nil && !stream.IsConflict(err) {
		a.allowed.Store(false)
	}
	return err
}

// PutNew stores the entries whose keys have no value, with as few syncs as it can,
// and reports which it stored. Any of the others may have been stored too. It ignores
// their revisions. Once a batch is ready it asks more for those that have come
// meanwhile, and reports on them too. It takes at most [stream.MaxAtomic] in all.
func (s *Store) PutNew(ctx context.Context, entries []Entry, more func() []Entry) (stored []bool) {
	fresh := distinct(entries)
	batch, err := s.begin(ctx, entries, fresh)
	if err == nil {
		entries = append(entries, more()...)
		fresh = distinct(entries)
		err = s.commit(ctx, batch, entries, fresh[1:])
	}
	if stream.IsConflict(err) {
		// One key that is taken refuses the batch. Reads need no sync, so they are a
		// quicker way to split it than halving, however many are taken.
		fresh = those(fresh, func(i int) bool {
			_, err := s.Get(ctx, entries[i].Key)
			return errors.Is(err, ErrNotFound)
		})
		if batch, err = s.begin(ctx, entries, fresh); err == nil {
			err = s.commit(ctx, batch, entries, fresh[1:])
		}
	}
	if err != nil {
		fresh = those(fresh, func(i int) bool {
			_, err := s.Put(ctx, entries[i].Key, entries[i].Value, 0)
			return err == nil
		})
	}
	stored = make([]bool, len(entries))
	for _, i := range fresh {
		stored[i] = true
	}
	return stored
}

var errNoBatch = errors.New("the entries are to be stored singly")

// distinct returns the place of the first entry with each proper key.
func distinct(entries []Entry) (places []int) {
	seen := make(map[string]bool, len(entries))
	for i, e := range entries {
		if !seen[e.Key] && checkKey(e.Key) == nil {
			places, seen[e.Key] = append(places, i), true
		}
	}
	return places
}

// begin sends the first of the chosen entries, if they are worth a batch.
func (s *Store) begin(ctx context.Context, entries []Entry, chosen []int) (*stream.Atomic, error) {
	if len(chosen) < minAtomic || !s.takesBatches(ctx) {
		return nil, errNoBatch
	}
	batch := s.stream.NewAtomic()
	return batch, s.atomicity.after(batch.Begin(ctx, asNew(entries[chosen[0]])))
}

func (s *Store) commit(ctx context.Context, batch *stream.Atomic, entries []Entry, rest []int) error {
	msgs := make([]*nats.Msg, len(rest))
	for at, i := range rest {
		msgs[at] = asNew(entries[i])
	}
	_, err := batch.Commit(ctx, msgs)
	s.probe.Wrote(err)
	return s.atomicity.after(err)
}

func asNew(e Entry) *nats.Msg { return stream.Replacing(subjectPrefix+e.Key, e.Value, 0) }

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
