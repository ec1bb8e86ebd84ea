package natsserver_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// crashed returns a copy, taken while its server ran, of a folder whose journal
// has five records of equal size, and the path of the journal's file.
func crashed(t *testing.T) (dir, file string) {
	t.Helper()
	ctx, live, dir := natstest.Context(t), t.TempDir(), t.TempDir()
	js := natstest.JetStream(t, natstest.Connect(t, natstest.StartWith(t, natsserver.Options{DataDir: live})))
	j, err := journal.Open(ctx, js, "road", 1)
	must(t, err)
	decisions, err := cas.Open(ctx, js, 1)
	must(t, err)
	var head journal.Head
	var revision uint64
	for range 5 {
		head, err = j.Append(ctx, head, [16]byte{1}, bytes.Repeat([]byte("x"), 2001), nil)
		must(t, err)
		revision, err = decisions.Put(ctx, "key", nil, revision)
		must(t, err)
	}
	must(t, decisions.Delete(ctx, revision))
	must(t, os.CopyFS(dir, os.DirFS(live)))
	return dir, filepath.Join(dir, "jetstream", "$G", "streams", journal.StreamName("road"), "msgs", "1.blk")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestStartAfterACrash(t *testing.T) {
	flip := func(at func(size int) int) func([]byte) []byte {
		return func(data []byte) []byte {
			data[at(len(data)/5)] ^= 0x40
			return data
		}
	}
	for _, c := range []struct {
		name    string
		harm    func(data []byte) []byte
		refusal string
		records uint64
	}{
		{name: "whole", harm: func(d []byte) []byte { return d }, records: 5},
		{name: "write cut short", harm: func(d []byte) []byte { return d[:len(d)-100] }, records: 4},
		{name: "sector never written", harm: func(d []byte) []byte { clear(d[len(d)-1000:][:512]); return d }, records: 4},
		{name: "changed body", harm: flip(func(size int) int { return 2*size + 500 }), refusal: "record 3"},
		{name: "changed length", harm: flip(func(size int) int { return size + 2 }), refusal: "record 2"},
		{name: "last length too long", harm: flip(func(size int) int { return 4*size + 2 }), refusal: "record 5"},
		{name: "last byte zeroed", harm: func(d []byte) []byte { d[len(d)-2]++; d[len(d)-1] = 0; return d }, refusal: "record 5"},
		{name: "last sector never written", harm: func(d []byte) []byte { clear(d[len(d)/512*512:]); return d }, records: 4},
		{name: "changed last record", harm: flip(func(size int) int { return 4*size + 500 }), refusal: "record 5"},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir, file := crashed(t)
			data, err := os.ReadFile(file)
			must(t, err)
			data = c.harm(data)
			must(t, os.WriteFile(file, data, 0o600))
			if c.refusal != "" {
				for range 2 {
					wantRefusal(t, natsserver.Options{DataDir: dir}, "CROSSPOOL_JOURNAL_road is damaged at "+c.refusal)
				}
				if after, err := os.ReadFile(file); err != nil || !bytes.Equal(after, data) {
					t.Errorf("the refusal changed the file (%v)", err)
				}
				return
			}
			js := natstest.JetStream(t, natstest.Connect(t, natstest.StartWith(t, natsserver.Options{DataDir: dir})))
			j, err := journal.Find(t.Context(), js, "road")
			must(t, err)
			if end, err := j.End(t.Context()); err != nil || end != c.records {
				t.Errorf("got %d records, %v, want %d", end, err, c.records)
			}
		})
	}
}

func TestFailedReportsAWriteError(t *testing.T) {
	ctx, dir := natstest.Context(t), t.TempDir()
	srv := natstest.StartWith(t, natsserver.Options{DataDir: dir})
	nc := natstest.Connect(t, srv)
	_, err := natstest.JetStream(t, nc).CreateStream(ctx, jetstream.StreamConfig{Name: "s"})
	must(t, err)
	// The stream's second file cannot be created where a folder has its name.
	must(t, os.Mkdir(filepath.Join(dir, "jetstream", "$G", "streams", "s", "msgs", "2.blk"), 0o700))
	for range 20 {
		must(t, nc.Publish("s", make([]byte, 512<<10)))
	}
	select {
	case err := <-srv.Failed():
		if !strings.Contains(err.Error(), "2.blk") {
			t.Errorf("got %v, want the file named", err)
		}
	case <-ctx.Done():
		t.Error("the failure was not reported")
	}
}
