package ledger

import (
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
)

// finish applies a decision, once, and returns the answer. The pool remembers
// the decision even if it holds nothing, so that it never holds for that
// workflow afterwards; see [peer.Merge].
func (l *Ledger) finish(now time.Time, decision *peer.Decision, vouched uuid.UUID) Output {
	if ended, known := l.findID(keyOf(workflowID, decision.Key.Account, decision.Key.ID)); known {
		return Output{Account: decision.Key.Account, Recall: ended.at}
	}
	if h := l.holds.byKey[decision.Key]; h == nil {
		// The pool may have forgotten another ending, which this one must not
		// replace. It will never hold for such an id, so nothing need be recorded.
		if refusal := l.checkForgotten(workflowID, decision.Key.Account, decision.Key.ID); refusal != nil {
			return Output{Peer: &peer.Reply{Refusal: refusal}}
		}
	} else if !h.mayEndOn(decision, vouched) {
		if h.pledge == nil {
			l.record(&Entry{Kind: KindPledge, Time: now.UnixMicro(), Pledge: decision})
		}
		l.propose(now, h)
		return Output{Peer: &peer.Reply{Busy: true}}
	}
	e := &Entry{Kind: KindFinish, Time: now.UnixMicro(), Account: decision.Key.Account, Decision: decision}
	err := l.judgeFinish(e)
	if err != nil {
		l.fail(err)
		return Output{Entry: e}
	}
	l.record(e)
	return Output{Entry: e}
}

// mayEndOn reports whether the hold can follow a decision with no inquiry.
func (h *openHold) mayEndOn(decision *peer.Decision, vouched uuid.UUID) bool {
	attempt := h.entry.Hold.Attempt.UUID
	return vouched == attempt || decision.Commits(attempt) && h.pledge == nil
}

func (l *Ledger) applyPledge(e *Entry) error {
	h := l.holds.byKey[e.Pledge.Key]
	if h == nil || l.committing(e.Pledge) != nil {
		return errors.New("a pledge and the open holds disagree")
	}
	h.pledge = e
	return nil
}

// committing returns the hold that a decision commits here, or nil.
func (l *Ledger) committing(decision *peer.Decision) *openHold {
	if h := l.holds.byKey[decision.Key]; h != nil && decision.Commits(h.entry.Hold.Attempt.UUID) {
		return h
	}
	return nil
}

// judgeFinish fills in the result of a commit. An error is a broken promise.
func (l *Ledger) judgeFinish(e *Entry) error {
	h := l.committing(e.Decision)
	if h == nil {
		return nil
	}
	e.Seq, e.Op, e.Delta = l.seq+1, h.entry.Hold.Leg, l.listing.Zero()
	if !h.carry.AllZero() {
		e.Carry = h.carry
	}
	if e.Op == nil {
		return nil
	}
	return l.rules.judgeCommit(e, h.entry)
}

func (l *Ledger) applyFinish(e *Entry, at Location) error {
	key := e.Decision.Key
	if (l.committing(e.Decision) != nil) != (e.Seq != 0) {
		return errors.New("a commit and the open holds disagree")
	}
	if h := l.holds.byKey[key]; h != nil {
		l.dropHold(h)
	}
	l.remember(workflowID, key.Account, key.ID, e.Decision.Digest, at)
	if e.Seq == 0 {
		return nil
	}
	// The carry and the leg may each pay for the other, so only their sum is checked.
	l.flows.Carried.Add(e.Carry)
	l.edit(e.Account).Holdings.Add(e.Carry)
	if e.Op != nil {
		return l.applyOperation(e)
	}
	return checkRange(e.Account, &l.listing, l.free(e.Account))
}

// sweep applies many decisions. Its reply is Busy if one of them could not be.
func (l *Ledger) sweep(now time.Time, decisions []peer.Decision) *peer.Reply {
	reply := new(peer.Reply)
	for i := range decisions {
		out := l.finish(now, &decisions[i], uuid.Nil)
		if out.Peer != nil && out.Peer.Busy {
			reply = out.Peer
		}
	}
	return reply
}
