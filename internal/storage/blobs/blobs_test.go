package blobs

import (
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, nc *nats.Conn, pool string, replicas int) *Store {
	t.Helper()
	s, err := Open(natstest.Context(t), natstest.JetStream(t, nc), pool, replicas)
	must(t, err)
	return s
}

func blob(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func wantBlob(t *testing.T, s *Store, name string, want []byte) {
	t.Helper()
	if got, err := s.Get(natstest.Context(t), name); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s: got %d bytes, %v, want the %d stored", name, len(got), err, len(want))
	}
}

func wantUploads(t *testing.T, s *Store, want int) {
	t.Helper()
	info, err := s.subjects(natstest.Context(t), "*.chunk.*")
	must(t, err)
	if got := len(info.State.Subjects); got != want {
		t.Errorf("got chunks of %d uploads, want %d", got, want)
	}
}

func TestSnapshots(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, replicas int) {
		lossy := natstest.DialLossy(t, url)
		pool := func(name string) *Store { return open(t, lossy.Conn, name, replicas) }
		t.Run("round trip", func(t *testing.T) { roundTrip(t, pool("road"), pool("rail")) })
		t.Run("damage", func(t *testing.T) { damage(t, pool("damage")) })
		t.Run("abandoned", func(t *testing.T) { abandoned(t, pool("abandoned")) })
		t.Run("lost ack", func(t *testing.T) {
			s := pool("lost")
			for name, data := range map[string][]byte{"of a chunk": blob(100), "of the manifest": nil} {
				lossy.LoseAck()
				must(t, s.Put(natstest.Context(t), name, data))
				wantBlob(t, s, name, data)
			}
			if !lossy.Lost() {
				t.Error("no ack was lost")
			}
		})
	})
}

func roundTrip(t *testing.T, road, rail *Store) {
	ctx, large := natstest.Context(t), blob(2*chunkSize+1)
	must(t, road.Put(ctx, "0002", large))
	must(t, road.Put(ctx, "0002", large))
	must(t, road.Put(ctx, "v1.* >", blob(1)))
	must(t, rail.Put(ctx, "0002", blob(5)))
	if err := road.Put(ctx, "0002", blob(5)); !errors.Is(err, ErrExists) {
		t.Errorf("got %v, want %v", err, ErrExists)
	}
	wantBlob(t, road, "0002", large)
	if got, err := road.List(ctx); err != nil || !slices.Equal(got, []string{"0002", "v1.* >"}) {
		t.Errorf("got %q, %v, want both names", got, err)
	}
	must(t, road.Delete(ctx, "0002"))
	must(t, road.Delete(ctx, "0002"))
	if _, err := road.Get(ctx, "0002"); !errors.Is(err, ErrNotFound) {
		t.Errorf("got %v, want %v", err, ErrNotFound)
	}
	wantUploads(t, road, 1)
	wantBlob(t, road, "v1.* >", blob(1))
	wantBlob(t, rail, "0002", blob(5))
}

func damage(t *testing.T, s *Store) {
	ctx, data := natstest.Context(t), blob(chunkSize+10)
	publish := func(name, part string, data []byte) uint64 {
		sequence, err := s.stream.Publish(ctx, s.subject(name, part), data)
		must(t, err)
		return sequence
	}
	for name, harm := range map[string]func(name string, m manifest){
		"missing chunk": func(_ string, m manifest) { must(t, s.stream.Delete(ctx, m.Chunks[1])) },
		"bad manifest":  func(name string, _ manifest) { publish(name, "manifest", []byte("{")) },
		"changed bytes": func(name string, m manifest) {
			m.Chunks[1] = publish(name, "chunk."+m.Upload, make([]byte, 10))
			encoded, err := json.Marshal(m)
			must(t, err)
			publish(name, "manifest", encoded)
		},
	} {
		must(t, s.Put(ctx, name, data))
		m, err := s.manifest(ctx, name)
		must(t, err)
		harm(name, m)
		// Until every replica has lost a chunk, one may still supply it.
		natstest.Await(t, name+" to be found and repaired", func() bool {
			if _, err := s.Get(ctx, name); !errors.Is(err, ErrDamaged) {
				return false
			}
			must(t, s.Put(ctx, name, data))
			repaired, err := s.manifest(ctx, name)
			return err == nil && repaired.Upload != m.Upload
		})
		wantBlob(t, s, name, data)
	}
}

func abandoned(t *testing.T, s *Store) {
	ctx := natstest.Context(t)
	chunks, err := s.upload(ctx, s.subject("killed", "chunk.X"), blob(10))
	must(t, err)
	must(t, s.Put(ctx, "first", blob(10)))
	wantUploads(t, s, 2) // It may still be in progress.
	s.abandoned = 0
	must(t, s.Put(ctx, "second", blob(10)))
	wantUploads(t, s, 2)
	wantBlob(t, s, "first", blob(10))
	if s.checkUnswept(ctx, "killed", manifest{Chunks: chunks}) == nil {
		t.Error("a swept upload passed for whole")
	}
	if got, err := s.List(ctx); err != nil || !slices.Equal(got, []string{"first", "second"}) {
		t.Errorf("got %q, %v, want only the finished snapshots", got, err)
	}
}

func TestFullStoreRefusesAndFreesTheChunks(t *testing.T) {
	t.Parallel()
	ctx := natstest.Context(t)
	s := open(t, natstest.Connect(t, natstest.StartWith(t, natsserver.Options{MaxStore: 2 << 20})), "road", 1)
	if err := s.Put(ctx, "large", blob(4<<20)); !stream.IsFull(err) {
		t.Fatalf("got %v, want a full store", err)
	}
	wantUploads(t, s, 0)
	must(t, s.Put(ctx, "small", blob(1<<20)))
	wantBlob(t, s, "small", blob(1<<20))
}

func BenchmarkPutGetDelete(b *testing.B) {
	s, data := open(b, natstest.Connect(b, natstest.Start(b)), "road", 1), blob(30<<20)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		must(b, s.Put(b.Context(), "s", data))
		_, err := s.Get(b.Context(), "s")
		must(b, err)
		must(b, s.Delete(b.Context(), "s"))
	}
}
