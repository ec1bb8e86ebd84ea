//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/poolnode"
)

// swapInTurn executes n swaps on road, each in a record of its own.
func (f *traffic) swapInTurn(n int) {
	f.Helper()
	f.keepSending(1, 0, func(random *rand.Rand) *exchange {
		if n--; n < 0 {
			return nil
		}
		return swapOn(random, "road")
	})
	f.senders.Wait()
}

func (s *site) stream(name string) jetstream.Stream {
	s.Helper()
	_, js := s.operator()
	stream, err := js.Stream(s.context(), name)
	s.check(err)
	return stream
}

// flip changes, on disk, a byte in the middle of a stored message. To flip it
// again, call the function that it returns.
func (s *site) flip(stream string, message []byte) (again func()) {
	s.Helper()
	paths, err := filepath.Glob(filepath.Join(s.dataDir(), "jetstream", "*", "streams", stream, "msgs", "*.blk"))
	s.check(err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		s.check(err)
		if at := bytes.LastIndex(data, message); at >= 0 {
			again = func() {
				data[at+len(message)/2] ^= 1
				s.check(os.WriteFile(path, data, 0o600))
			}
			again()
			return again
		}
	}
	s.Fatalf("none of %v holds the message", paths)
	return nil
}

// wantStopAt requires a process to end, having named a record of road's journal.
func (p *process) wantStopAt(record uint64) {
	p.Helper()
	p.wantExit(1)
	lines := strings.Split(strings.TrimSpace(p.log()), "\n")
	last := lines[len(lines)-1]
	p.Log(last)
	if !strings.Contains(last, "road") || !regexp.MustCompile(fmt.Sprintf(`record %d\b`, record)).MatchString(last) {
		p.Errorf("got the last line %q, want it to name road and record %d", last, record)
	}
}

func TestFaultChangedByteStopsTheNode(t *testing.T) {
	t.Parallel()
	const record = 7
	prepare := func(s *site) []byte {
		s.newTraffic().swapInTurn(10)
		msg, err := s.stream(journal.StreamName("road")).GetMsg(s.context(), record)
		s.check(err)
		return msg.Data
	}
	for name, end := range map[string]func(*process){"serve after a clean stop": (*process).stop, "serve after a crash": (*process).kill} {
		t.Run(name, func(t *testing.T) {
			s := newRig(t).newLoneSite(ringMarket)
			serve := s.startServe()
			data := prepare(s)
			end(serve)
			s.flip(journal.StreamName("road"), data)
			// A start that erased the evidence would let the second succeed.
			for range 2 {
				s.launch("crosspool", serve.cmd.Args[1:]...).wantStopAt(record)
			}
		})
	}
	t.Run("a stock server", func(t *testing.T) {
		s := newRig(t).newLoneSite(ringMarket)
		server, node := s.startServer(""), s.startPools("road")[0]
		data := prepare(s)
		node.stop()
		server.stop()
		s.flip(journal.StreamName("road"), data)
		s.startServer("")
		s.launch("crosspool", s.poolArgs("road")...).wantStopAt(record)
		s.launch("crosspool", "audit", "--server", s.url).wantStopAt(record)
	})
}

func TestFaultForeignRecordStopsEveryNode(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket)
	s.startServer("")
	nodes := s.startPools("road", "road")
	f := s.newTraffic()
	f.swapInTurn(5)
	_, js := s.operator()
	foreign, err := js.Publish(s.context(), journal.Subject("road"), []byte("this is no record"))
	s.check(err)

	f.keepSending(1, 0, func(random *rand.Rand) *exchange { return swapOn(random, "road") })
	for _, node := range nodes {
		node.wantStopAt(foreign.Sequence)
	}
	f.walkAway()
	if got := f.count(isExecuted); got != 5 {
		t.Errorf("got %d receipts, want only the 5 from before the damage", got)
	}
	s.launch("crosspool", s.poolArgs("road")...).wantStopAt(foreign.Sequence)
}

func TestFaultDamagedSnapshotsArePassedOver(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket)
	server := s.startServer("")
	s.startPools("rail", "charging")
	f := s.newTraffic()
	names := f.makeSnapshots()
	// First the newer, so that the older serves; then both, so that the journal does.
	for damaged := 1; damaged <= len(names); damaged++ {
		name := names[len(names)-damaged]
		chunk, err := s.stream(blobs.StreamName).GetLastMsgForSubject(s.context(), stream.SubjectPrefix+"snapshots.road."+name+".chunk.*")
		s.check(err)
		server.stop()
		s.flip(blobs.StreamName, chunk.Data)
		server = s.startServer("")

		node := s.startPools("road")[0]
		if log := node.log(); strings.Count(log, "snapshot cannot be used") != damaged || !strings.Contains(log, name) {
			t.Errorf("got the log\n%s\nwant %d warnings, one of %s", log, damaged, name)
		}
		f.swapInTurn(3)
		f.verify()
		node.stop()
	}
}

// makeSnapshots runs road in this process, where its node can be told to take
// snapshots often, and returns the names of the two that it keeps.
func (f *traffic) makeSnapshots() []string {
	f.Helper()
	nc, js := f.operator()
	node, err := poolnode.Start(f.context(), nc, poolnode.Config{Genesis: f.file.Pools[0], SnapshotEvery: 40, Logger: slog.New(slog.DiscardHandler)})
	f.check(err)
	defer node.Stop(f.context()) //nolint:errcheck // Only a test that has failed gets here first.
	for want := range uint64(2) {
		f.await("a snapshot", func() error {
			f.swapInTurn(1)
			return unless(node.Stats().Snapshots > want, "there is none")
		})
	}
	f.check(node.Stop(f.context()))
	stored, err := blobs.Open(f.context(), js, "road", 1)
	f.check(err)
	names, err := stored.List(f.context())
	f.check(err)
	if len(names) < 2 {
		f.Fatalf("got the snapshots %v, want two", names)
	}
	return names[len(names)-2:]
}
