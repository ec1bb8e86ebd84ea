package cas_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
)

func open(t *testing.T, url string, replicas int) *cas.Store {
	t.Helper()
	s, err := cas.Open(natstest.Context(t), natstest.JetStream(t, natstest.Dial(t, url)), replicas)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFirstWriterWins(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		ctx := natstest.Context(t)
		stores := []*cas.Store{open(t, url, replicas), open(t, url, replicas), open(t, url, replicas)}
		for round := range 30 {
			key := fmt.Sprint("fleet.", round)
			won := make(chan cas.Entry, len(stores))
			var wg sync.WaitGroup
			for i, s := range stores {
				wg.Go(func() {
					if revision, err := s.Put(ctx, key, []byte{byte(i)}, 0); err == nil {
						won <- cas.Entry{Key: key, Revision: revision, Value: []byte{byte(i)}}
					} else if !errors.Is(err, cas.ErrConflict) {
						t.Errorf("got %v, want success or %v", err, cas.ErrConflict)
					}
				})
			}
			wg.Wait()
			if len(won) != 1 {
				t.Fatalf("got %d winners, want 1", len(won))
			}
			got, err := stores[0].Get(ctx, key)
			if want := <-won; err != nil || fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("got %v, %v, want %v", got, err, want)
			}
		}
	})
}

// A listener keeps the server from saying that nobody answers direct reads.
func TestScanWaitsOnlyOnceForARunThatNeverComes(t *testing.T) {
	t.Parallel()
	url := natstest.Start(t).URL()
	ctx, s, nc := natstest.Context(t), open(t, url, 1), natstest.Dial(t, url)
	runs, err := nc.SubscribeSync("$JS.API.DIRECT.GET.>")
	must(t, errors.Join(err, nc.Flush()))
	for _, key := range []string{"a", "b", "c"} {
		_, err := s.Put(ctx, key, []byte("x"), 0)
		must(t, err)
	}
	entries, err := s.Scan(ctx, 0, 10)
	must(t, errors.Join(err, nc.Flush()))
	if asked, _, _ := runs.Pending(); len(entries) != 3 || asked != 1 {
		t.Errorf("got %d entries after asking for %d runs, want 3 after 1", len(entries), asked)
	}
}

func TestScanAndSweep(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		ctx, s := natstest.Context(t), open(t, url, replicas)
		wantScan := func(after uint64, limit int, want ...string) {
			t.Helper()
			entries, err := s.Scan(ctx, after, limit)
			var got []string
			for _, e := range entries {
				got = append(got, fmt.Sprint(e.Key, e.Revision))
			}
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("got %v, %v, want %v", got, err, want)
			}
		}
		wantScan(0, 10)
		for _, key := range []string{"a", "b", "c", "d", "e"} {
			_, err := s.Put(ctx, key, []byte("error"), 0)
			must(t, err)
		}
		if _, err := s.Put(ctx, "b", nil, 1); !errors.Is(err, cas.ErrConflict) {
			t.Errorf("got %v, want %v", err, cas.ErrConflict)
		}
		_, err := s.Put(ctx, "b", nil, 2)
		must(t, err)
		for _, revision := range []uint64{4, 4, 2, 0, 99} {
			must(t, s.Delete(ctx, revision))
		}
		must(t, s.PurgeBelow(ctx, 0))
		wantScan(0, 10, "a1", "c3", "e5", "b6")
		wantScan(1, 2, "c3", "e5")
		wantScan(6, 10)
		must(t, s.PurgeBelow(ctx, 5))
		must(t, s.Delete(ctx, 1))
		wantScan(0, 0, "e5", "b6")
		if _, err := s.Get(ctx, "a"); !errors.Is(err, cas.ErrNotFound) {
			t.Errorf("got %v, want %v", err, cas.ErrNotFound)
		}
		_, err = s.Put(ctx, "a", nil, 0)
		must(t, err)
		for _, key := range []string{"", "*", ">", "a..b", "a.", "a b", "a\r\n", strings.Repeat("k", cas.MaxKey+1)} {
			if _, err := s.Get(ctx, key); err == nil || errors.Is(err, cas.ErrNotFound) {
				t.Errorf("key %q: got %v, want it refused", key, err)
			}
		}
	})
}

func TestLostAckIsUnknownNotAConflict(t *testing.T) {
	t.Parallel()
	ctx, lossy := natstest.Context(t), natstest.DialLossy(t, natstest.Start(t).URL())
	s, err := cas.Open(ctx, natstest.JetStream(t, lossy.Conn), 1)
	must(t, err)
	lossy.LoseAck()
	if _, err := s.Put(ctx, "k", []byte("commit"), 0); err == nil || errors.Is(err, cas.ErrConflict) {
		t.Errorf("got %v, want an unknown outcome", err)
	}
	if got, err := s.Get(ctx, "k"); err != nil || string(got.Value) != "commit" {
		t.Errorf("got %v, %v, want the value", got, err)
	}
}
