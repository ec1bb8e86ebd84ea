// Package cas keeps workflow decisions: one value a key in one JetStream
// stream, written by compare-and-set. It knows nothing of what values hold.
package cas

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

const (
	// StreamName is the name of the stream of decisions.
	StreamName = stream.StreamPrefix + "DECISIONS"
	// MaxKey is the length in bytes of the longest key.
	MaxKey = 512

	subjectPrefix = stream.SubjectPrefix + "decisions."
	putTimeout    = 2 * stream.TryTimeout
)

var (
	// ErrConflict means that this write was not stored, because the key is not
	// at the expected revision or, on a cluster, another write to it is in
	// flight. So a Get may still find nothing: then try the Put again.
	ErrConflict = errors.New("the key has been written by another")
	// ErrNotFound means that the key has no value.
	ErrNotFound = errors.New("no such key")
)

// Store is the stream of decisions, safe for concurrent use. Reads go to the
// stream's leader; on a cluster they can still be out of date just after an
// election, so only a Put proves that a key is absent. All calls but Put wait
// through a server's death or an election until their context ends.
type Store struct {
	js        jetstream.JetStream
	config    jetstream.StreamConfig
	stream    *stream.Stream
	probe     stream.Probe
	marks     marks
	atomicity atomicity
}

// Entry is a key's value. Revisions rise with each write to any key.
type Entry struct {
	Key      string
	Revision uint64
	Value    []byte
}

// Open returns the store, and creates it if it is absent. It raises the
// replicas of an existing one, and never lowers them.
func Open(ctx context.Context, js jetstream.JetStream, replicas int) (*Store, error) {
	config := jetstream.StreamConfig{
		Name:              StreamName,
		Description:       "Crosspool: workflow decisions",
		Subjects:          []string{subjectPrefix + ">"},
		Replicas:          replicas,
		MaxMsgsPerSubject: 1,
	}
	opened, err := stream.Open(ctx, js, config)
	if err != nil {
		return nil, fmt.Errorf("open the decisions: %w", err)
	}
	return &Store{js: js, config: config, stream: opened}, nil
}

// Check returns why the store cannot be read or written, or nil. If its stream
// has been deleted, Check makes it again, empty, and logs that.
func (s *Store) Check(ctx context.Context, log *slog.Logger) error {
	err := s.probe.Check(ctx, s.stream, subjectPrefix+"PROBE")
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if _, err = stream.Open(ctx, s.js, s.config); err == nil {
			log.Warn("the stream of decisions was gone, and has been made again", "stream", StreamName)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot use the decisions: %w", err)
	}
	s.noteRevision(ctx)
	return nil
}

// Created returns when the stream was made. Revisions start at 1 in each stream,
// so they mean nothing in another.
func (s *Store) Created(ctx context.Context) (time.Time, error) {
	info, err := stream.Retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) { return s.stream.Info(ctx) })
	if err != nil {
		return time.Time{}, fmt.Errorf("look at the decisions: %w", err)
	}
	return info.Created, nil
}

// Put stores a value if the key's revision is expect, with 0 for a key that must
// not exist, and returns the new revision. It tries once, for at most two
// seconds. After any error but [ErrConflict] the value may or may not be stored.
func (s *Store) Put(ctx context.Context, key string, value []byte, expect uint64) (uint64, error) {
	if err := checkKey(key); err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, putTimeout)
	defer cancel()
	revision, err := s.stream.CompareAndSet(ctx, subjectPrefix+key, value, expect)
	s.probe.Wrote(err)
	if stream.IsConflict(err) {
		return 0, ErrConflict
	} else if err != nil {
		return 0, fmt.Errorf("write decision %s: %w", key, err)
	}
	return revision, nil
}

// Get returns a key's entry, or [ErrNotFound].
func (s *Store) Get(ctx context.Context, key string) (Entry, error) {
	if err := checkKey(key); err != nil {
		return Entry{}, err
	}
	msg, err := stream.Retry(ctx, func(ctx context.Context) (stream.Message, error) {
		return s.stream.Last(ctx, subjectPrefix+key)
	})
	if errors.Is(err, stream.ErrNoMessage) {
		return Entry{}, ErrNotFound
	} else if err != nil {
		return Entry{}, fmt.Errorf("read decision %s: %w", key, err)
	}
	return entry(msg), nil
}

// Scan returns the first limit entries with a revision above after, in revision
// order, and fewer only if there are no more. A limit of 0 or less means all. A
// key that is rewritten meanwhile may appear at both revisions.
func (s *Store) Scan(ctx context.Context, after uint64, limit int) ([]Entry, error) {
	var entries []Entry
	if limit <= 0 {
		limit = math.MaxInt
	}
	for run := maxRun; len(entries) < limit && after < math.MaxUint64; {
		msg, err := stream.Retry(ctx, func(ctx context.Context) (stream.Message, error) {
			return s.stream.Next(ctx, after+1)
		})
		if errors.Is(err, stream.ErrNoMessage) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("scan decisions after revision %d: %w", after, err)
		}
		began := time.Now()
		entries = s.appendRun(ctx, append(entries, entry(msg)), min(limit-len(entries)-1, run))
		if time.Since(began) >= stream.TryTimeout {
			run = 0 // The stream gives none, and some listener keeps the server from saying so.
		}
		after = entries[len(entries)-1].Revision
	}
	return entries, nil
}

// maxRun bounds what is read in vain when a run ends early.
const maxRun = 256

// appendRun adds up to count entries that directly follow the last, in one request.
// Any replica may answer it, and only the leader is trusted to say what is absent.
func (s *Store) appendRun(ctx context.Context, entries []Entry, count int) []Entry {
	if count == 0 {
		return entries
	}
	next := entries[len(entries)-1].Revision + 1
	for msg := range s.stream.Batch(ctx, next, uint64(count)) {
		if msg.Sequence != next {
			break
		}
		entries, next = append(entries, entry(msg)), next+1
	}
	return entries
}

// PurgeBelow removes every entry whose revision is less than the given one.
func (s *Store) PurgeBelow(ctx context.Context, revision uint64) error {
	if revision <= 1 {
		return nil // The server would take 0 to mean everything.
	}
	err := stream.Do(ctx, func(ctx context.Context) error {
		return s.stream.Purge(ctx, jetstream.WithPurgeSequence(revision))
	})
	if err != nil {
		return fmt.Errorf("purge decisions below revision %d: %w", revision, err)
	}
	return nil
}

// Delete removes the entry with a revision. One that is already gone is no error.
func (s *Store) Delete(ctx context.Context, revision uint64) error {
	if revision == 0 {
		return nil
	}
	if err := stream.Do(ctx, func(ctx context.Context) error { return s.stream.Delete(ctx, revision) }); err != nil {
		return fmt.Errorf("delete the decision at revision %d: %w", revision, err)
	}
	return nil
}

func entry(msg stream.Message) Entry {
	return Entry{Key: strings.TrimPrefix(msg.Subject, subjectPrefix), Revision: msg.Sequence, Value: msg.Data}
}

// checkKey keeps out wildcards, which would read another key's value.
func checkKey(key string) error {
	if len(key) > MaxKey {
		return fmt.Errorf("a key of %d bytes is over the limit of %d", len(key), MaxKey)
	}
	unsafe := func(r rune) bool { return r <= ' ' || r > '~' || r == '*' || r == '>' }
	for token := range strings.SplitSeq(key, ".") {
		if token == "" || strings.ContainsFunc(token, unsafe) {
			return fmt.Errorf("key %q must be dot-separated tokens of visible ASCII, without * or >", key)
		}
	}
	return nil
}
