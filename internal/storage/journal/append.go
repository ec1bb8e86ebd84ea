package journal

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/storage/stream"
)

// Append stores body as the record that follows after, and returns its head. A
// writer must have only one append in flight, and a writer id of its own.
//
// The error is nil only if this very record is stored at after.Number+1. It is
// [ErrFenced] if another writer's is, and a [*DamageError] if something else is
// or the journal has lost the record that after names. Until it knows, Append
// keeps sending the same bytes, also to a full store, and calls stalled, if not
// nil, after each failed try. If ctx ends or the connection is closed first,
// the record may or may not be stored. With any error the head returned is after.
func (j *Journal) Append(ctx context.Context, after Head, writer [16]byte, body []byte, stalled func(error)) (Head, error) {
	if len(body) > MaxBody {
		return after, fmt.Errorf("a record of %d bytes is over the journal's limit of %d", len(body), MaxBody)
	}
	record, _ := Seal(j.pool, after, writer, body)
	if err := j.place(ctx, record, stalled); err != nil {
		return after, err
	}
	return record.Head, nil
}

// Restore appends a record that is already sealed (see [Record.Bytes]), after
// checking that it follows after. Calls in order from the zero Head rebuild a
// journal byte for byte. A record that is already there is no error, so a
// restore can be run again; a different one gives [ErrFenced]. Unlike
// [Journal.Append], Restore gives up on a full store.
func (j *Journal) Restore(ctx context.Context, after Head, sealed []byte) (Head, error) {
	record, err := j.decodeAt(stream.Message{Sequence: after.Number + 1, Data: sealed})
	if err != nil {
		return after, err
	}
	if err := j.checkLink(after, record); err != nil {
		return after, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	err = j.place(ctx, record, func(cause error) {
		if stream.IsFull(cause) {
			cancel(cause)
		}
	})
	if cause := context.Cause(ctx); stream.IsFull(cause) {
		err = fmt.Errorf("restore record %d of pool %s: %w", record.Number, j.pool, cause)
	}
	if err != nil {
		return after, err
	}
	return record.Head, nil
}

// place sends a record until its place is filled, by it or by something else.
// The expected sequence makes a repeat harmless, however late it arrives, so no
// message id is needed.
func (j *Journal) place(ctx context.Context, record Record, stalled func(error)) error {
	var backoff stream.Backoff
	doubt := stream.Doubt{Patience: j.patience}
	for {
		cause := j.send(ctx, record)
		if cause == nil {
			return nil
		}
		// No refusal says that an earlier try was not stored: only the place does.
		held, err := j.occupant(ctx, record.Number, cause)
		short, isShort := errors.AsType[*shortError](err)
		switch {
		case err == nil && held.Hash == record.Hash:
			return nil
		case err == nil:
			return ErrFenced
		case isDamage(err), errors.Is(err, ErrNewerFormat):
			return err
		case isShort && (short.deleted || short.end < record.Number-1):
			if doubt.Confirmed() {
				return j.damage(short.end+1, "%v, so record %d cannot follow", short, record.Number)
			}
			cause = short
		default:
			doubt.Clear()
		}
		if errors.Is(cause, nats.ErrConnectionClosed) || errors.Is(cause, nats.ErrMaxPayload) {
			return fmt.Errorf("append record %d of pool %s: %w", record.Number, j.pool, cause)
		}
		if stalled != nil && ctx.Err() == nil {
			stalled(cause)
		}
		if backoff.Wait(ctx) != nil {
			return fmt.Errorf("append record %d of pool %s: %w", record.Number, j.pool, stream.GaveUp(ctx, cause))
		}
	}
}

func (j *Journal) send(ctx context.Context, record Record) error {
	ctx, cancel := context.WithTimeout(ctx, stream.TryTimeout)
	defer cancel()
	sequence, err := j.stream.PublishAfter(ctx, j.subject, record.Bytes, record.Number-1)
	if err == nil && sequence != record.Number {
		return fmt.Errorf("the server acknowledged record %d as number %d", record.Number, sequence)
	}
	return err
}

// occupant reads what holds a record's place after a failed send. After a
// timeout it does not ask: the server is likely silent, and sending again asks
// the same question.
func (j *Journal) occupant(ctx context.Context, number uint64, cause error) (Record, error) {
	if errors.Is(cause, context.DeadlineExceeded) {
		return Record{}, cause
	}
	timeout := stream.TryTimeout
	if stream.IsConflict(cause) {
		timeout *= 3 // The leader is alive, and has a whole record to send.
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return j.ask(ctx, number)
}
