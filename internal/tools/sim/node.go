package sim

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// node stands in for the loop of package poolnode: it feeds a ledger, stores its
// batches one at a time, and only then sends their outputs.
type node struct {
	actor
	pool   *pool
	ledger *ledger.Ledger
	line   line
	// plain makes it know no bundles, like a node of the first release.
	plain bool
	// claim is the record with which it took over, and restored that of the
	// snapshot it started from.
	claim, restored uint64

	writing           *ledger.Batch
	ticking, stopping bool
	// checked is the seq and the number of holds when the ledger was last checked.
	checked [2]uint64
	// replacedAt is the number of requests it had had when a standby took over.
	// trustsLease makes it overlook that, as a wrong clock could.
	replacedAt  int
	trustsLease bool
	// cutUntil is when it reaches its journal again, and writingSince when the
	// record in flight was first sent.
	cutUntil, writingSince time.Duration
}

// reply takes an answer to its caller, and reports whether it is on its way.
type reply func(answer []byte) (sent bool)

func (n *node) replaced() bool { return n.pool.serving != n }

func (n *node) isCutOff() bool { return n.now < n.cutUntil }

// stalled reports whether the record in flight has failed for so long that new
// operations are turned away.
func (n *node) stalled() bool { return n.writing != nil && n.now-n.writingSince > leaseTime/2 }

// step gives the ledger one input.
func (n *node) step(input func(now time.Time)) {
	input(n.clock())
	if n.replaced() && !n.trustsLease {
		n.ledger.Fence()
	}
	n.must(n.ledger.Err(), selfCheck, n.name)
	if state := [2]uint64{n.ledger.Seq(), uint64(n.ledger.Holds())}; state != n.checked {
		n.checked = state
		n.must(n.ledger.Check(), selfCheck, n.name)
	}
	if !n.ticking && n.ledger.Holds()+n.ledger.Waiting() > 0 {
		n.ticking = true
		n.later(n.between(ledger.TickEvery, 6*ledger.TickEvery), func() {
			n.ticking = false
			n.step(n.ledger.Tick)
		})
	}
	n.write()
}

func (n *node) operate(account string, body []byte, back reply) {
	op := new(messages.Operation)
	n.must(messages.Decode(body, op), wellFormed, string(body))
	if n.stalled() {
		n.turnAway(account, op.ID, back)
		return
	}
	n.pool.books.witness(account, op)
	to := n.line.join(&arrival{back: back, account: account, op: op})
	waiting := n.ledger.Waiting()
	n.step(func(now time.Time) { n.ledger.Operate(now, to, account, op) })
	n.count(waiting == 0 && n.ledger.Waiting() > 0, waitedForHold[op.Op])
}

// turnAway refuses an operation without the journal. It says that it was not
// executed only under a lease that no standby can have taken.
func (n *node) turnAway(account, id string, back reply) {
	code := messages.ErrUnavailable
	if n.replaced() || n.ledger.Knows(account, id) {
		code = messages.ErrPending
	}
	n.count(n.isCutOff() && n.replaced(), heardWhileCutOff)
	back(codec.JSON(&messages.Refusal{ID: id, Error: code.Errorf("pool %s cannot write its journal", n.pool.name)}))
}

// peer takes another service's request, which wants no reply if a.back is nil.
func (n *node) peer(data []byte, a *arrival) {
	var err error
	a.request, err = peer.DecodeRequest(data)
	n.must(err, wellFormed, n.name)
	to := ""
	if a.back != nil {
		to = n.line.join(a)
	}
	n.step(func(now time.Time) { n.ledger.Peer(now, to, a.request) })
}

func (n *node) history(account string, body []byte, back reply) {
	var request messages.HistoryRequest
	n.must(messages.Decode(body, &request), wellFormed, string(body))
	to := n.line.join(&arrival{back: back})
	n.step(func(time.Time) { n.ledger.History(to, account, &request) })
}

func (n *node) account(account string, back reply) {
	to := n.line.join(&arrival{back: back})
	n.step(func(time.Time) { n.ledger.Send(to, codec.JSON(n.ledger.Account(account))) })
}

// write takes batches until one has to wait for the journal.
func (n *node) write() {
	for n.writing == nil && !n.dead {
		batch, ok := n.ledger.Cut()
		if !ok {
			if n.stopping {
				n.end(n.latency())
			}
			return
		}
		n.line.check(batch.Outputs)
		if batch.Record == 0 {
			n.carryOut(&batch)
			continue
		}
		var taken *ledger.Snapshot
		if n.chance(0.04) {
			taken = n.ledger.Snapshot()
		}
		n.writing, n.writingSince = &batch, n.now
		n.store(&batch, totalsOf(n.ledger), taken)
		n.ambush()
	}
}

// ambush may bring a fault on the node while it has a record in flight.
func (n *node) ambush() {
	if !n.replaced() && n.chance(n.climate.ambush/2) {
		n.pool.fall()
	}
}

// store sends a record again and again until it learns its fate.
func (n *node) store(batch *ledger.Batch, shown *totals, taken *ledger.Snapshot) {
	p := n.pool
	n.send(nil, func() {
		if n.isCutOff() {
			return
		}
		if n.now < p.fullUntil {
			n.count(true, journalFull)
			return
		}
		fresh := batch.Record > p.head()
		stored := p.append(n, batch.Record, batch.Body, shown)
		if fresh && !n.dead {
			n.ambush()
		}
		n.send(&n.actor, func() {
			if n.writing == batch {
				n.count(stored && !fresh, appendUnacknowledged)
				n.stored(stored, taken)
			}
		})
	})
	n.later(250*time.Millisecond, func() {
		if n.writing == batch {
			n.store(batch, shown, taken)
		}
	})
}

func (n *node) stored(stored bool, taken *ledger.Snapshot) {
	batch, p := n.writing, n.pool
	if n.writing = nil; !stored {
		n.note(n.name, "is fenced", nil)
		n.count(len(batch.Outputs) > 0, wokeFenced)
		n.end(0)
		return
	}
	n.carryOut(batch)
	// Encoding comes after later inputs, as it does in a real node.
	if taken != nil && taken.Record == batch.Record {
		p.snapshots = append(p.snapshots[max(len(p.snapshots)-1, 0):], p.freezeState(taken))
	}
	n.write()
}

func (n *node) carryOut(batch *ledger.Batch) {
	bundles := replyBundles{node: n}
	defer bundles.flush()
	for _, o := range batch.Outputs {
		if o.Inquiry != nil {
			n.inquire(o.Inquiry)
			continue
		}
		if isNotice(&o) {
			n.require(o.To == messages.ReceiptSubject(o.Entry.Account), trueAnswers, "%s tells %s of a refund to %s", n.name, o.To, o.Entry.Account)
			n.count(true, refundAnnounced)
			continue
		}
		a := n.line.at(o.To)
		if n.replaced() && !n.trustsLease && a.number >= n.replacedAt {
			n.fail(fenced, "%s answered a request that came after it was replaced", n.name)
		}
		if !bundles.add(a, o) {
			n.tally(a, &o, a.back(n.answer(a, &o)))
		}
		if o.Peer != nil && o.Peer.Held && n.chance(n.climate.ambush) {
			n.after(0, n.pool.fall)
		}
	}
}

// answer returns the bytes of an output, and fills in its Entry if it is a recall.
func (n *node) answer(a *arrival, o *ledger.Output) []byte {
	reader := &ledger.Reader{Listing: n.ledger.Listing(), Body: func(number uint64) ([]byte, error) {
		return n.pool.journal[number-1].body, nil
	}}
	if o.Recall != 0 {
		var err error
		o.Entry, err = reader.Entry(o.Recall)
		n.must(err, sameAnswer, n.name)
	}
	switch e := o.Entry; {
	case o.Peer != nil:
		return encode(&n.actor, "replies", o.Peer)
	case a.request != nil:
		return encode(&n.actor, "replies", e.PeerReply(&reader.Listing))
	case e != nil && e.Refusal != nil:
		return codec.JSON(&messages.Refusal{ID: e.Op.ID, Error: e.Refusal})
	case e != nil:
		return codec.JSON(e.Receipt(&reader.Listing))
	case o.Refusal != nil:
		return codec.JSON(o.Refusal)
	case o.History != nil:
		page, err := o.History.Run(reader)
		n.must(err, trueHistory, n.name)
		return codec.JSON(&page)
	case o.Redemptions != nil:
		page, err := o.Redemptions.Run(reader)
		n.must(err, trueHistory, n.name)
		return codec.JSON(&page)
	}
	return o.Body
}

// stop drains the node, as on SIGTERM.
func (n *node) stop() {
	n.note(n.name, "stops", nil)
	n.count(n.ledger.Waiting() > 0, stoppedWithWaiters)
	n.stopping = true
	n.ledger.Dismiss()
	n.line.dismissed = true
	n.later(0, n.write)
}

// end removes the node. If it had the lease, another starts after the outage.
func (n *node) end(outage time.Duration) {
	p := n.pool
	n.dead = true
	p.nodes = slices.DeleteFunc(p.nodes, func(other *node) bool { return other == n })
	if p.serving == n {
		p.serving, p.fell = nil, n.now
		n.after(outage, p.start)
	}
}
