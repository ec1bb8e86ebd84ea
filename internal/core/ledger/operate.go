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
	now = rounded(now)
	l.Advance(now)
	answered := l.tryOperation(now, &w, l.queue.operations[account] > 0)
	if answered {
		return
	}
	queued := l.queue.push(w)
	if queued {
		return
	}
	refusal := l.overloaded()
	if l.Knows(account, op.ID) {
		refusal = messages.ErrPending.Errorf("it is waiting in %s for holds to end; send the same id again to learn the outcome", l.listing.Title())
	}
	l.Refuse(to, op.ID, refusal)
}

// tryOperation answers an operation, unless it must wait. One that is behind
// another of its account is answered only if it cannot be executed anyway.
func (l *Ledger) tryOperation(now time.Time, w *waiter, behind bool) (answered bool) {
	if out, settled := l.answerByID(now, w); settled {
		l.batches.send(out)
		return true
	}
	if behind {
		return false
	}
	e := &Entry{Kind: KindOperation, Time: now.UnixMicro(), Account: w.account, Op: w.op, Digest: w.digest}
	l.judge(e)
	if e.Refusal == mustWait {
		return false
	}
	if e.Refusal != nil {
		l.advise(e)
	}
	if e.Refusal != nil && w.op.ID == "" {
		l.Refuse(w.to, "", e.Refusal)
		return true
	}
	if e.Refusal != nil && l.format > 1 {
		e.abridge()
	}
	l.record(e)
	l.Advance(now) // what it makes due, such as refunds, is stored before it is answered
	l.batches.send(Output{To: w.to, Entry: e})
	return true
}

// answerByID returns the answer to an operation whose id alone settles it.
func (l *Ledger) answerByID(now time.Time, w *waiter) (out Output, settled bool) {
	if w.op.ID == "" {
		return Output{}, false
	}
	var refusal *messages.Error
	switch first, repeat := l.findID(w.key); {
	case repeat && first.digest == w.digest:
		return Output{To: w.to, Recall: first.at}, true
	case repeat:
		refusal = messages.ErrIDConflict.Errorf("id: %s already used it in %s for an operation with other content", w.account, l.listing.Title())
	default:
		refusal = l.checkNewID(now, operationID, w.account, w.op.ID)
	}
	if refusal == nil {
		return Output{}, false
	}
	return Output{To: w.to, Refusal: &messages.Refusal{ID: w.op.ID, Error: refusal}}, true
}

// judge gives an operation's entry its result or its refusal, which may be
// mustWait, and changes nothing else.
func (l *Ledger) judge(e *Entry) {
	refusal := l.judgeByRow(e)
	if refusal != nil {
		*e = Entry{Kind: e.Kind, Time: e.Time, Account: e.Account, Op: e.Op, Digest: e.Digest, Refusal: refusal}
		return
	}
	e.Seq = l.seq + 1
	if e.Delta == nil {
		e.Delta = l.listing.Zero()
	}
}

func (l *Ledger) judgeByRow(e *Entry) *messages.Error {
	if refusal := checkDeadline(timeOf(e.Time), e.Op.Deadline); refusal != nil {
		return refusal
	}
	row, refusal := l.rowOf(e.Op.Op)
	if refusal == nil && row.may != nil {
		refusal = row.may(e)
	}
	if refusal != nil {
		return refusal
	}
	if row.alone && l.Holds() > 0 {
		return mustWait
	}
	if refusal := row.judge(e); refusal != nil {
		return refusal
	}
	return l.checkNewName(e)
}

// rowOf refuses an operation that this kind of node does not take.
func (l *Ledger) rowOf(op messages.Op) (operation, *messages.Error) {
	row, known := l.rows[op]
	if !known {
		return row, messages.ErrBadRequest.Errorf("op: %s does not take %.40s", l.listing.Title(), op)
	}
	return row, nil
}

func (l *Ledger) advise(e *Entry) {
	if row := l.rows[e.Op.Op]; row.advise != nil && !l.config.Volatile {
		row.advise(e)
	}
}

func checkDeadline(now, deadline time.Time) *messages.Error {
	if deadline.IsZero() || now.Before(deadline) {
		return nil
	}
	return messages.ErrExpired.Errorf("deadline: %s has passed; it is %s", deadline.Format(time.RFC3339Nano), now.Format(time.RFC3339Nano))
}
