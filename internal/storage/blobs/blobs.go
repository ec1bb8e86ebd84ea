// Package blobs keeps each pool's immutable, named blobs, and checks their
// digest before it returns one. It knows nothing of what they hold.
//
// All pools share one stream, so that a pool costs the server nothing more. A
// blob is a run of chunks, and then a manifest that makes it exist:
//
//	crosspool.store.snapshots.POOL.NAME.chunk.UPLOAD
//	crosspool.store.snapshots.POOL.NAME.manifest
package blobs

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

const (
	// StreamName is the name of the stream that holds every pool's snapshots.
	StreamName = stream.StreamPrefix + "SNAPSHOTS"
	// MaxName is the length in bytes of the longest name.
	MaxName = 200
	// MaxSize is the size in bytes of the largest snapshot.
	MaxSize = 1 << 30

	subjectPrefix = stream.SubjectPrefix + "snapshots."
	// chunkSize leaves room for base64, in which a leader sends a message: a leaf
	// link is closed by anything over max_payload. Stored chunks may be larger.
	chunkSize = 512 << 10
)

var (
	// ErrNotFound means that no snapshot has the name.
	ErrNotFound = errors.New("no such snapshot")
	// ErrDamaged means that a snapshot exists but cannot be read back whole.
	ErrDamaged = errors.New("it is damaged")
	// ErrExists means that a snapshot with other contents has the name.
	ErrExists = errors.New("the name is taken by other contents")
)

// Store holds one pool's snapshots, and is safe for concurrent use. Calls wait
// through a server's death or an election until their context ends.
type Store struct {
	pool   string
	stream *stream.Stream
	// abandoned is how long an unfinished upload is left alone.
	abandoned time.Duration
}

// manifest says where a snapshot's chunks are.
type manifest struct {
	Upload string   `json:"upload"`
	Size   int      `json:"size"`
	Digest string   `json:"sha256"`
	Chunks []uint64 `json:"chunks"` // stream sequences, in order

	sequence uint64 // the manifest's own
}

// Open returns a pool's snapshots. It creates their stream if it is absent,
// raises its replicas, and never lowers them.
func Open(ctx context.Context, js jetstream.JetStream, pool string, replicas int) (*Store, error) {
	if err := stream.CheckPool(pool); err != nil {
		return nil, err
	}
	opened, err := stream.Open(ctx, js, jetstream.StreamConfig{
		Name:        StreamName,
		Description: "Crosspool: snapshots of pools",
		Subjects:    []string{subjectPrefix + ">"},
		Replicas:    replicas,
		AllowDirect: true,
	})
	if err != nil {
		return nil, fmt.Errorf("open the snapshots of pool %s: %w", pool, err)
	}
	return &Store{pool: pool, stream: opened, abandoned: time.Minute}, nil
}

// Get returns a snapshot whose digest is right, [ErrNotFound] or [ErrDamaged].
func (s *Store) Get(ctx context.Context, name string) ([]byte, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	m, err := s.manifest(ctx, name)
	if err != nil {
		return nil, s.failed("read", name, err)
	}
	data, err := s.download(ctx, name, m)
	return data, s.failed("read", name, err)
}

// List returns the sorted names of the snapshots whose Put finished.
func (s *Store) List(ctx context.Context) ([]string, error) {
	info, err := s.subjects(ctx, "*.manifest")
	if err != nil {
		return nil, fmt.Errorf("list the snapshots of pool %s: %w", s.pool, err)
	}
	var names []string
	for subject := range info.State.Subjects {
		if name, ok := s.nameIn(subject); ok {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, nil
}

// Delete removes a snapshot. One that is already gone is no error.
func (s *Store) Delete(ctx context.Context, name string) error {
	if err := checkName(name); err != nil {
		return err
	}
	// The manifest goes first, so that an interruption leaves no damaged snapshot.
	err := s.purge(ctx, s.subject(name, "manifest"))
	if err == nil {
		err = s.purge(ctx, s.subject(name, "chunk.*"))
	}
	return s.failed("delete", name, err)
}

// manifest sets the sequence also when the manifest is damaged.
func (s *Store) manifest(ctx context.Context, name string) (manifest, error) {
	msg, err := s.last(ctx, s.subject(name, "manifest"))
	if errors.Is(err, stream.ErrNoMessage) {
		return manifest{}, ErrNotFound
	} else if err != nil {
		return manifest{}, err
	}
	m := manifest{sequence: msg.Sequence}
	if json.Unmarshal(msg.Data, &m) != nil || m.Size < 0 || m.Size > MaxSize || len(m.Chunks) > m.Size {
		return manifest{sequence: msg.Sequence}, fmt.Errorf("%w: its manifest is unreadable", ErrDamaged)
	}
	return m, nil
}

func (s *Store) download(ctx context.Context, name string, m manifest) ([]byte, error) {
	data := make([]byte, 0, min(m.Size, len(m.Chunks)*stream.MaxMessage))
	for i, sequence := range m.Chunks {
		chunk, err := s.chunk(ctx, sequence)
		if errors.Is(err, stream.ErrNoMessage) {
			return nil, fmt.Errorf("%w: chunk %d of %d is missing", ErrDamaged, i+1, len(m.Chunks))
		} else if err != nil {
			return nil, err
		}
		if data = append(data, chunk.Data...); len(data) > m.Size {
			return nil, fmt.Errorf("%w: it is longer than its %d bytes", ErrDamaged, m.Size)
		}
	}
	if s.digest(name, data) != m.Digest {
		return nil, fmt.Errorf("%w: its digest does not match", ErrDamaged)
	}
	return data, nil
}

// digest covers the pool and the name, so that no snapshot passes for another.
func (s *Store) digest(name string, data []byte) string {
	h := sha256.New()
	h.Write([]byte(s.subject(name, "\x00")))
	h.Write(data)
	return hex.EncodeToString(h.Sum(nil))
}

// chunk asks the replicas first in every try, since only they send it as it is.
func (s *Store) chunk(ctx context.Context, sequence uint64) (stream.Message, error) {
	return stream.Retry(ctx, func(ctx context.Context) (stream.Message, error) {
		if msg, ok := s.stream.Peek(ctx, sequence); ok {
			return msg, nil
		}
		return s.stream.Get(ctx, sequence)
	})
}

func (s *Store) get(ctx context.Context, sequence uint64) (stream.Message, error) {
	return stream.Retry(ctx, func(ctx context.Context) (stream.Message, error) { return s.stream.Get(ctx, sequence) })
}

func (s *Store) last(ctx context.Context, subject string) (stream.Message, error) {
	return stream.Retry(ctx, func(ctx context.Context) (stream.Message, error) { return s.stream.Last(ctx, subject) })
}

func (s *Store) purge(ctx context.Context, subject string) error {
	return stream.Do(ctx, func(ctx context.Context) error {
		return s.stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
	})
}

// subjects returns the stream's state, with this pool's subjects that match a pattern.
func (s *Store) subjects(ctx context.Context, pattern string) (*jetstream.StreamInfo, error) {
	return stream.Retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) {
		return s.stream.Info(ctx, jetstream.WithSubjectFilter(subjectPrefix+s.pool+"."+pattern))
	})
}

// subject escapes the name, so that any name is one token.
func (s *Store) subject(name, part string) string {
	return subjectPrefix + s.pool + "." + strings.ReplaceAll(url.QueryEscape(name), ".", "%2E") + "." + part
}

func (s *Store) nameIn(subject string) (string, bool) {
	token, _, _ := strings.Cut(strings.TrimPrefix(subject, subjectPrefix+s.pool+"."), ".")
	name, err := url.QueryUnescape(token)
	return name, err == nil
}

func (s *Store) failed(verb, name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s snapshot %s of pool %s: %w", verb, name, s.pool, err)
}

func checkName(name string) error {
	if name == "" || len(name) > MaxName {
		return fmt.Errorf("a snapshot's name must be 1 to %d bytes, not %d", MaxName, len(name))
	}
	return nil
}
