package ledger

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
)

// finish applies a decision, once, and returns the answer. The pool remembers
// the decision even if it holds nothing, so that it never holds for that
// workflow afterwards; see [peer.Merge].
func (l *Ledger) finish(now time.Time, decision *peer.Decision, vouched uuid.UUID) Output {
	if ended, known := l.ids.find(keyOf(workflowID, decision.Key.Account, decision.Key.ID)); known {
		return Output{Recall: ended.at}
	}
	if h := l.holds.byKey[decision.Key]; h == nil {
		// The pool may have forgotten another ending, which this one must not
		// replace. It will never hold for such an id, so nothing need be recorded.
		if refusal := l.checkForgotten(workflowID, decision.Key.Account, decision.Key.ID); refusal != nil {
			return Output{Peer: &peer.Reply{Refusal: refusal}}
		}
	} else if l.committing(decision) == nil && h.entry.Hold.Attempt.UUID != vouched {
		l.propose(now, h)
		return Output{Peer: &peer.Reply{Busy: true}}
	}
	e := &Entry{Kind: KindFinish, Time: now.UnixMicro(), Account: decision.Key.Account, Decision: decision}
	if err := l.judgeFinish(e); err != nil {
		l.fail(err)
		return Output{Entry: e}
	}
	l.record(e)
	return Output{Entry: e}
}

// committing returns the hold that a decision commits here, or nil.
func (l *Ledger) committing(decision *peer.Decision) *hold {
	if h := l.holds.byKey[decision.Key]; h != nil && decision.Commits(h.entry.Hold.Attempt.UUID) {
		return h
	}
	return nil
}

// judgeFinish prices a committed leg on the reserves of this moment. No rule
// applies any more: the hold has promised. An error is a broken promise.
func (l *Ledger) judgeFinish(e *Entry) error {
	h := l.committing(e.Decision)
	if h == nil {
		return nil
	}
	e.Seq, e.Op, e.Delta = l.seq+1, h.entry.Hold.Leg, l.pool.Zero()
	if !h.carry.AllZero() {
		e.Carry = h.carry
	}
	if e.Op == nil {
		return nil
	}
	trade, refusal := l.pool.Resolve(e.Op)
	if refusal != nil {
		return fmt.Errorf("a held leg cannot be read: %w", refusal)
	}
	result, refusal := l.pool.Price(trade, l.pool.Point)
	if refusal != nil {
		return fmt.Errorf("a held leg fails: %w", refusal)
	}
	t := h.entry.Terms
	for i, change := range result.Delta {
		if change.Cmp(t.Least[i]) < 0 || change.Cmp(t.Most[i]) > 0 {
			return fmt.Errorf("a held leg moves %s %s, outside the promised %s to %s", change, l.pool.Label(i), t.Least[i], t.Most[i])
		}
	}
	e.setResult(&result)
	return nil
}

func (l *Ledger) applyFinish(e *Entry, at Location) error {
	key := e.Decision.Key
	if (l.committing(e.Decision) != nil) != (e.Seq != 0) {
		return errors.New("a commit and the open holds disagree")
	}
	if h := l.holds.byKey[key]; h != nil {
		l.holds.remove(h)
	}
	l.remember(workflowID, key.Account, key.ID, e.Decision.Digest, at)
	if e.Seq == 0 {
		return nil
	}
	return l.applyTrade(e)
}
