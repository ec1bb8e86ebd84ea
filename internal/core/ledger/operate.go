package ledger

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Operate takes a normalized operation, which must not be modified afterwards.
// Its answer comes in a later batch if it has to wait for holds to end.
func (l *Ledger) Operate(now time.Time, to, account string, op *messages.Operation) {
	if s := l.Begin(now, to, account, op); s != nil {
		s.Run()
		l.Conclude(now, s)
	}
}

// Begin is Operate, except for a trade that is too large. It then does nothing,
// and returns a search. Run that and pass it to Conclude, before the account's
// next operation.
func (l *Ledger) Begin(now time.Time, to, account string, op *messages.Operation) *Search {
	w := waiter{to: to, account: account, op: op, mayLeave: true}
	if op.ID != "" {
		w.key, w.digest = keyOf(operationID, account, op.ID), codec.OperationDigest(op)
	}
	l.take(now, &w)
	if w.search != nil {
		w.search.waiter = w
	}
	return w.search
}

// Conclude judges the operation of a search afresh. If it is refused as before,
// the refusal names what the search found.
func (l *Ledger) Conclude(now time.Time, s *Search) {
	w := s.waiter
	w.mayLeave = false
	l.take(now, &w)
}

// take answers an operation or queues it, unless it leaves for a search.
func (l *Ledger) take(now time.Time, w *waiter) {
	now = rounded(now)
	l.Advance(now)
	taken := l.tryOperation(now, w, l.queue.operations.Of(w.account) > 0)
	if taken {
		return
	}
	w.mayLeave, w.search = false, nil
	queued := l.queue.join(*w)
	if queued {
		return
	}
	refusal := l.overloaded()
	if l.Knows(w.account, w.op.ID) {
		refusal = messages.ErrPending.Errorf("it is waiting in %s for holds to end; send the same id again to learn the outcome", l.listing.Title())
	}
	l.Refuse(w.to, w.op.ID, refusal)
}

// tryOperation answers an operation or gives it a search, unless it must wait. One
// that is behind another of its account is answered only if it cannot be executed anyway.
func (l *Ledger) tryOperation(now time.Time, w *waiter, behind bool) (taken bool) {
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
		l.advise(e, w)
	}
	if w.mayLeave && w.search != nil {
		return true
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
		return Output{To: w.to, Account: w.account, Recall: first.at}, true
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

// advise adds the largest trade that would pass to a refusal, or gives the waiter
// a search for it.
func (l *Ledger) advise(e *Entry, w *waiter) {
	switch search := l.rows[e.Op.Op].search; {
	case search == nil:
	case w.mayLeave:
		w.search = search(e)
	case w.search == nil:
		l.runRationed(search(e), e.Account)
	case w.search.refusal.Code == e.Refusal.Code:
		pricing.SetLargest(e.Refusal, w.search.refusal.Largest)
	}
}

func checkDeadline(now, deadline time.Time) *messages.Error {
	if deadline.IsZero() || now.Before(deadline) {
		return nil
	}
	return messages.ErrExpired.Errorf("deadline: %s has passed; it is %s", deadline.Format(time.RFC3339Nano), now.Format(time.RFC3339Nano))
}
