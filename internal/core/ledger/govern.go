package ledger

import (
	"github.com/crosspool/crosspool/messages"
)

// checkAuthority refuses an adjust by anyone but the issuer, and governance by
// anyone but the governor. It comes before the wait for holds, since a request
// that waits keeps new holds out.
func (l *Ledger) checkAuthority(e *Entry) (refusal *messages.Error) {
	if e.Delta, refusal = l.pool.Vector("amounts", e.Op.Amounts); refusal != nil {
		return refusal
	}
	switch governor := l.genesis.Governor; {
	case e.Op.Op == messages.OpAdjust:
		return l.checkIssuer(e.Account, e.Delta)
	case governor == "":
		return messages.ErrNotPermitted.Errorf("pool %s has no governor, so nobody may %s", l.pool.Name, e.Op.Op)
	case governor != e.Account:
		return messages.ErrNotPermitted.Errorf("pool %s is governed by %s, not by %s", l.pool.Name, governor, e.Account)
	}
	return nil
}

// judgeGovernance judges what checkAuthority passed, on a pool with no holds.
// Pausing a paused pool and resuming an open one succeed, and change nothing.
func (l *Ledger) judgeGovernance(e *Entry) *messages.Error {
	if refusal := l.pool.CheckNotClosed(); refusal != nil {
		return refusal
	}
	switch e.Op.Op {
	case messages.OpAdjust:
		return l.judgeAdjust(e)
	case messages.OpSettle:
		return l.judgeSettle(e)
	}
	for _, lock := range e.Op.Locks {
		for _, token := range lock.Tokens {
			if _, refusal := l.pool.Index("locks", token); refusal != nil {
				return refusal
			}
		}
	}
	return nil
}

func (l *Ledger) judgeAdjust(e *Entry) *messages.Error {
	if l.pool.Point.AllZero() {
		return messages.ErrInsufficientReserve.Errorf("pool %s is empty, and has no reserve to adjust", l.pool.Name)
	}
	for i, change := range e.Delta.Tokens() {
		reserve, token := l.pool.Point[i], l.pool.Tokens[i]
		switch after := reserve.Add(change); {
		case after.Sign() <= 0:
			return messages.ErrInsufficientReserve.Errorf("%s: would take %s of a reserve of %s; some must be left, or else settle the pool", token, change.Neg(), reserve)
		case !after.InRange():
			return messages.ErrTooLarge.Errorf("%s: %s more would take the reserve of %s to 10^18", token, change, reserve)
		}
	}
	return l.pool.CheckFloors(l.pool.Point, e.Delta)
}

// applyRule applies the operations that change a rule and move nothing.
func (l *Ledger) applyRule(op *messages.Operation) (err error) {
	switch op.Op {
	case messages.OpSetLocks:
		l.genesis.Locks, l.pool.Locks = op.Locks, op.Locks
	case messages.OpSetFee:
		l.genesis.Fee = *op.Fee
		l.pool.Curve, err = l.genesis.Curve()
	case messages.OpPause:
		l.pool.Status = messages.StatusPaused
	case messages.OpResume:
		if l.pool.Status = messages.StatusOpen; l.pool.Point.AllZero() {
			l.pool.Status = messages.StatusEmpty
		}
	}
	return err
}
