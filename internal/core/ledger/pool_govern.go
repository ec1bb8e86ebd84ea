package ledger

import (
	"errors"

	"github.com/crosspool/crosspool/messages"
)

func (p *poolRules) onlyGovernor(e *Entry) *messages.Error {
	switch governor := p.ledger.genesis.Governor; {
	case governor == "":
		return messages.ErrNotPermitted.Errorf("pool %s has no governor, so nobody may %s", p.pool.Name, e.Op.Op)
	case governor != e.Account:
		return messages.ErrNotPermitted.Errorf("pool %s is governed by %s, not by %s", p.pool.Name, governor, e.Account)
	}
	return nil
}

// judgeSetting judges an operation that changes a rule and moves nothing. Pausing
// a paused pool and resuming an open one succeed, and change nothing.
func (p *poolRules) judgeSetting(*Entry) *messages.Error { return p.pool.CheckNotClosed() }

func (p *poolRules) applyPause(*Entry) error {
	p.pool.Status = messages.StatusPaused
	return nil
}

func (p *poolRules) applyResume(*Entry) error {
	p.open()
	return nil
}

func (p *poolRules) applySetFee(e *Entry) (err error) {
	if e.Op.Fee == nil {
		return errors.New("set_fee has no fee")
	}
	p.ledger.genesis.Fee = *e.Op.Fee
	p.pool.Curve, err = p.ledger.genesis.Curve()
	return err
}

func (p *poolRules) judgeSetLocks(e *Entry) *messages.Error {
	if refusal := p.pool.CheckNotClosed(); refusal != nil {
		return refusal
	}
	for _, lock := range e.Op.Locks {
		for _, token := range lock.Tokens {
			if _, refusal := p.pool.Index("locks", token); refusal != nil {
				return refusal
			}
		}
	}
	return nil
}

func (p *poolRules) applySetLocks(e *Entry) error {
	p.ledger.genesis.Locks, p.pool.Locks = e.Op.Locks, e.Op.Locks
	return nil
}

func (p *poolRules) judgeAdjust(e *Entry) *messages.Error {
	if refusal := p.pool.CheckNotClosed(); refusal != nil {
		return refusal
	}
	if p.pool.Point.AllZero() {
		return messages.ErrInsufficientReserve.Errorf("pool %s is empty, and has no reserve to adjust", p.pool.Name)
	}
	for i, change := range e.Delta.Tokens() {
		reserve, token := p.pool.Point[i], p.pool.Tokens[i]
		switch after := reserve.Add(change); {
		case after.Sign() <= 0:
			return messages.ErrInsufficientReserve.Errorf("%s: would take %s of a reserve of %s; some must be left, or else settle the pool", token, change.Neg(), reserve)
		case !after.InRange():
			return messages.ErrTooLarge.Errorf("%s: %s more would take the reserve of %s to 10^18", token, change, reserve)
		}
	}
	return p.pool.CheckFloors(p.pool.Point, e.Delta)
}

func (p *poolRules) applyAdjust(e *Entry) error {
	p.ledger.flows.Adjusted.Add(e.Delta)
	return p.move(e, nil)
}
