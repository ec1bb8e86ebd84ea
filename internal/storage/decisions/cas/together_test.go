package cas_test

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

func entriesOf(prefix string, count int, value string) []cas.Entry {
	entries := make([]cas.Entry, count)
	for i := range entries {
		entries[i] = cas.Entry{Key: fmt.Sprint(prefix, ".", i), Value: []byte(value)}
	}
	return entries
}

// acknowledged counts the writes that cost the stream a sync: single ones, and the ends of batches.
func acknowledged(t *testing.T, url string) (s *cas.Store, count func() int) {
	t.Helper()
	nc := natstest.Dial(t, url)
	s, err := cas.Open(natstest.Context(t), natstest.JetStream(t, nc), 1)
	must(t, err)
	writes := make(chan *nats.Msg, 4096)
	_, err = nc.ChanSubscribe(stream.SubjectPrefix+"decisions.>", writes)
	must(t, err)
	return s, func() (count int) {
		must(t, nc.Flush())
		for len(writes) > 0 {
			if header := (<-writes).Header; header.Get("Nats-Batch-Id") == "" || header.Get("Nats-Batch-Commit") != "" {
				count++
			}
		}
		return count
	}
}

func TestWaitingEntriesTakeOneWriteAndAConflictOneMore(t *testing.T) {
	t.Parallel()
	ctx := natstest.Context(t)
	s, writes := acknowledged(t, natstest.Start(t).URL())
	late := func() []cas.Entry { return entriesOf("late", 5, "commit") }
	if stored := s.PutNew(ctx, entriesOf("a", 100, "commit"), late); len(stored) != 105 || slices.Contains(stored, false) || writes() != 1 {
		t.Errorf("got %v, want all stored by one write", stored)
	}
	mixed := slices.Concat(entriesOf("a", 30, "abort"), entriesOf("b", 1, "repeat"), entriesOf("*", 1, "bad key"))
	want := slices.Concat(slices.Repeat([]bool{true}, 20), make([]bool, 32))
	if stored, count := s.PutNew(ctx, entriesOf("b", 20, "abort"), func() []cas.Entry { return mixed }), writes(); !slices.Equal(stored, want) || count != 2 {
		t.Errorf("got %v by %d writes, want %v by 2", stored, count, want)
	}
	for key, want := range map[string]string{"a.0": "commit", "a.29": "commit", "late.4": "commit", "b.0": "abort", "b.19": "abort"} {
		if got, err := s.Get(ctx, key); err != nil || string(got.Value) != want {
			t.Errorf("%s: got %q, %v, want %s", key, got.Value, err, want)
		}
	}
}

// A node writes its aborts singly, in every release.
func TestFirstWriterWinsAmongBatchesAndSingles(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		const size = 24
		ctx := natstest.Context(t)
		stores := []*cas.Store{open(t, url, replicas), open(t, url, replicas), open(t, url, replicas)}
		for round := range 6 {
			prefix, won := fmt.Sprint("round", round), make([][]bool, len(stores))
			var wg sync.WaitGroup
			for i := range 2 {
				wg.Go(func() { won[i] = stores[i].PutNew(ctx, entriesOf(prefix, size, fmt.Sprint(i)), noMore) })
			}
			won[2] = make([]bool, size)
			for i, e := range entriesOf(prefix, size/2, "2") {
				wg.Go(func() {
					_, err := stores[2].Put(ctx, e.Key, e.Value, 0)
					won[2][i] = err == nil
				})
			}
			wg.Wait()
			for i, e := range entriesOf(prefix, size, "") {
				got, err := stores[0].Get(ctx, e.Key)
				if err != nil && !errors.Is(err, cas.ErrNotFound) { // On a cluster, rivals in flight can all lose.
					t.Fatal(err)
				}
				for writer := range stores {
					if stands := string(got.Value) == fmt.Sprint(writer); won[writer][i] != stands {
						t.Errorf("%s holds %q, and writer %d was told %v", e.Key, got.Value, writer, won[writer][i])
					}
				}
			}
		}
	})
}

func TestEntriesAreStoredInAStreamThatWasMadeAgain(t *testing.T) {
	t.Parallel()
	ctx, url := natstest.Context(t), natstest.Start(t).URL()
	s := open(t, url, 1)
	s.PutNew(ctx, entriesOf("a", 10, "commit"), noMore)
	must(t, natstest.JetStream(t, natstest.Dial(t, url)).DeleteStream(ctx, cas.StreamName))
	open(t, url, 1)
	stored := s.PutNew(ctx, entriesOf("a", 10, "commit"), noMore)
	if entries, err := s.Scan(ctx, 0, 0); slices.Contains(stored, false) || len(entries) != 10 {
		t.Errorf("got %v and %d entries, %v, want 10 stored", stored, len(entries), err)
	}
}

func TestABusyStoreIsScannedInRuns(t *testing.T) {
	t.Parallel()
	ctx, nc := natstest.Context(t), natstest.Connect(t, natstest.Start(t))
	s, err := cas.Open(ctx, natstest.JetStream(t, nc), 1)
	must(t, err)
	s.PutNew(ctx, entriesOf("a", 500, "commit"), noMore)
	must(t, s.Delete(ctx, 100))
	before := nc.Stats().OutMsgs
	entries, err := s.Scan(ctx, 10, 400)
	must(t, err)
	if requests := nc.Stats().OutMsgs - before; len(entries) != 400 || requests > 10 {
		t.Fatalf("got %d entries by %d requests, want 400 by a few", len(entries), requests)
	}
	for i, e := range entries {
		revision := uint64(i + 11)
		if revision >= 100 {
			revision++
		}
		if want := (cas.Entry{Key: fmt.Sprint("a.", revision-1), Revision: revision, Value: []byte("commit")}); fmt.Sprint(e) != fmt.Sprint(want) {
			t.Fatalf("got %v, want %v", e, want)
		}
	}
}

func noMore() []cas.Entry { return nil }
