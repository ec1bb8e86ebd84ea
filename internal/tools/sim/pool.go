package sim

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/messages"
)

// pool is what outlives a pool's nodes: its journal and its snapshots.
type pool struct {
	*world
	name    string
	genesis *messages.Genesis
	books   *books

	journal   []record
	fullUntil time.Duration
	// blindUntil is when its nodes reach the decisions again.
	blindUntil time.Duration
	// snapshots are the two newest, oldest first.
	snapshots []snapshot

	// nodes are those alive. All hear every request, and serving has the lease.
	nodes   []*node
	serving *node
	terms   int
	// fell is when a node last ended, and longOutage when the last outage ended
	// that outlasted the retention of decisions.
	fell, longOutage time.Duration
}

type record struct {
	body   []byte
	writer *node
}

type snapshot struct {
	record   uint64
	state    []byte
	segments [][]byte
}

func (p *pool) config() ledger.Config { return ledger.Config{IDs: p.idWindow} }

// active returns the node that has the lease and takes requests, or nil.
func (p *pool) active() *node {
	if n := p.serving; n != nil && !n.frozen() && !n.isCutOff() && !n.stopping {
		return n
	}
	return nil
}

func (p *pool) head() uint64 { return uint64(len(p.journal)) }

func (p *pool) wrote(n *node, number uint64) bool {
	return number <= p.head() && p.journal[number-1].writer == n
}

// append stores a record if it is the next, and reports whether the journal now
// has it. The books see exactly what is stored, as it is stored.
func (p *pool) append(writer *node, number uint64, body []byte, shown *totals) (stored bool) {
	if number == p.head()+1 {
		p.journal = append(p.journal, record{body, writer})
		p.absorb(writer.name, "stores", body)
		p.books.enter(body)
		p.books.compare(shown)
		p.checkConserved()
	}
	return p.wrote(writer, number)
}

// start has a new node recover, and take the pool over with an empty record.
func (p *pool) start() {
	p.terms++
	n := &node{actor: p.newActor(fmt.Sprintf("%s/%d", p.name, p.terms)), pool: p, plain: p.chance(0.2)}
	n.ledger, n.restored = p.recover()
	n.note(n.name, "takes over", nil)
	p.append(n, p.head()+1, nil, nil)
	p.must(n.ledger.Replay(p.head(), nil), sameState, n.name)
	n.claim, n.line = p.head(), newLine(n)
	if p.serving != nil {
		p.serving.replacedAt = len(p.serving.line.arrivals)
	} else if p.now-p.fell > 2*p.retention {
		p.longOutage = p.now
	}
	p.nodes, p.serving = append(p.nodes, n), n
	n.step(func(now time.Time) { p.must(n.ledger.Start(now, p.genesis), selfCheck, n.name) })
}

// recover returns a ledger at the journal's end, and the record of the snapshot
// that it came from, if any. Snapshot and journal must agree.
func (p *pool) recover() (l *ledger.Ledger, restored uint64) {
	replayed := p.replay(ledger.New(p.config()), 0, p.head())
	if p.head() > 2 && p.chance(0.1) {
		err := p.replay(ledger.New(p.config()), 0, 1).Replay(3, p.journal[2].body)
		p.require(err != nil, sameState, "pool %s replayed a journal with a gap", p.name)
		p.count(true, journalGap)
	}
	for _, s := range slices.Backward(p.snapshots) {
		if p.chance(0.2) {
			_, err := ledger.Restore(p.config(), s.state[:p.random.IntN(len(s.state))], s.segments)
			p.require(err != nil, sameState, "pool %s restored a snapshot that was cut short", p.name)
			p.count(true, snapshotDamaged)
			continue
		}
		l, err := ledger.Restore(p.config(), s.state, s.segments)
		p.must(err, sameState, p.name)
		p.requireSame(p.replay(l, s.record, p.head()), replayed, fmt.Sprintf("its snapshot of record %d", s.record))
		p.count(l.Holds() > 0, restoredWithHolds)
		return l, s.record
	}
	p.count(replayed.Holds() > 0, replayedWithHolds)
	return replayed, 0
}

// replay applies the records after one number and up to another.
func (p *pool) replay(l *ledger.Ledger, after, upTo uint64) *ledger.Ledger {
	for number := after + 1; number <= upTo; number++ {
		p.must(l.Replay(number, p.journal[number-1].body), sameState, p.name)
	}
	return l
}

func (p *pool) freezeState(s *ledger.Snapshot) snapshot {
	state, err := s.State()
	p.must(err, sameState, p.name)
	return snapshot{s.Record, state, s.Segments}
}

func (p *pool) requireSame(l, replayed *ledger.Ledger, source string) {
	got, want := p.freezeState(l.Snapshot()), p.freezeState(replayed.Snapshot())
	p.require(bytes.Equal(got.state, want.state), sameState, "pool %s has one state from %s and another from its journal", p.name, source)
}

// audit judges the whole journal again, and compares the outcome with the node
// and the books.
func (p *pool) audit() {
	l := ledger.New(p.config())
	for i, r := range p.journal {
		p.must(l.Verify(uint64(i+1), r.body, nil), audited, fmt.Sprintf("pool %s, record %d", p.name, i+1))
	}
	p.must(l.Check(), audited, p.name)
	p.requireSame(p.serving.ledger, l, "its node")
	for _, name := range accounts {
		p.books.checkAccount(l.Account(name))
	}
}

// deliver sends a request to each of the pool's nodes.
func (p *pool) deliver(handle func(*node)) {
	for _, n := range p.nodes {
		p.send(&n.actor, func() {
			if !n.stopping {
				handle(n)
			}
		})
	}
}
