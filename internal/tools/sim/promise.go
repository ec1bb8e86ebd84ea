package sim

import (
	"bytes"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// promise is an open hold, as the books see it.
type promise struct {
	uuid    uuid.UUID
	attempt *attempt
	since   time.Duration
	// leg and carry are taken from the client's request, not from the hold.
	leg   *messages.Operation
	terms terms
	carry messages.Amounts
	// slots are those of a calendar's leg.
	slots []messages.SlotAmount

	// queued is set if the attempt is one that waits its turn.
	queued bool
	// replies counts those sent, and replyLost is set if all were lost.
	replies   int
	replyLost bool
	// met are the operations that reached the pool while it was open.
	met []messages.Op
}

func (b *books) enterHold(e *ledger.Entry) {
	hold := e.Hold
	key := hold.Attempt.Key
	b.require(b.finishes[key] == nil, oneEnding, "pool %s holds for workflow %s, which it has ended", b.name, key.ID)
	b.require(!b.released[hold.Attempt.UUID] || b.jumpyClocks, finishes, "pool %s holds for attempt %s after its release", b.name, hold.Attempt.UUID)
	b.require(timeOf(e).Before(hold.Attempt.Deadline), rulesKept, "pool %s holds for attempt %s past its deadline", b.name, hold.Attempt.UUID)
	a := b.workflows.held(b.name, hold)
	w := a.call.workflow
	h := &promise{uuid: hold.Attempt.UUID, attempt: a, since: b.now, leg: legOf(w, b.name), carry: carryOf(w, b.name), queued: hold.Wait}
	if h.leg != nil && b.diary != nil {
		h.slots = b.diary.hold(key.Account, h.leg, e.Effect.Slots())
	} else if h.leg != nil {
		b.checkPermitted(key.Account, h.leg, timeOf(e))
		h.terms = b.termsOf(h.leg)
		slippage, quoted := messages.DefaultSlippage(), b.quote(h.leg)
		if w.Slippage != nil {
			slippage = *w.Slippage
		}
		for _, name := range h.terms.open {
			if _, limited := h.terms.ceilings[name]; !limited {
				h.terms.ceilings[name] = worsened(cost(quoted, name), slippage.Rat())
			}
		}
	}
	b.tallyHold(h)
	b.holds[h.uuid] = h
}

func (b *books) enterFinish(e *ledger.Entry) {
	key := e.Decision.Key
	b.require(b.finishes[key] == nil, oneEnding, "pool %s records an ending of workflow %s a second time", b.name, key.ID)
	b.require(b.workflows.ids[key].calls[0].shape != misdated, noStarving, "pool %s takes the id %s, which will lock %s out", b.name, key.ID, key.Account)
	b.finishes[key] = e
	if e.Seq == 0 {
		b.drop(b.holdFor(key))
		return
	}
	h, r := b.holds[e.Decision.Attempt], e.Receipt(&b.listing)
	b.require(h != nil, allOrNone, "pool %s commits attempt %s, which it does not hold", b.name, e.Decision.Attempt)
	delete(b.holds, h.uuid)
	b.workflows.committed(h.attempt, r)
	b.require(equal(r.Carried, h.carry), withinLimits, "seq %d of pool %s carries %v, not %v", r.Seq, b.name, r.Carried, h.carry)
	subtract(b.transit, h.carry)
	add(b.holdings[key.Account], r.Carried)
	if h.slots != nil {
		b.diary.commit(h, r)
	} else if h.leg != nil {
		b.trade(h.leg, h.terms, r)
	}
	b.post(r)
	b.tallyCommit(h)
}

// drop ends a hold without a commit, unless it is nil.
func (b *books) drop(h *promise) {
	if h != nil {
		delete(b.holds, h.uuid)
		b.workflows.dropped(h.attempt, b.name)
		b.count(h.replyLost, heldReplyLost)
	}
}

func (b *books) holdFor(key peer.Key) *promise {
	for _, h := range b.holds {
		if h.attempt.call.key() == key {
			return h
		}
	}
	return nil
}

func legOf(w *messages.Workflow, pool string) *messages.Operation {
	if i := slices.IndexFunc(w.Legs, func(leg messages.Leg) bool { return leg.Pool == pool }); i >= 0 {
		return &w.Legs[i].Operation
	}
	return nil
}

// carryOf returns what a workflow brings to a pool, less what it takes away.
func carryOf(w *messages.Workflow, pool string) messages.Amounts {
	net := messages.Amounts{}
	for _, carry := range w.Carry {
		switch pool {
		case carry.To:
			add(net, carry.Amounts)
		case carry.From:
			subtract(net, carry.Amounts)
		}
	}
	return net
}

func sharePool(a, b *messages.Workflow) bool {
	return slices.ContainsFunc(a.Pools(), func(pool string) bool { return slices.Contains(b.Pools(), pool) })
}

func sameJSON[T any](a, b *T) bool { return bytes.Equal(codec.JSON(a), codec.JSON(b)) }
