package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

var alice, bob = [16]byte{'a'}, [16]byte{'b'}

func ignore(Record) error { return nil }

// site is one server or cluster, on which each case uses pools of its own.
type site struct {
	url      string
	replicas int
	js       jetstream.JetStream
}

func newSite(t testing.TB, url string, replicas int) site {
	return site{url: url, replicas: replicas, js: natstest.JetStream(t, natstest.Dial(t, url))}
}

func (s site) open(t testing.TB, pool string) *Journal {
	t.Helper()
	j, err := Open(natstest.Context(t), s.js, pool, s.replicas)
	if err != nil {
		t.Fatal(err)
	}
	j.patience /= 150
	return j
}

// fill appends records, and returns every head from the zero one on.
func fill(t testing.TB, j *Journal, count, size int) []Head {
	t.Helper()
	ctx, heads := natstest.Context(t), []Head{{}}
	for i := range count {
		head, err := j.Append(ctx, heads[i], alice, bytes.Repeat([]byte{byte(i)}, size), nil)
		if err != nil {
			t.Fatal(err)
		}
		heads = append(heads, head)
	}
	return heads
}

func wantDamage(t *testing.T, err error, number uint64, cause string) {
	t.Helper()
	if damage, ok := errors.AsType[*DamageError](err); !ok || damage.Number != number || !strings.Contains(damage.Cause, cause) {
		t.Errorf("got %v, want damage at record %d with %q", err, number, cause)
	}
}

func wantEnd(t *testing.T, j *Journal, want Head) {
	t.Helper()
	ctx := natstest.Context(t)
	end, err := j.End(ctx)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := j.Replay(ctx, Head{}, end, ignore); err != nil || got != want {
		t.Errorf("got a replay to %v, %v, want %v", got, err, want)
	}
}

func TestJournal(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		s := newSite(t, url, replicas)
		t.Run("find", s.find)
		t.Run("replay", s.replay)
		t.Run("rivals", s.rivals)
		t.Run("lost ack", s.lostAck)
		t.Run("bad records", s.badRecords)
		t.Run("gaps", s.gaps)
		t.Run("deleted", s.deleted)
		t.Run("stream limit", s.streamLimit)
		t.Run("restore", s.restore)
	})
}

func (s site) find(t *testing.T) {
	ctx := natstest.Context(t)
	if _, err := Find(ctx, s.js, "road"); !errors.Is(err, ErrNotFound) {
		t.Errorf("got %v, want %v", err, ErrNotFound)
	}
	for _, pool := range []string{"", "Road", "a.b", "*", strings.Repeat("a", 65)} {
		if _, err := Open(ctx, s.js, pool, 1); err == nil {
			t.Errorf("pool %q was accepted", pool)
		}
	}
	heads := fill(t, s.open(t, "road"), 1, 0)
	s.open(t, "a_b-1")
	if got, err := Pools(ctx, s.js); err != nil || !slices.Equal(got, []string{"a_b-1", "road"}) {
		t.Errorf("got %v, %v, want both pools", got, err)
	}
	j, err := Find(ctx, s.js, "road")
	if err != nil {
		t.Fatal(err)
	}
	wantEnd(t, j, heads[1])
}

func (s site) replay(t *testing.T) {
	ctx, j := natstest.Context(t), s.open(t, "replay")
	heads := fill(t, j, 12, MaxBody) // more than one batch
	if _, err := j.Append(ctx, heads[12], alice, make([]byte, MaxBody+1), nil); err == nil {
		t.Error("an oversized body was accepted")
	}
	var seen []Head
	head, err := j.Replay(ctx, heads[1], 11, func(r Record) error {
		if r.Writer != alice || !bytes.Equal(r.Body, bytes.Repeat([]byte{byte(r.Number - 1)}, MaxBody)) {
			t.Errorf("record %d came back changed", r.Number)
		}
		seen = append(seen, r.Head)
		return nil
	})
	if err != nil || head != heads[11] || !slices.Equal(seen, heads[2:12]) {
		t.Errorf("got %d records to %v, %v, want records 2 to 11", len(seen), head, err)
	}
	refusal := errors.New("refused")
	if head, err := j.Replay(ctx, heads[3], 12, func(Record) error { return refusal }); !errors.Is(err, refusal) || head != heads[3] {
		t.Errorf("got %v, %v, want the callback's error at record 3", head, err)
	}
	if got, err := j.Read(ctx, 7); err != nil || got.Head != heads[7] {
		t.Errorf("got %v, %v, want record 7", got.Head, err)
	}
	if _, err := j.Read(ctx, 13); !errors.Is(err, ErrNotFound) {
		t.Errorf("got %v, want %v", err, ErrNotFound)
	}
	_, err = j.Replay(ctx, heads[11], 13, ignore)
	wantDamage(t, err, 13, "ends at record 12")
	_, err = j.Replay(ctx, Head{Number: 20}, 12, ignore)
	wantDamage(t, err, 20, "ends at record 12")
	_, err = j.Follow(ctx, Head{Number: 12}, ignore)
	wantDamage(t, err, 12, "was expected")
}

func (s site) rivals(t *testing.T) {
	ctx := natstest.Context(t)
	var journals []*Journal
	for range 3 {
		journals = append(journals, newSite(t, s.url, s.replicas).open(t, "rivals"))
	}
	var after Head
	for range 30 {
		won := make(chan Head, len(journals))
		var wg sync.WaitGroup
		for i, j := range journals {
			wg.Go(func() {
				if head, err := j.Append(ctx, after, [16]byte{byte(i)}, []byte("same"), nil); err == nil {
					won <- head
				} else if !errors.Is(err, ErrFenced) {
					t.Errorf("got %v, want success or %v", err, ErrFenced)
				}
			})
		}
		wg.Wait()
		if len(won) != 1 {
			t.Fatalf("got %d winners of record %d, want 1", len(won), after.Number+1)
		}
		after = <-won
	}
	wantEnd(t, journals[0], after)
}

// The writer must learn of its success even though a rival has written since.
func (s site) lostAck(t *testing.T) {
	ctx, rival := natstest.Context(t), s.open(t, "lost")
	lossy := natstest.DialLossy(t, s.url)
	s.js = natstest.JetStream(t, lossy.Conn)
	j := s.open(t, "lost")
	first, _ := Seal("lost", Head{}, alice, nil)
	var second Head
	lossy.LoseAck()
	head, err := j.Append(ctx, Head{}, alice, nil, func(error) {
		var err error
		if second, err = rival.Append(ctx, first.Head, bob, nil, nil); err != nil {
			t.Error(err)
		}
	})
	if err != nil || head != first.Head || !lossy.Lost() {
		t.Fatalf("got %v, %v, want record 1 after a lost ack", head, err)
	}
	if _, err := j.Append(ctx, head, alice, nil, nil); !errors.Is(err, ErrFenced) {
		t.Errorf("got %v, want %v", err, ErrFenced)
	}
	wantEnd(t, j, second)
}

func (s site) badRecords(t *testing.T) {
	ctx := natstest.Context(t)
	seal := func(pool string, after Head) []byte {
		_, data := Seal(pool, after, bob, []byte("body"))
		return data
	}
	for _, c := range []struct {
		pool, cause string
		data        func(after Head) []byte
	}{
		{pool: "junk", cause: "foreign data", data: func(Head) []byte { return []byte("hello") }},
		{pool: "other", cause: "another pool", data: func(h Head) []byte { return seal("road", h) }},
		{pool: "byte", cause: "a byte has changed", data: func(h Head) []byte {
			return bytes.Replace(seal("byte", h), []byte("body"), []byte("bodY"), 1)
		}},
		{pool: "repeat", cause: "numbered 1", data: func(Head) []byte { return seal("repeat", Head{}) }},
		{pool: "chain", cause: "chain is broken", data: func(h Head) []byte { return seal("chain", Head{Number: h.Number}) }},
	} {
		j := s.open(t, c.pool)
		good := fill(t, j, 2, 8)[2]
		if _, err := s.js.Publish(ctx, j.subject, c.data(good)); err != nil {
			t.Fatal(err)
		}
		head, err := j.Replay(ctx, Head{}, 3, ignore)
		wantDamage(t, err, 3, c.cause)
		if head != good {
			t.Errorf("%s: got head %v, want %v", c.pool, head, good)
		}
		if _, err := j.Append(ctx, good, alice, nil, nil); !isDamage(err) && !errors.Is(err, ErrFenced) {
			t.Errorf("%s: got %v from an append, want a refusal", c.pool, err)
		}
	}
}

func (s site) gaps(t *testing.T) {
	ctx := natstest.Context(t)
	for _, hole := range []uint64{1, 2, 3} {
		// A journal that Open made refuses deletions.
		pool := fmt.Sprint("gap", hole)
		opened, err := stream.Open(ctx, s.js, jetstream.StreamConfig{
			Name: StreamName(pool), Subjects: []string{Subject(pool)}, Replicas: s.replicas, AllowDirect: true,
		})
		if err != nil {
			t.Fatal(err)
		}
		j := s.open(t, pool)
		heads := fill(t, j, 3, 8)
		if err := opened.Delete(ctx, hole); err != nil {
			t.Fatal(err)
		}
		// Until every replica has lost it, one may still supply the record.
		natstest.Await(t, "a replay to meet the hole", func() bool {
			head, err := j.Replay(ctx, Head{}, 3, ignore)
			if err != nil {
				wantDamage(t, err, hole, "gap")
			}
			return head == heads[hole-1]
		})
		_, err = j.Append(ctx, heads[hole-1], bob, nil, nil)
		wantDamage(t, err, hole, "gap")
	}
}

func (s site) deleted(t *testing.T) {
	ctx, j := natstest.Context(t), s.open(t, "deleted")
	head := fill(t, j, 2, 8)[2]
	if err := s.js.DeleteStream(ctx, StreamName("deleted")); err != nil {
		t.Fatal(err)
	}
	_, err := j.Append(ctx, head, alice, nil, nil)
	wantDamage(t, err, 1, "deleted")
	_, err = j.Follow(ctx, head, ignore)
	wantDamage(t, err, 2, "deleted")
	s.open(t, "deleted")
	_, err = j.Append(ctx, head, alice, nil, nil)
	wantDamage(t, err, 1, "ends at record 0")
}

func (s site) streamLimit(t *testing.T) {
	ctx, j := natstest.Context(t), s.open(t, "limit")
	head := fill(t, j, 2, 1000)[2]
	limit := func(size int64) {
		info, err := j.stream.Info(ctx)
		if err != nil {
			t.Fatal(err)
		}
		info.Config.MaxBytes = size
		if _, err := s.js.UpdateStream(ctx, info.Config); err != nil {
			t.Fatal(err)
		}
	}
	limit(3000)
	_, sealed := Seal("limit", head, alice, make([]byte, 1000))
	if _, err := j.Restore(ctx, head, sealed); !stream.IsFull(err) {
		t.Errorf("got %v from a restore, want a full store", err)
	}
	full := false
	head, err := j.Append(ctx, head, alice, make([]byte, 1000), func(cause error) {
		if stream.IsFull(cause) {
			full = true
			limit(-1)
		}
	})
	if err != nil || !full {
		t.Fatalf("got %v, full %v, want success after a refusal", err, full)
	}
	wantEnd(t, j, head)
}

func (s site) restore(t *testing.T) {
	ctx := natstest.Context(t)
	source := newSite(t, natstest.Start(t).URL(), 1).open(t, "restore")
	heads := fill(t, source, 5, 8)
	j := s.open(t, "restore")
	for _, through := range []uint64{2, 5} { // interrupted, then run again
		var at Head
		_, err := source.Replay(ctx, Head{}, through, func(r Record) (err error) {
			at, err = j.Restore(ctx, at, r.Bytes)
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	_, stray := Seal("restore", Head{Number: 5}, bob, nil)
	_, err := j.Restore(ctx, heads[5], stray)
	wantDamage(t, err, 6, "chain is broken")
	_, other := Seal("restore", Head{}, bob, nil)
	if _, err := j.Restore(ctx, Head{}, other); !errors.Is(err, ErrFenced) {
		t.Errorf("got %v, want %v", err, ErrFenced)
	}
	wantEnd(t, j, heads[5])
}

func TestAppendOutlastsAFullServer(t *testing.T) {
	t.Parallel()
	ctx := natstest.Context(t)
	s := newSite(t, natstest.StartWith(t, natsserver.Options{MaxStore: 1 << 20}).URL(), 1)
	j := s.open(t, "road")
	fill(t, s.open(t, "ballast"), 1, MaxBody)
	var head Head
	for full := false; !full; {
		var err error
		head, err = j.Append(ctx, head, alice, make([]byte, 100<<10), func(cause error) {
			if stream.IsFull(cause) && !full {
				full = true
				err := s.js.DeleteStream(ctx, StreamName("ballast"))
				if err != nil {
					t.Error(err)
				}
			}
		})
		if err != nil || head.Number > 20 {
			t.Fatalf("got record %d, %v, want a stall before that", head.Number, err)
		}
	}
	wantEnd(t, j, head)
}

func TestAppendAndFollowOutlastARestart(t *testing.T) {
	t.Parallel()
	opts := natsserver.Options{DataDir: t.TempDir()}
	srv := natstest.StartWith(t, opts)
	opts.Listen = strings.TrimPrefix(srv.URL(), "nats://")
	rideOut(t, newSite(t, srv.URL(), 1), func() {
		srv.Shutdown()
		natstest.StartWith(t, opts)
	})
}

func TestAppendAndFollowOutlastTheLeader(t *testing.T) {
	t.Parallel()
	cluster := natstest.Cluster(t)
	rideOut(t, newSite(t, cluster.URL(), 3), func() { cluster.Stop(cluster.Leader(StreamName("road"))) })
}

// rideOut causes a fault amid appends, and requires a follower to see each
// acknowledged record once.
func rideOut(t *testing.T, s site, fault func()) {
	ctx := natstest.Context(t)
	j, err := Open(ctx, s.js, "road", s.replicas)
	if err != nil {
		t.Fatal(err)
	}
	var (
		written, seen         []Head
		appended, followed    atomic.Uint64
		stop                  atomic.Bool
		appending, following  sync.WaitGroup
		followCtx, stopFollow = context.WithCancel(ctx)
	)
	appending.Go(func() {
		for head := (Head{}); !stop.Load(); appended.Add(1) {
			var err error
			if head, err = j.Append(ctx, head, alice, []byte("body"), nil); err != nil {
				t.Error(err)
				return
			}
			written = append(written, head)
		}
	})
	following.Go(func() {
		head, err := j.Follow(followCtx, Head{}, func(r Record) error {
			seen = append(seen, r.Head)
			followed.Store(r.Number)
			return nil
		})
		if !errors.Is(err, context.Canceled) || head.Number != followed.Load() {
			t.Errorf("got %v, %v, want the last head and the context's error", head, err)
		}
	})
	natstest.Await(t, "the first records", func() bool { return followed.Load() > 5 })
	fault()
	target := appended.Load() + 10
	natstest.Await(t, "records after the fault", func() bool { return appended.Load() > target })
	stop.Store(true)
	appending.Wait()
	natstest.Await(t, "the follower", func() bool { return followed.Load() == appended.Load() })
	stopFollow()
	following.Wait()
	if !slices.Equal(seen, written) {
		t.Errorf("the follower's %d records differ from the %d written", len(seen), len(written))
	}
}

func BenchmarkAppend(b *testing.B) {
	s, body := newSite(b, natstest.Start(b).URL(), 1), make([]byte, 300)
	b.Run("plain publish", func(b *testing.B) {
		j := s.open(b, "plain")
		for b.Loop() {
			if _, err := s.js.Publish(b.Context(), j.subject, body); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("append", func(b *testing.B) {
		j := newSite(b, natstest.Start(b).URL(), 1).open(b, "road")
		var head Head
		for b.Loop() {
			var err error
			if head, err = j.Append(b.Context(), head, alice, body, nil); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkReplay(b *testing.B) {
	for _, c := range []struct{ count, size int }{{count: 10000, size: 200}, {count: 100, size: MaxBody}} {
		b.Run(fmt.Sprintf("%d of %d bytes", c.count, c.size), func(b *testing.B) {
			j := newSite(b, natstest.Start(b).URL(), 1).open(b, "road")
			fill(b, j, c.count, c.size)
			b.SetBytes(int64(c.count * c.size))
			for b.Loop() {
				if _, err := j.Replay(b.Context(), Head{}, uint64(c.count), ignore); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
