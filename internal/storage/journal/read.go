package journal

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Read returns one record, with its own hash and its number checked. The error
// is [ErrNotFound] past the end, and a [*DamageError] for a hole before it.
func (j *Journal) Read(ctx context.Context, number uint64) (Record, error) {
	if number == 0 {
		return Record{}, fmt.Errorf("read record 0 of pool %s: %w: numbers start at 1", j.pool, ErrNotFound)
	}
	if msg, ok := j.stream.Peek(ctx, number); ok {
		if record, err := j.decodeAt(msg); err == nil {
			return record, nil
		}
	}
	record, err := stream.Retry(ctx, func(ctx context.Context) (Record, error) { return j.ask(ctx, number) })
	if err != nil && !isDamage(err) {
		err = fmt.Errorf("read record %d of pool %s: %w", number, j.pool, err)
	}
	return record, err
}

// shortError says that the journal ends before a record that was asked for.
type shortError struct {
	end     uint64
	deleted bool
}

func (e *shortError) Error() string {
	if e.deleted {
		return "the journal's stream has been deleted"
	}
	return fmt.Sprintf("the journal ends at record %d", e.end)
}

func (e *shortError) Unwrap() error { return ErrNotFound }

// ask tries once to get a record from the stream's leader.
func (j *Journal) ask(ctx context.Context, number uint64) (Record, error) {
	msg, err := j.stream.Get(ctx, number)
	if errors.Is(err, stream.ErrNoMessage) {
		var end uint64
		if end, err = j.end(ctx); err == nil {
			if end < number {
				return Record{}, &shortError{end: end}
			}
			// It may have been stored between the two questions.
			msg, err = j.stream.Get(ctx, number)
		}
	}
	switch {
	case errors.Is(err, stream.ErrNoMessage):
		return Record{}, j.damage(number, "it is missing, which leaves a gap")
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return Record{}, &shortError{deleted: true}
	case err != nil:
		return Record{}, err
	}
	return j.decodeAt(msg)
}

// demand is [Journal.Expect], where a journal that stays too short is damaged.
func (j *Journal) demand(ctx context.Context, number uint64) (Record, error) {
	record, err := j.Expect(ctx, number)
	if short, ok := errors.AsType[*shortError](err); ok {
		return Record{}, j.damage(number, "it is missing: %v", short)
	}
	return record, err
}

// Expect gets from the leader a record that is known to have been stored. The
// error is [ErrNotFound] only if the journal stays too short.
func (j *Journal) Expect(ctx context.Context, number uint64) (Record, error) {
	var backoff stream.Backoff
	doubt := stream.Doubt{Patience: j.patience}
	for {
		record, err := stream.Retry(ctx, func(ctx context.Context) (Record, error) {
			record, err := j.ask(ctx, number)
			if stream.IsTransient(err) {
				doubt.Clear()
			}
			return record, err
		})
		if !errors.Is(err, ErrNotFound) || doubt.Confirmed() {
			return record, err
		}
		if err := backoff.Wait(ctx); err != nil {
			return Record{}, err
		}
	}
}

// decodeAt decodes a stored message and checks that it is in its own place.
func (j *Journal) decodeAt(msg stream.Message) (Record, error) {
	record, err := Decode(j.pool, msg.Data)
	if damage, ok := errors.AsType[*DamageError](err); ok {
		damage.Number = msg.Sequence
	}
	if err == nil && record.Number != msg.Sequence {
		return Record{}, j.damage(msg.Sequence, "a record numbered %d stands in its place", record.Number)
	}
	return record, err
}

// checkLink checks that record is the one that follows after.
func (j *Journal) checkLink(after Head, record Record) error {
	if record.Number != after.Number+1 {
		return j.damage(after.Number+1, "a record numbered %d stands in its place", record.Number)
	}
	if record.Prev != after.Hash {
		return j.damage(record.Number, "the chain is broken: it follows hash %.16s, but the record before has hash %.16s", record.Prev, after.Hash)
	}
	return nil
}
