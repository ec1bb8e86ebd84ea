package ledger

import (
	"errors"

	"github.com/crosspool/crosspool/internal/core/pricing"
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

// judgeResume also reopens a pool that closed because its last share was burnt.
func (p *poolRules) judgeResume(e *Entry) *messages.Error {
	if p.ledger.format > 1 && p.settled == (stamp{}) {
		return nil
	}
	return p.judgeSetting(e)
}

func (p *poolRules) applyResume(*Entry) error {
	if p.pool.Status == messages.StatusClosed {
		p.pool.MinSupply = pricing.MinSupply // what its market file gave it is gone
	}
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

// judgeAdjust lets a write-down pass a floor, since the capacity is gone either way.
func (p *poolRules) judgeAdjust(e *Entry) (refusal *messages.Error) {
	e.Delta, refusal = p.pool.Adjustment(e.Op)
	if refusal == nil && p.ledger.format == 1 {
		return p.pool.CheckFloors(p.pool.Point, e.Delta)
	}
	return refusal
}

func (p *poolRules) applyAdjust(e *Entry) error {
	p.ledger.flows.Adjusted.Add(e.Delta)
	return p.move(e, nil)
}
