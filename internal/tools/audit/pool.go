package audit

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// pool is the audit of one journal.
type pool struct {
	name      string
	journal   *journal.Journal
	condition journal.Condition
	snapshot  snapshot
	end       uint64

	// What follows belongs to replay until commits is closed.
	commits  chan part
	err      error
	ledger   *ledger.Ledger
	head     journal.Head
	holds    map[peer.Key]part
	refusals uint64
}

// part is a pool's hold for a workflow, or with a decision its commit.
type part struct {
	at       place
	hold     *peer.Hold
	decision *peer.Decision
}

// lead is how many commits a pool may be verified ahead of the matching.
const lead = 1024

func openPool(ctx context.Context, js jetstream.JetStream, name string) (*pool, error) {
	p := &pool{name: name, commits: make(chan part, lead), ledger: ledger.New(ledger.Config{}), holds: map[peer.Key]part{}}
	var err error
	if p.journal, err = journal.Find(ctx, js, name); err != nil {
		return nil, err
	}
	if p.condition, err = p.journal.Condition(ctx); err != nil {
		return nil, err
	}
	p.snapshot, err = loadSnapshot(ctx, js, name)
	return p, err
}

// exists reports whether the replay has met the pool's genesis.
func (p *pool) exists() bool { return p.ledger.Listing().Name != "" }

func (p *pool) isCalendar() bool { return p.ledger.Listing().Calendar }

func (p *pool) replay(ctx context.Context) (err error) {
	through := max(p.end, p.snapshot.head.Number)
	p.head, err = p.journal.Replay(ctx, journal.Head{}, through, func(r journal.Record) error { return p.verify(ctx, r) })
	if damage, ok := errors.AsType[*journal.DamageError](err); ok && damage.Number > p.end {
		return place{p.name, damage.Number}.faultf("the journal has lost its end: it stops at record %d, and a snapshot was taken at record %d", p.end, through)
	}
	if err != nil {
		return err
	}
	return p.checkTotals(place{p.name, p.head.Number})
}

func (p *pool) verify(ctx context.Context, record journal.Record) error {
	at, started := place{p.name, record.Number}, p.ledger.Started()
	var commits []part
	err := p.ledger.Verify(record.Number, record.Body, func(e *ledger.Entry) {
		if c, commit := p.note(at, e); commit {
			commits = append(commits, c)
		}
	})
	if err != nil {
		return at.faultf("%v", err)
	}
	if !started {
		if name := p.ledger.Listing().Name; name != "" && name != p.name {
			return at.faultf("its genesis is that of pool %q", name)
		}
		if err := p.checkTotals(at); err != nil {
			return err
		}
	}
	for _, c := range commits {
		select {
		case p.commits <- c:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if record.Number == p.snapshot.head.Number {
		return p.snapshot.compare(at, record.Hash, p.ledger)
	}
	return nil
}

// note follows the holds through a verified entry, and returns the one that it commits.
func (p *pool) note(at place, e *ledger.Entry) (c part, commit bool) {
	switch e.Kind {
	case ledger.KindOperation:
		if e.Refusal != nil {
			p.refusals++
		}
	case ledger.KindHold:
		p.holds[e.Hold.Attempt.Key] = part{at: at, hold: e.Hold}
	case ledger.KindRelease:
		if _, held := p.holding(e.Release); held {
			delete(p.holds, e.Release.Key)
		}
	case ledger.KindFinish:
		held := p.holds[e.Decision.Key]
		delete(p.holds, e.Decision.Key)
		return part{at, held.hold, e.Decision}, e.Seq != 0
	}
	return part{}, false
}

// holding returns the open hold of an attempt.
func (p *pool) holding(attempt *peer.Attempt) (part, bool) {
	held, ok := p.holds[attempt.Key]
	return held, ok && held.hold.Attempt.UUID == attempt.UUID
}

func (p *pool) checkTotals(at place) error {
	if !p.ledger.Started() {
		return nil
	}
	if err := p.ledger.Check(); err != nil {
		return at.faultf("after it, %v", err)
	}
	return nil
}

func (p *pool) report() Pool {
	return Pool{
		Pool: p.name, Calendar: p.isCalendar(), Records: p.head.Number, Hash: p.head.Hash.String(), Operations: p.ledger.Seq(),
		Refusals: p.refusals, Holds: p.ledger.Holds(), Snapshot: p.snapshot.head.Number,
		UncheckedReplicas: max(p.condition.Replicas-1, 0),
	}
}
