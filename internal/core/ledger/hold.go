package ledger

import (
	"errors"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Peer takes a coordinator's request, which must not be modified afterwards. If
// to is empty there is no answer.
func (l *Ledger) Peer(now time.Time, to string, request *peer.Request) {
	now = rounded(now)
	l.Advance(now)
	switch {
	case request.Hold != nil:
		l.askHold(now, to, request.Hold)
		return
	case request.State:
		l.reply(to, &peer.Reply{State: l.State(now)})
		return
	case request.Release != nil:
		l.release(now, request.Release)
		l.reply(to, &peer.Reply{})
	case request.Finish != nil:
		out := l.finish(now, request.Finish, request.For)
		if to != "" {
			out.To = to
			l.batches.send(out)
		}
	default:
		l.reply(to, l.sweep(now, request.Sweep))
	}
	l.drain(now)
}

func (l *Ledger) reply(to string, reply *peer.Reply) {
	if to != "" {
		l.batches.send(Output{To: to, Peer: reply})
	}
}

func (l *Ledger) askHold(now time.Time, to string, request *peer.Hold) {
	key := request.Attempt.Key
	w := waiter{to: to, account: key.Account, key: keyOf(workflowID, key.Account, key.ID), hold: request}
	answered := l.tryHold(now, &w, l.Waiting() > 0)
	if answered {
		return
	}
	if !request.Wait {
		l.reply(to, &peer.Reply{Busy: true})
		return
	}
	if slices.ContainsFunc(l.queue.waiters, w.isSameHold) {
		return
	}
	queued := l.queue.join(w)
	if !queued {
		l.reply(to, &peer.Reply{Refusal: l.overloaded()})
	}
}

func (w waiter) isSameHold(other waiter) bool {
	return other.hold != nil && other.hold.Attempt.UUID == w.hold.Attempt.UUID
}

// tryHold answers a hold, unless it must wait. One that is behind a waiter is
// answered only if it cannot be given anyway.
func (l *Ledger) tryHold(now time.Time, w *waiter, behind bool) (answered bool) {
	attempt := &w.hold.Attempt
	if ended, known := l.findID(w.key); known {
		l.batches.send(Output{To: w.to, Account: w.account, Recall: ended.at})
		return true
	}
	reply := new(peer.Reply)
	open := l.holds.byKey[attempt.Key]
	// The id comes before Late and Busy, which lead to a decision: the pool would
	// have to remember that, even under an id that it must not take.
	switch badID := l.checkNewID(now, workflowID, w.account, attempt.Key.ID); {
	case open != nil && open.entry.Hold.Attempt.UUID == attempt.UUID:
		reply.Held = true
	case badID != nil:
		reply.Refusal = badID
	case l.released.has(attempt.UUID) || !now.Before(attempt.Deadline):
		reply.Late = true
	case behind || !l.holds.hasRoom(attempt.Key):
		return false
	default:
		refusal := l.giveHold(now, w.hold)
		if refusal == mustWait {
			return false
		}
		reply.Held, reply.Refusal = refusal == nil, brief(refusal)
	}
	l.reply(w.to, reply)
	return true
}

// giveHold records a hold, refuses it, or returns mustWait.
func (l *Ledger) giveHold(now time.Time, request *peer.Hold) *messages.Error {
	carry, refusal := l.judgeHold(request)
	if refusal != nil {
		return refusal
	}
	e := &Entry{Kind: KindHold, Time: now.UnixMicro(), Account: request.Attempt.Key.Account, Hold: request}
	refusal = l.rules.promise(e, carry)
	if refusal == nil {
		l.record(e)
	}
	return refusal
}

// judgeHold returns a hold's carry, unless the node does not take that or its leg.
func (l *Ledger) judgeHold(request *peer.Hold) (pricing.Vector, *messages.Error) {
	carry, refusal := l.listing.Vector("carry", request.Carry)
	if refusal != nil {
		return nil, refusal
	}
	if arriving := partOf(carry, positive); !arriving.AllZero() {
		refusal = l.rules.checkArrival(arriving)
	}
	if refusal == nil && request.Leg != nil {
		_, refusal = l.rowOf(request.Leg.Op)
	}
	return carry, refusal
}

func (l *Ledger) applyHold(e *Entry) error {
	carry, refusal := l.listing.Vector("carry", e.Hold.Carry)
	if refusal != nil {
		return refusal
	}
	if l.holds.byKey[e.Hold.Attempt.Key] != nil {
		return errors.New("a workflow has a second hold")
	}
	least, most, err := l.rules.setAside(e)
	if err != nil {
		return err
	}
	l.holds.add(e, carry, least, most)
	return checkRange(e.Account, &l.listing, l.free(e.Account))
}

func (l *Ledger) dropHold(h *openHold) {
	l.rules.giveBack(h.entry)
	l.holds.remove(h)
}

const (
	// minHoldTime lets the coordinator of a workflow with a very short deadline be
	// the one to abort it, and so to name the pool that it waited for.
	minHoldTime = 500 * time.Millisecond
	// maxHoldTime bounds a hold whose deadline was set by a clock that is ahead.
	maxHoldTime = 30 * time.Second
	// clockTolerance is how far the clock may step back before it counts as a jump.
	clockTolerance = time.Second
	proposeEvery   = 500 * time.Millisecond
)

// elapsed reports whether span has passed since start. A clock that has jumped
// back counts as passed, or the wait would last as long as the jump.
func elapsed(now, start time.Time, span time.Duration) bool {
	return now.Sub(start) >= span || start.Sub(now) > clockTolerance
}

// overdue reports whether an attempt that was heard of at since has run out.
func overdue(now time.Time, since int64, attempt *peer.Attempt) bool {
	return !now.Before(attempt.Deadline) || elapsed(now, timeOf(since), maxHoldTime)
}

// proposeOverdue proposes to abort each overdue hold's workflow, again and again
// until a decision comes. A pool never drops a hold by its own clock alone.
func (l *Ledger) proposeOverdue(now time.Time) {
	for _, h := range l.holds.open {
		if overdue(now, h.entry.Time, &h.entry.Hold.Attempt) && elapsed(now, timeOf(h.entry.Time), minHoldTime) {
			l.propose(now, h)
		}
	}
}

func (l *Ledger) propose(now time.Time, h *openHold) {
	if !elapsed(now, h.proposed, proposeEvery) {
		return
	}
	h.proposed = now
	request := h.entry.Hold
	abort := &peer.Decision{Key: request.Attempt.Key, Digest: request.Digest, Pools: request.Pools, Refusal: peer.TimedOut(l.listing.Name)}
	l.batches.send(Output{Inquiry: &peer.Inquiry{Pool: l.listing.Name, Attempt: request.Attempt.UUID, Since: timeOf(h.entry.Time), Abort: abort, Pledged: h.pledge != nil}})
}
