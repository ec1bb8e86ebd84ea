package journal

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Loader rebuilds one journal from its sealed records. It stores them in
// JetStream's atomic batches, which cost the server one sync each, and singly
// if the server has no such batches or one fails.
type Loader struct {
	journal *Journal
	batches bool
	// found is how many records the journal had at the start.
	found uint64
	// pending are the records after head, which is the last known to be stored.
	head    Head
	pending []Record
	bytes   int
}

const loadBytes = 4 << 20

// Load opens a pool's journal for rebuilding, and creates it if it is absent.
func (r *Restoration) Load(ctx context.Context, pool string) (*Loader, error) {
	j, err := open(ctx, r.js, pool, r.replicas)
	if err != nil {
		return nil, err
	}
	l := &Loader{journal: j}
	if l.found, err = j.End(ctx); err != nil {
		return nil, err
	}
	l.batches = l.allowBatches(ctx, true)
	return l, nil
}

// allowBatches reports whether the stream then takes batches.
func (l *Loader) allowBatches(ctx context.Context, allow bool) bool {
	allowed, err := stream.Retry(ctx, func(ctx context.Context) (bool, error) {
		return l.journal.stream.SetFeatures(ctx, stream.Features{Atomic: allow, Direct: true})
	})
	return allowed && err == nil
}

// Add takes the journal's records in order from the first, and keeps them. Those
// that an earlier run stored are passed over; if they differ, the error is [ErrFenced].
func (l *Loader) Add(ctx context.Context, record Record) (err error) {
	last := l.head
	if n := len(l.pending); n > 0 {
		last = l.pending[n-1].Head
	}
	if err := l.journal.checkLink(last, record); err != nil {
		return err
	}
	switch {
	case record.Number < l.found:
		l.head = record.Head
	case record.Number == l.found: // Its hash vouches for those before.
		l.head, err = l.journal.Restore(ctx, l.head, record.Bytes)
	default:
		l.pending, l.bytes = append(l.pending, record), l.bytes+len(record.Bytes)
		if len(l.pending) == stream.MaxAtomic || l.bytes >= loadBytes {
			err = l.flush(ctx)
		}
	}
	return err
}

// Close stores the last records, and reads the whole journal back.
func (l *Loader) Close(ctx context.Context) error {
	if err := l.flush(ctx); err != nil {
		return err
	}
	l.allowBatches(ctx, false) // Left on, they would do no harm.
	end, err := l.journal.End(ctx)
	if err != nil {
		return err
	}
	read, err := l.journal.Replay(ctx, Head{}, max(end, l.head.Number), func(Record) error { return nil })
	if err == nil && read != l.head {
		return fmt.Errorf("pool %s: %w", l.journal.pool, ErrFenced)
	}
	return err
}

func (l *Loader) flush(ctx context.Context) (err error) {
	records := l.pending
	l.pending, l.bytes = nil, 0
	if l.batches && len(records) > 1 && l.sendBatch(ctx, records) {
		l.head = records[len(records)-1].Head
		return nil
	}
	// Restore finds out whether a batch with no answer was stored, and why one failed.
	for i := 0; i < len(records) && err == nil; i++ {
		l.head, err = l.journal.Restore(ctx, l.head, records[i].Bytes)
	}
	return err
}

// sendBatch reports whether the records are known to be stored.
func (l *Loader) sendBatch(ctx context.Context, records []Record) bool {
	msgs := []*nats.Msg{stream.After(l.journal.subject, records[0].Bytes, l.head.Number)}
	for _, record := range records[1:] {
		msgs = append(msgs, &nats.Msg{Subject: l.journal.subject, Data: record.Bytes})
	}
	last, err := l.journal.stream.NewAtomic().Commit(ctx, msgs)
	return err == nil && last == records[len(records)-1].Number
}
