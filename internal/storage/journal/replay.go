package journal

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	// batchRecords is the most records asked of a replica at once.
	batchRecords = 4096
	// leaderRecords is the most read singly from the leader, when the replicas
	// give nothing, before they get another chance.
	leaderRecords = 256
	// followInterval is how often a follower looks for new records.
	followInterval = 200 * time.Millisecond
)

// Replay calls each, in order, for the records after the given head up to and
// including number through, checking the chain as it goes. each may keep its
// record. Replay returns the head of the last record that each accepted, also
// with an error. An error from each is returned as it is.
//
// The journal must hold the record that after names and reach through;
// otherwise the error is a [*DamageError]. A cluster gets 15 seconds to show
// that a journal that seems too short is not.
func (j *Journal) Replay(ctx context.Context, after Head, through uint64, each func(Record) error) (Head, error) {
	if err := j.checkHead(ctx, after); err != nil {
		return after, err
	}
	r := replay{journal: j, head: after, each: each}
	err := r.advance(ctx, through)
	return r.head, err
}

// Follow is [Journal.Replay] without an end: it passes on new records a
// fraction of a second after they are stored. When ctx ends it returns the head
// reached and ctx.Err().
func (j *Journal) Follow(ctx context.Context, after Head, each func(Record) error) (Head, error) {
	r := replay{journal: j, head: after, each: each}
	err := j.checkHead(ctx, after)
	for err == nil {
		if err = r.catchUp(ctx); err == nil {
			err = sleep.For(ctx, followInterval)
		}
	}
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = ctx.Err()
	}
	return r.head, err
}

// checkHead checks that the journal holds the record that head names.
func (j *Journal) checkHead(ctx context.Context, head Head) error {
	if head.Number == 0 {
		return nil
	}
	record, err := j.demand(ctx, head.Number)
	if err == nil && record.Hash != head.Hash {
		return j.damage(head.Number, "it has hash %.16s, where %.16s was expected", record.Hash, head.Hash)
	}
	return err
}

// replay is a position in a journal that only moves along the chain. It reads
// in bulk from any replica, which leaves nothing on the server to clean up or
// to lose in an election. Only the leader's word counts as damage.
type replay struct {
	journal *Journal
	head    Head
	each    func(Record) error
}

// catchUp advances to where the journal ends now.
func (r *replay) catchUp(ctx context.Context) error {
	end, err := r.journal.End(ctx)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return r.journal.checkHead(ctx, r.head)
	} else if err != nil {
		return err
	}
	if end < r.head.Number {
		return r.journal.checkHead(ctx, r.head)
	}
	return r.advance(ctx, end)
}

func (r *replay) advance(ctx context.Context, through uint64) error {
	for r.head.Number < through {
		before := r.head.Number
		if err := r.fromReplica(ctx, min(through-before, batchRecords)); err != nil {
			return err
		}
		if r.head.Number == before {
			if err := r.fromLeader(ctx, min(through-before, leaderRecords)); err != nil {
				return err
			}
		}
	}
	return nil
}

// fromReplica advances by up to count records, and stops at anything amiss.
func (r *replay) fromReplica(ctx context.Context, count uint64) error {
	for msg := range r.journal.stream.Batch(ctx, r.head.Number+1, count) {
		record, err := r.journal.decodeAt(msg)
		if err != nil || r.journal.checkLink(r.head, record) != nil {
			break
		}
		if err := r.accept(record); err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) fromLeader(ctx context.Context, count uint64) error {
	for range count {
		record, err := r.journal.demand(ctx, r.head.Number+1)
		if err != nil {
			return err
		}
		if err := r.journal.checkLink(r.head, record); err != nil {
			return err
		}
		if err := r.accept(record); err != nil {
			return err
		}
	}
	return nil
}

func (r *replay) accept(record Record) error {
	if err := r.each(record); err != nil {
		return err
	}
	r.head = record.Head
	return nil
}
