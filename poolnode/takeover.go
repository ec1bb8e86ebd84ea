package poolnode

import (
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/lease"
)

// replica is a ledger with the record that it has reached.
type replica struct {
	node   *Node
	ledger *ledger.Ledger
	head   journal.Head
	// sinceSnapshot measures what a restart would replay, in entries. To that comes
	// the ledger's ExtraWork beyond extraAtSnapshot.
	sinceSnapshot, extraAtSnapshot int
}

const (
	// recordCost is how many entries take as long to replay as fetching a record.
	recordCost = 3
	// bytesPerEntry is a low guess, to count entries without decoding them again.
	bytesPerEntry = 128
	releaseTime   = time.Second
)

// takeTurn recovers, stands by until the node has the lease, and serves. It
// starts from what is stored, because a ledger whose term has ended may hold
// entries that never reached the journal.
func (n *Node) takeTurn(life context.Context, seize bool) error {
	n.gauges.setRole(RoleRecovering)
	// Until the node serves it has nothing to drain, so Stop simply cancels.
	waiting, cancel := untilClosed(life, n.stopping, context.Canceled)
	defer cancel()
	r, err := n.recover(waiting)
	if err != nil {
		return err
	}
	held, err := r.standBy(waiting, seize)
	if held != nil {
		defer func() {
			ctx, cancel := context.WithTimeout(life, releaseTime)
			defer cancel()
			_ = held.Release(ctx) // a lease that is not released runs out
		}()
	}
	if err != nil {
		return err
	}
	claiming, endClaim := untilClosed(waiting, held.Lost(), errReplaced)
	defer endClaim()
	writer := uuid.New()
	if err := r.claim(claiming, writer); err != nil {
		return causeOr(claiming, err)
	}
	cancel() // which ends the goroutines of both contexts
	r.warnOfDifferences()
	return newTerm(r, held, writer).serve(life)
}

// untilClosed returns a context that also ends, with the cause, when done closes.
func untilClosed(parent context.Context, done <-chan struct{}, cause error) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(parent)
	go func() {
		select {
		case <-done:
			cancel(cause)
		case <-ctx.Done():
		}
	}()
	return ctx, func() { cancel(nil) }
}

// causeOr returns why ctx ended, if it has, and otherwise err.
func causeOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (n *Node) recover(ctx context.Context) (*replica, error) {
	r := &replica{node: n}
	var err error
	if r.ledger, r.head, err = n.keeper.Load(ctx, ledger.Config{Accounts: n.config.Accounts}); err != nil {
		return nil, n.named(err)
	}
	if err := r.catchUp(ctx); err != nil {
		return nil, err
	}
	if err := r.ledger.Agrees(&n.config.Genesis); err != nil {
		return nil, err
	}
	r.warnOfDifferences()
	return r, nil
}

// catchUp replays the journal to its reported end.
func (r *replica) catchUp(ctx context.Context) error {
	end, err := r.node.journal.End(ctx)
	if err == nil {
		r.head, err = r.node.journal.Replay(ctx, r.head, max(end, r.head.Number), r.apply)
	}
	r.node.gauges.seq.Store(r.ledger.Seq())
	r.node.gauges.record.Store(r.head.Number)
	return err
}

func (r *replica) apply(record journal.Record) error {
	if err := r.ledger.Replay(record.Number, record.Body); err != nil {
		return &journal.DamageError{Pool: r.node.config.Genesis.Pool, Number: record.Number, Cause: err.Error()}
	}
	r.sinceSnapshot += recordCost + len(record.Body)/bytesPerEntry
	r.node.gauges.seq.Store(r.ledger.Seq())
	r.node.gauges.record.Store(record.Number)
	return nil
}

// standBy follows the journal until the node has the lease. It may return the
// lease along with an error.
func (r *replica) standBy(ctx context.Context, seize bool) (*lease.Term, error) {
	n := r.node
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	followed := make(chan error, 1)
	following := false
	held, err := n.lease.Acquire(ctx, seize, func() {
		following = true
		go func() {
			var err error
			r.head, err = n.journal.Follow(ctx, r.head, r.apply)
			cancel(err)
			followed <- err
		}()
		n.gauges.setRole(RoleStandby)
		n.log.Info("standing by")
		n.markStarted()
	})
	if cancel(nil); following {
		if failure := <-followed; !errors.Is(failure, context.Canceled) {
			return held, failure
		}
	}
	return held, err
}

// claim appends an empty record. No read can prove where the journal ends, but
// an append that succeeds does, and it also fences every earlier writer.
func (r *replica) claim(ctx context.Context, writer uuid.UUID) error {
	for {
		if err := r.catchUp(ctx); err != nil {
			return err
		}
		err := r.append(ctx, writer, nil)
		if errors.Is(err, errReplaced) {
			continue
		}
		if err != nil {
			return err
		}
		if err := r.apply(journal.Record{Head: r.head}); err != nil {
			return err
		}
		return r.begin(ctx, writer)
	}
}

// append stores a record before the node serves.
func (r *replica) append(ctx context.Context, writer uuid.UUID, body []byte) (err error) {
	n := r.node
	warned := false
	r.head, err = n.journal.Append(ctx, r.head, writer, body, func(cause error) {
		if !warned {
			n.log.Warn("cannot take the pool over until its journal takes writes", "cause", cause)
		}
		warned = true
	})
	n.gauges.record.Store(r.head.Number)
	if errors.Is(err, journal.ErrFenced) {
		return errReplaced
	}
	return err
}
