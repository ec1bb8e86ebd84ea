// Package journal keeps each pool's history as a chain of hashed records in a
// JetStream stream of its own. A record's number is its sequence in the stream,
// from 1. The package knows nothing of what records hold.
package journal

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

const (
	streamPrefix  = stream.StreamPrefix + "JOURNAL_"
	subjectPrefix = stream.SubjectPrefix + "journal."
)

// Journal is one pool's journal. It holds no position and is safe for
// concurrent use. Calls wait through a server's death or an election until
// their context ends.
type Journal struct {
	pool    string
	subject string
	stream  *stream.Stream
	// patience is how long the journal must stay shorter than it is known to
	// have been before that counts as damage.
	patience time.Duration
}

// StreamName returns the name of the stream that holds a pool's journal.
func StreamName(pool string) string { return streamPrefix + pool }

// Subject returns the subject of a pool's records.
func Subject(pool string) string { return subjectPrefix + pool }

// Open returns a pool's journal, and creates it if it is absent. It raises the
// replicas of an existing one, and never lowers them. While a restore is
// unfinished the error is [ErrRestoring].
func Open(ctx context.Context, js jetstream.JetStream, pool string, replicas int) (*Journal, error) {
	if err := CheckWhole(ctx, js); err != nil {
		return nil, err
	}
	j, err := open(ctx, js, pool, replicas)
	if err != nil {
		return nil, err
	}
	// A restore that begins after this second look finds the journal, and refuses.
	if err := CheckWhole(ctx, js); err != nil {
		return nil, err
	}
	return j, nil
}

func open(ctx context.Context, js jetstream.JetStream, pool string, replicas int) (*Journal, error) {
	if err := stream.CheckPool(pool); err != nil {
		return nil, err
	}
	opened, err := stream.Open(ctx, js, config(pool, replicas))
	if err != nil {
		return nil, fmt.Errorf("open the journal of pool %s: %w", pool, err)
	}
	return newJournal(pool, opened), nil
}

func config(pool string, replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{
		Name:        StreamName(pool),
		Description: "Crosspool: the journal of pool " + pool,
		Subjects:    []string{Subject(pool)},
		Replicas:    replicas,
		AllowDirect: true,
		DenyDelete:  true,
		DenyPurge:   true,
	}
}

// Find returns a pool's journal, or [ErrNotFound]. It changes nothing.
func Find(ctx context.Context, js jetstream.JetStream, pool string) (*Journal, error) {
	if err := stream.CheckPool(pool); err != nil {
		return nil, err
	}
	opened, err := stream.Find(ctx, js, StreamName(pool))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = ErrNotFound
	}
	if err != nil {
		return nil, fmt.Errorf("find the journal of pool %s: %w", pool, err)
	}
	return newJournal(pool, opened), nil
}

func newJournal(pool string, stream *stream.Stream) *Journal {
	return &Journal{pool: pool, subject: Subject(pool), stream: stream, patience: stream.Doubt().Patience}
}

// Pools returns the sorted names of the pools that have a journal.
func Pools(ctx context.Context, js jetstream.JetStream) ([]string, error) {
	pools, err := stream.Setup(ctx, js, func(ctx context.Context) ([]string, error) {
		var pools []string
		streams := js.StreamNames(ctx)
		for name := range streams.Name() {
			if pool, ok := strings.CutPrefix(name, streamPrefix); ok && stream.CheckPool(pool) == nil {
				pools = append(pools, pool)
			}
		}
		return pools, streams.Err()
	})
	if err != nil {
		return nil, fmt.Errorf("list journals: %w", err)
	}
	slices.Sort(pools)
	return pools, nil
}

// End returns the last record's number as the server reports it now. On a
// cluster the answer may be out of date: only an append proves where the end is.
func (j *Journal) End(ctx context.Context) (uint64, error) {
	end, err := stream.Retry(ctx, j.end)
	if err != nil {
		return 0, fmt.Errorf("find the end of the journal of pool %s: %w", j.pool, err)
	}
	return end, nil
}

func (j *Journal) end(ctx context.Context) (uint64, error) {
	info, err := j.stream.Info(ctx)
	if err != nil {
		return 0, err
	}
	return info.State.LastSeq, nil
}

// Condition is how a journal is kept.
type Condition struct {
	Replicas int
	// Missing counts the records before the end that the server no longer has.
	Missing uint64
	// Unfit says why its stream's settings would lose records, if they would.
	Unfit string
}

// Condition asks the server how the journal is kept, and reads no record.
func (j *Journal) Condition(ctx context.Context) (Condition, error) {
	info, err := stream.Retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) { return j.stream.Info(ctx) })
	if err != nil {
		return Condition{}, fmt.Errorf("look at the journal of pool %s: %w", j.pool, err)
	}
	return Condition{
		Replicas: info.Config.Replicas, Missing: info.State.LastSeq - info.State.Msgs,
		Unfit: stream.Unfit(info.Config, config(j.pool, 0)),
	}, nil
}
