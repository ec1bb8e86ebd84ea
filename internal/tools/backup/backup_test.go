package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/audit/audittest"
	"github.com/crosspool/crosspool/messages"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want an error with %q", err, words)
	}
}

func emptyServer(t testing.TB) jetstream.JetStream {
	return natstest.JetStream(t, natstest.Connect(t, natstest.Start(t)))
}

func open(t testing.TB, path string) *File {
	t.Helper()
	f, err := Open(t.Context(), path)
	check(t, err)
	t.Cleanup(func() { check(t, f.Close()) })
	return f
}

// write makes a backup with no server.
func write(t testing.TB, m *audittest.Market) string {
	var contents manifest
	for _, pool := range []string{"charging", "rail", "road", "v2x"} {
		contents.Pools = append(contents.Pools, extent{pool, uint64(len(m.Bodies[pool]))})
	}
	var data bytes.Buffer
	w := newWriter(&data, &contents)
	for _, e := range contents.Pools {
		for _, record := range m.Records(e.Pool) {
			check(t, w.frame(record.Bytes))
		}
	}
	check(t, w.end())
	path := filepath.Join(t.TempDir(), "market.backup")
	check(t, os.WriteFile(path, data.Bytes(), 0o600))
	return path
}

func held(m *audittest.Market, id, euros string) *peer.Decision {
	w := audittest.Workflow(id, "road", "rail")
	m.Hold("road", w, "-"+euros)
	m.Hold("rail", w, euros)
	return w
}

// midway is a market with a workflow that has left road and not reached rail,
// and one that is undecided.
func midway(t testing.TB, swaps int) *audittest.Market {
	m := audittest.New(t)
	for range swaps {
		m.Do("road", "couriers", messages.Operation{Op: messages.OpSwap, Sell: "EUR", Buy: "FREIGHT", AmountIn: new(messages.MustAmount("0.1"))})
	}
	m.Commit("road", held(m, "decided", "5"))
	held(m, "undecided", "70")
	return m
}

func TestRestoredHoldsEndAsDecided(t *testing.T) {
	path, dir := filepath.Join(t.TempDir(), "market.backup"), filepath.Join(t.TempDir(), "new")
	saved, err := Save(t.Context(), midway(t, 2).Serve(), path)
	check(t, err)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || info.Size() != saved.Bytes {
		t.Errorf("got %v, %v; want mode 0600 and %d bytes", info, err, saved.Bytes)
	}
	f := open(t, path)
	check(t, f.RestoreFolder(t.Context(), dir))
	check(t, f.RestoreFolder(t.Context(), dir)) // as when the first success was not heard

	m := markettest.Start(t, nil, markettest.With(func(o *market.Options) { o.DataDir = dir }))
	js := natstest.JetStream(t, m.Dial())
	var report audit.Report
	const rail, road = 3, 4 // in order of name
	natstest.Await(t, "the holds to end", func() bool {
		report, err = audit.Run(t.Context(), js)
		check(t, err)
		return report.Pools[rail].Holds+report.Pools[road].Holds == 0
	})
	if report.Workflows != 1 || report.Pools[rail].Operations != 1 {
		t.Errorf("got %+v, want one workflow, and its commit in rail", report)
	}
	wantError(t, f.Restore(t.Context(), js, 1), "crosspool-coordinator is running")
	wantError(t, f.RestoreFolder(t.Context(), dir), "in use")
	m.Shutdown()
	wantError(t, f.RestoreFolder(t.Context(), dir), "has the journals of charging, depot, port, rail, road, v2x")
}

func TestCutIsLoweredToAFixpoint(t *testing.T) {
	m := audittest.New(t)
	a, b, c := audittest.Workflow("a", "road", "rail"), audittest.Workflow("b", "road", "v2x"), audittest.Workflow("c", "v2x", "charging")
	m.Hold("road", a, "-1")    // 2
	m.Hold("rail", a, "1")     // 2, which the first cut lacks
	m.Commit("road", a)        // 3, which must then go
	m.Hold("road", b, "-1")    // 4, and with it this
	m.Hold("v2x", b, "1")      // 2
	m.Commit("v2x", b)         // 3, and so this
	m.Hold("v2x", c, "-1")     // 4
	m.Hold("charging", c, "1") // 2
	m.Commit("charging", c)    // 3, and at last this
	js := m.Serve()
	ceiling := cut{"road": 4, "rail": 2, "v2x": 4, "charging": 3}
	for name, c := range map[string]struct{ floor, first, want cut }{
		"consistent already": {cut{}, ceiling, ceiling},
		"a hold is outside": {
			cut{"road": 2, "rail": 1}, cut{"road": 4, "rail": 1, "v2x": 4, "charging": 3}, cut{"road": 2, "rail": 1, "v2x": 2, "charging": 2},
		},
		"a pool is too new": {cut{}, cut{"road": 4, "v2x": 4, "charging": 3}, cut{"road": 2, "v2x": 2, "charging": 2}},
	} {
		got := maps.Clone(c.first)
		if check(t, got.lower(t.Context(), js, c.floor, ceiling)); !maps.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestDamageIsFoundBeforeRestoring(t *testing.T) {
	path := write(t, midway(t, 1))
	whole, err := os.ReadFile(path)
	check(t, err)
	refused := func(what string, data []byte) {
		check(t, os.WriteFile(path, data, 0o600))
		if _, err := Open(t.Context(), path); err == nil {
			t.Fatalf("a backup with %s was accepted", what)
		}
	}
	refused("a byte added", append(bytes.Clone(whole), 0))
	random := rand.New(rand.NewPCG(1, 2))
	for at := range whole {
		if at > 100 && at < len(whole)-40 && random.IntN(50) > 0 {
			continue
		}
		changed := bytes.Clone(whole)
		changed[at] ^= 1 << random.IntN(8)
		refused(fmt.Sprint("a change at byte ", at), changed)
		refused(fmt.Sprint("an end at byte ", at), whole[:at])
	}
}

func TestSaveRefuses(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "market.backup")
	m := midway(t, 0)
	js := m.Serve()
	for range 2 { // The second replaces the first.
		_, err := Save(t.Context(), js, path)
		check(t, err)
	}
	before := open(t, path).SHA256

	_, err := Save(t.Context(), emptyServer(t), path)
	wantError(t, err, "no journals")
	w := held(m, "half", "1")
	m.Commit("road", w)
	m.Abort("rail", w)
	m.Store(js)
	_, err = Save(t.Context(), js, path)
	wantError(t, err, "half a workflow")
	if files, _ := os.ReadDir(dir); len(files) != 1 || open(t, path).SHA256 != before {
		t.Errorf("the folder has %v, want only the earlier backup, unchanged", files)
	}

	other := filepath.Join(dir, "market.yaml")
	check(t, os.WriteFile(other, []byte("pools:"), 0o600))
	for _, path := range []string{other, dir} {
		_, err = Save(t.Context(), js, path)
		wantError(t, err, "is not a backup")
	}
}

func TestRestoreToOneServerAndThree(t *testing.T) {
	f := open(t, write(t, midway(t, 1100)))
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		ctx, js := natstest.Context(t), natstest.JetStream(t, natstest.Dial(t, url))
		check(t, f.Restore(ctx, js, replicas))
		wantRestored(ctx, t, js, f)
		stream, err := js.Stream(ctx, journal.StreamName("road"))
		check(t, err)
		if config := stream.CachedInfo().Config; config.Replicas != replicas || config.AllowAtomicPublish || !config.DenyDelete {
			t.Errorf("got %+v, want an ordinary journal with %d replicas", config, replicas)
		}
		if msg, err := stream.GetMsg(ctx, 1000); err != nil || msg.Header.Get("Nats-Batch-Id") == "" {
			t.Errorf("got %v, %v; want a record that was stored in a batch", msg, err)
		}
	})
}

func wantRestored(ctx context.Context, t *testing.T, js jetstream.JetStream, f *File) {
	t.Helper()
	report, err := audit.Run(ctx, js)
	check(t, err)
	for i, p := range report.Pools {
		if got := (Pool{p.Pool, p.Records, p.Hash}); got != f.Pools[i] {
			t.Errorf("got %+v, want %+v", got, f.Pools[i])
		}
	}
}

func TestInterruptedRestoreIsNotServedAndResumes(t *testing.T) {
	f, other := open(t, write(t, midway(t, 1100))), open(t, write(t, midway(t, 1)))
	ctx, dir := natstest.Context(t), t.TempDir()
	small := natstest.StartWith(t, natsserver.Options{DataDir: dir, MaxStore: f.Bytes})
	js := natstest.JetStream(t, natstest.Connect(t, small))
	if err := f.Restore(ctx, js, 1); !stream.IsFull(err) {
		t.Fatalf("got %v, want a full store", err)
	}
	if have, err := ends(ctx, js); err != nil || have["road"] == 0 || have["road"] >= f.Pools[2].Records {
		t.Fatalf("got %v, %v; want a part of road", have, err)
	}
	_, auditErr := audit.Run(ctx, js)
	_, saveErr := Save(ctx, js, filepath.Join(t.TempDir(), "b"))
	small.Shutdown()
	_, startErr := market.Start(ctx, market.Options{DataDir: dir})
	for what, err := range map[string]error{"audit": auditErr, "backup": saveErr, "serve": startErr} {
		if !errors.Is(err, journal.ErrRestoring) {
			t.Errorf("%s: got %v, want ErrRestoring", what, err)
		}
	}
	wantError(t, other.RestoreFolder(ctx, dir), "unfinished restore of backup "+f.SHA256[:16])
	check(t, f.RestoreFolder(ctx, dir))
	wantRestored(ctx, t, natstest.JetStream(t, natstest.Connect(t, natstest.StartWith(t, natsserver.Options{DataDir: dir}))), f)
}

func TestRestoreRefusesWhatAMarketLeft(t *testing.T) {
	m := midway(t, 0)
	f := open(t, write(t, m))
	decided := emptyServer(t)
	records, err := decisions.Open(t.Context(), decided, 1)
	check(t, err)
	_, err = records.Decide(t.Context(), audittest.Workflow("undecided", "road", "rail"))
	check(t, err)
	for name, js := range map[string]jetstream.JetStream{"decisions alone": decided, "the same journals with no decisions": m.Serve()} {
		if err := f.Restore(t.Context(), js, 1); !errors.Is(err, ErrNotEmpty) {
			t.Errorf("%s: got %v, want ErrNotEmpty", name, err)
		}
		check(t, journal.CheckWhole(t.Context(), js))
	}
}

func FuzzReader(f *testing.F) {
	whole, err := os.ReadFile(write(f, midway(f, 1)))
	check(f, err)
	f.Add(whole)
	f.Add(whole[:100])
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := newReader(bytes.NewReader(data))
		for i := 0; err == nil && i < len(r.Pools); i++ {
			err = r.pool(r.Pools[i], func(journal.Record) error { return nil })
		}
		if err != nil {
			return
		}
		if summary, err := r.end(); err == nil && summary.Bytes != int64(len(data)) {
			t.Errorf("accepted %d bytes of %d", summary.Bytes, len(data))
		}
	})
}

// BenchmarkRestore compares a restore with storing the same records one by one.
func BenchmarkRestore(b *testing.B) {
	m := midway(b, 20_000)
	f := open(b, write(b, m))
	b.Run("batches", func(b *testing.B) {
		for b.Loop() {
			check(b, f.Restore(b.Context(), emptyServer(b), 1))
		}
	})
	b.Run("singly", func(b *testing.B) {
		for b.Loop() {
			m.Store(emptyServer(b))
		}
	})
}
