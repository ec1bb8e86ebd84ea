package ledger

import (
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

func (p *poolRules) judgeTrade(e *Entry) *messages.Error {
	_, result, refusal := p.pool.Judge(timeOf(e.Time), e.Op)
	if refusal != nil {
		return refusal
	}
	gain := p.ledger.gain(result.Delta)
	if refusal := p.ledger.checkFunds(e.Account, gain, gain); refusal != nil {
		return refusal
	}
	if !p.bands.admits(&p.pool, result.Delta, result.Delta) {
		return mustWait
	}
	e.setResult(&result)
	return nil
}

func (e *Entry) setResult(result *pricing.Result) {
	e.Delta, e.Impact = result.Delta, result.Impact()
	if fees := result.Fees(); !fees.AllZero() {
		e.Fees = fees
	}
}

func (p *poolRules) applyTrade(e *Entry) error {
	err := p.ledger.credit(e.Account, p.ledger.gain(e.Delta))
	if err != nil {
		return err
	}
	return p.move(e, p.pool.Traded(e.Delta))
}

// move changes the reserves and the supply by the entry's Delta.
func (p *poolRules) move(e *Entry, traded pricing.Vector) error {
	pool := &p.pool
	pool.Point.Add(e.Delta)
	if pool.Point.Shares().IsZero() {
		pool.Status = messages.StatusClosed
	} else if pool.Status == messages.StatusEmpty {
		pool.Status = messages.StatusOpen
	}
	if err := checkRange("the pool", &pool.Listing, pool.Point); err != nil {
		return err
	}
	if !p.ledger.config.Volatile {
		p.series.Record(timeOf(e.Time), pool.Point.Tokens(), traded.Tokens(), e.Fees.Tokens())
	}
	return nil
}

func (p *poolRules) judgeTransfer(e *Entry) *messages.Error {
	if e.Op.Booking != 0 {
		return messages.ErrBadRequest.Errorf("booking: %s is a pool, and only a calendar has bookings", p.pool.Name)
	}
	return p.ledger.judgeTransfer(e)
}
