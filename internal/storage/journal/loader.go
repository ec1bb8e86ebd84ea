package journal

import (
	"context"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Loader rebuilds one journal from its sealed records. It stores them in
// JetStream's atomic batches, which cost the server one sync each, and singly
// if the server has no such batches or one fails.
type Loader struct {
	js      jetstream.JetStream
	journal *Journal
	batches bool
	// found is how many records the journal had at the start.
	found uint64
	// pending are the records after head, which is the last known to be stored.
	head    Head
	pending []Record
	bytes   int
}

const (
	// loadRecords is within a server's default limit of 1,000 for a batch.
	loadRecords = 512
	loadBytes   = 4 << 20
	// commitTimeout is short, since a batch that fills the store gets no answer.
	commitTimeout = 2 * stream.TryTimeout
	sendTimeout   = time.Minute
)

// Load opens a pool's journal for rebuilding, and creates it if it is absent.
func (r *Restoration) Load(ctx context.Context, pool string) (*Loader, error) {
	j, err := open(ctx, r.js, pool, r.replicas)
	if err != nil {
		return nil, err
	}
	l := &Loader{js: r.js, journal: j}
	if l.found, err = j.End(ctx); err != nil {
		return nil, err
	}
	l.batches = l.allowBatches(ctx, true)
	return l, nil
}

// allowBatches reports whether the stream then takes batches.
func (l *Loader) allowBatches(ctx context.Context, allow bool) bool {
	allowed, err := stream.Retry(ctx, func(ctx context.Context) (bool, error) {
		info, err := l.journal.stream.Info(ctx)
		if err != nil {
			return false, err
		}
		config := info.Config
		config.AllowAtomicPublish = allow
		stream, err := l.js.UpdateStream(ctx, config)
		return err == nil && stream.CachedInfo().Config.AllowAtomicPublish, err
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
		if len(l.pending) == loadRecords || l.bytes >= loadBytes {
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
	ctx, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	nc, id := l.js.Conn(), uuid.NewString()
	message := func(i int) *nats.Msg {
		header := nats.Header{"Nats-Batch-Id": {id}, "Nats-Batch-Sequence": {strconv.Itoa(i + 1)}}
		if i == 0 {
			header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(l.head.Number, 10))
		}
		return &nats.Msg{Subject: l.journal.subject, Header: header, Data: records[i].Bytes}
	}
	last := len(records) - 1
	for i := range last {
		if nc.PublishMsg(message(i)) != nil {
			return false
		}
	}
	if nc.FlushWithContext(ctx) != nil {
		return false
	}
	ctx, cancel = context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	commit := message(last)
	commit.Header.Set("Nats-Batch-Commit", "1")
	reply, err := nc.RequestMsgWithContext(ctx, commit)
	var ack struct {
		Error    *jetstream.APIError `json:"error"`
		Sequence uint64              `json:"seq"`
	}
	return err == nil && json.Unmarshal(reply.Data, &ack) == nil && ack.Error == nil && ack.Sequence == records[last].Number
}
