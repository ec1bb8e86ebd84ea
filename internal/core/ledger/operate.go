package ledger

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// Operate takes a normalized operation, which must not be modified afterwards.
// Its answer comes in a later batch if it has to wait for holds to end.
func (l *Ledger) Operate(now time.Time, to, account string, op *messages.Operation) {
	w := waiter{to: to, account: account, op: op}
	if op.ID != "" {
		w.key, w.digest = keyOf(operationID, account, op.ID), codec.OperationDigest(op)
	}
	switch {
	case l.tryOperation(rounded(now), &w, l.queue.operations[account] > 0), l.queue.push(w):
	case l.Knows(account, op.ID):
		l.Refuse(to, op.ID, messages.ErrPending.Errorf("it is waiting in pool %s for holds to end; send the same id again to learn the outcome", l.pool.Name))
	default:
		l.Refuse(to, op.ID, l.overloaded())
	}
}

// tryOperation answers an operation, unless it must wait. One that is behind
// another of its account is answered only if it cannot be executed anyway.
func (l *Ledger) tryOperation(now time.Time, w *waiter, behind bool) (answered bool) {
	if w.op.ID != "" && l.answerOldID(now, w) {
		return true
	}
	if behind {
		return false
	}
	e := &Entry{Kind: KindOperation, Time: now.UnixMicro(), Account: w.account, Op: w.op, Digest: w.digest}
	if !l.judge(e) {
		return false
	}
	if e.Refusal != nil && !l.config.Volatile {
		l.addLargest(now, w.account, w.op, e.Refusal)
	}
	if e.Refusal != nil && w.op.ID == "" {
		l.Refuse(w.to, "", e.Refusal)
		return true
	}
	l.record(e)
	l.batches.send(Output{To: w.to, Entry: e})
	return true
}

func (l *Ledger) answerOldID(now time.Time, w *waiter) (answered bool) {
	first, repeat := l.ids.find(w.key)
	switch {
	case repeat && first.digest == w.digest:
		l.batches.send(Output{To: w.to, Recall: first.at})
	case repeat:
		l.Refuse(w.to, w.op.ID, messages.ErrIDConflict.Errorf("id: %s already used it in pool %s for an operation with other content", w.account, l.pool.Name))
	default:
		refusal := l.checkNewID(now, operationID, w.account, w.op.ID)
		if refusal == nil {
			return false
		}
		l.Refuse(w.to, w.op.ID, refusal)
	}
	return true
}

// judge fills in the result of an operation's entry, and changes nothing else.
// It reports false if the operation must wait for holds to end.
func (l *Ledger) judge(e *Entry) (ready bool) {
	ready = true
	refusal := checkDeadline(timeOf(e.Time), e.Op.Deadline)
	switch {
	case refusal != nil:
	case e.Op.Op.IsTrade():
		if refusal = l.judgeTrade(e); refusal == nil {
			ready = l.holds.admits(&l.pool, e.Delta, e.Delta)
		}
	case e.Op.Op == messages.OpTransfer:
		refusal = l.judgeTransfer(e)
	case e.Op.Op == messages.OpIssue:
		refusal = l.judgeIssue(e)
	case e.Op.Op == messages.OpRedeem:
		refusal = l.judgeRedeem(e)
	default:
		// The rest change what holds were proved on.
		if refusal = l.checkAuthority(e); refusal == nil && l.Holds() > 0 {
			return false
		} else if refusal == nil {
			refusal = l.judgeGovernance(e)
		}
	}
	if e.Refusal = refusal; refusal != nil {
		e.Delta = nil
	} else {
		e.Seq = l.seq + 1
	}
	return ready
}

func checkDeadline(now, deadline time.Time) *messages.Error {
	if deadline.IsZero() || now.Before(deadline) {
		return nil
	}
	return messages.ErrExpired.Errorf("deadline: %s has passed; it is %s", deadline.Format(time.RFC3339Nano), now.Format(time.RFC3339Nano))
}

func (l *Ledger) judgeTrade(e *Entry) *messages.Error {
	_, result, refusal := l.pool.Judge(timeOf(e.Time), e.Op)
	if refusal != nil {
		return refusal
	}
	gain := l.gain(result.Delta)
	if refusal := l.checkFunds(e.Account, gain, gain); refusal != nil {
		return refusal
	}
	e.setResult(&result)
	return nil
}
