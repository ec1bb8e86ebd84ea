//go:build slow

package natsserver_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// It changes each part of the third and the last of five stored messages,
// above all the three lengths, which are outside the checksum.
func TestSlowNoChangedBitDropsARecord(t *testing.T) {
	for _, stop := range []string{"crash", "clean stop"} {
		source, file := crashed(t)
		if stop == "clean stop" {
			natstest.StartWith(t, natsserver.Options{DataDir: source}).Shutdown()
		}
		data, err := os.ReadFile(file)
		must(t, err)
		name, err := filepath.Rel(source, file)
		must(t, err)
		size, headerLengthAt := len(data)/5, 22+len(journal.Subject("road"))
		var places []int
		for _, at := range []int{0, 1, 2, 3, 4, 11, 20, 21, headerLengthAt, headerLengthAt + 3, size / 2, size - 1} {
			places = append(places, 2*size+at, 4*size+at)
		}
		for _, at := range places {
			for bit := range 8 {
				dir := t.TempDir()
				must(t, os.CopyFS(dir, os.DirFS(source)))
				data[at] ^= 1 << bit
				must(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
				data[at] ^= 1 << bit
				if head, passed := replayFolder(t, dir); passed && head.Number != 5 {
					t.Errorf("%s, byte %d, bit %d: the journal passes for whole with %d of 5 records", stop, at, bit, head.Number)
				}
			}
		}
	}
}

func replayFolder(t *testing.T, dir string) (head journal.Head, passed bool) {
	srv, err := natsserver.Start(natsserver.Options{DataDir: dir})
	if err != nil {
		return head, false
	}
	defer srv.Shutdown()
	nc := natstest.Connect(t, srv)
	defer nc.Close()
	j, err := journal.Find(t.Context(), natstest.JetStream(t, nc), "road")
	must(t, err)
	end, err := j.End(t.Context())
	must(t, err)
	head, err = j.Replay(natstest.Context(t), head, end, func(journal.Record) error { return nil })
	return head, err == nil
}
