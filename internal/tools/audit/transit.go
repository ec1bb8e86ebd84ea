package audit

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

// inTransit finds the hold of every part that an open attempt lacks, and adds up
// their carries. A part with no hold makes half a workflow.
func (m *matcher) inTransit(ctx context.Context, js jetstream.JetStream, pools []*pool) (messages.Amounts, error) {
	open := slices.SortedFunc(maps.Values(m.open), func(a, b *attempt) int {
		return cmp.Or(cmp.Compare(a.first.at.pool, b.first.at.pool), cmp.Compare(a.first.at.record, b.first.at.record), cmp.Compare(a.String(), b.String()))
	})
	transit := messages.Amounts{}
	for _, name := range slices.Sorted(maps.Keys(m.awaited)) {
		waiting := slices.DeleteFunc(slices.Clone(open), func(a *attempt) bool { return !slices.Contains(a.missing, name) })
		if len(waiting) == 0 {
			continue
		}
		p, err := poolNamed(ctx, js, pools, name)
		if errors.Is(err, journal.ErrNotFound) {
			return nil, waiting[0].first.at.faultf("it commits %s, which names pool %s, and that pool has no journal", waiting[0], name)
		} else if err != nil {
			return nil, err
		}
		holds, err := p.holdsOf(ctx, waiting)
		if err != nil {
			return nil, err
		}
		for _, a := range waiting {
			held, found := holds[a.first.decision.Attempt]
			if !found {
				return nil, p.halfWorkflow(ctx, a)
			}
			if err := a.add(held); err != nil {
				return nil, err
			}
			for token, amount := range held.hold.Carry {
				transit[token] = transit[token].Add(amount)
			}
		}
	}
	return transit, nil
}

// poolNamed also finds a pool that has started since the audit did.
func poolNamed(ctx context.Context, js jetstream.JetStream, pools []*pool, name string) (*pool, error) {
	if i := slices.IndexFunc(pools, func(p *pool) bool { return p.name == name }); i >= 0 {
		return pools[i], nil
	}
	j, err := journal.Find(ctx, js, name)
	return &pool{name: name, journal: j}, err
}

var errFound = errors.New("found")

// holdsOf returns the attempts' holds that were open where the replay ended, or
// were made since. The journals' ends were not read at one instant, so a commit
// may be inside the audit and its fellow hold just outside. But every hold is
// stored before any commit, so the journal has it by now.
func (p *pool) holdsOf(ctx context.Context, attempts []*attempt) (map[uuid.UUID]part, error) {
	holds, later := map[uuid.UUID]part{}, map[uuid.UUID]bool{}
	for _, a := range attempts {
		if held, ok := p.holding(&a.first.hold.Attempt); ok {
			holds[a.first.decision.Attempt] = held
		} else {
			later[a.first.decision.Attempt] = true
		}
	}
	if len(later) == 0 {
		return holds, nil
	}
	end, err := p.journal.End(ctx)
	if err != nil {
		return nil, err
	}
	return holds, p.search(ctx, p.head, end, func(at place, e *ledger.Entry) bool {
		if e.Kind == ledger.KindHold && e.Hold != nil && later[e.Hold.Attempt.UUID] {
			delete(later, e.Hold.Attempt.UUID)
			holds[e.Hold.Attempt.UUID] = part{at: at, hold: e.Hold}
		}
		return len(later) == 0
	})
}

// halfWorkflow reads the journal again to say what became of the pool's part,
// which is cheaper than remembering every attempt that ended without a commit.
func (p *pool) halfWorkflow(ctx context.Context, a *attempt) error {
	first, decided := a.first.at, a.first.decision
	fault := first.faultf("half a workflow: it commits %s, which pool %s has neither committed nor held", a, p.name)
	err := p.search(ctx, journal.Head{}, p.head.Number, func(at place, e *ledger.Entry) bool {
		var verb string
		switch {
		case e.Kind == ledger.KindRelease && e.Release.UUID == decided.Attempt:
			verb = "releases"
		case e.Kind == ledger.KindFinish && e.Decision.Key == decided.Key && e.Seq == 0:
			verb = "aborts"
		default:
			return false
		}
		fault = at.faultf("half a workflow: it %s %s, which is committed in pool %s, record %d", verb, a, first.pool, first.record)
		return true
	})
	if err != nil {
		return err
	}
	return fault
}

// search passes entries to found until it returns true.
func (p *pool) search(ctx context.Context, after journal.Head, through uint64, found func(place, *ledger.Entry) bool) error {
	_, err := p.journal.Replay(ctx, after, through, func(record journal.Record) error {
		at := place{p.name, record.Number}
		for e, err := range ledger.Entries(record.Body) {
			if err != nil {
				return at.faultf("%v", err)
			}
			if found(at, e) {
				return errFound
			}
		}
		return nil
	})
	if errors.Is(err, errFound) {
		return nil
	}
	return err
}
