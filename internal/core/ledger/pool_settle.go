package ledger

import (
	"errors"
	"iter"
	"math/big"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// refunds yields each owner's place and its part of the reserves and supply,
// signed as the pool sees it.
//
// With C the shares of the owners so far, they get floor(B·C/P) between them.
// So each is within one unit of its exact part, and at C = P nothing is left.
func (p *poolRules) refunds() iter.Seq2[uint32, pricing.Vector] {
	return func(yield func(uint32, pricing.Vector) bool) {
		reserves := make([]*big.Int, len(p.pool.Tokens))
		for i := range reserves {
			reserves[i] = p.pool.Point[i].Units()
		}
		supply, owned, scratch := p.pool.Point.Shares().Units(), new(big.Int), new(big.Int)
		paid := p.pool.Zero()
		for place, a := range p.ledger.accounts.list {
			shares := a.Holdings.Shares()
			if shares.IsZero() || supply.Sign() == 0 {
				continue
			}
			owned.Add(owned, shares.Units())
			refund := p.pool.Zero()
			for i, reserve := range reserves {
				soFar := messages.AmountOfUnits(scratch.Quo(scratch.Mul(reserve, owned), supply))
				refund[i], paid[i] = paid[i].Sub(soFar), soFar
			}
			refund[len(reserves)] = shares.Neg()
			if !yield(uint32(place), refund) {
				return
			}
		}
	}
}

// judgeSettle records only the totals; applying the entry divides them.
func (p *poolRules) judgeSettle(e *Entry) *messages.Error {
	if refusal := p.pool.CheckNotClosed(); refusal != nil {
		return refusal
	}
	for place, refund := range p.refunds() {
		gain := refund.Gain()
		if refusal := p.ledger.checkFunds(p.ledger.accounts.list[place].Name, gain, gain); refusal != nil {
			return refusal
		}
	}
	e.Delta = p.pool.Point.Neg()
	return nil
}

func (p *poolRules) applySettle(e *Entry) error {
	if p.ledger.Holds() > 0 || !p.pool.Point.Plus(e.Delta).AllZero() {
		return errors.New("a settlement leaves something in the pool")
	}
	for place, refund := range p.refunds() {
		owner := p.ledger.accounts.edit(place)
		owner.Refund = refund
		err := p.ledger.credit(owner.Name, refund.Gain())
		if err != nil {
			return err
		}
	}
	p.settled = stamp{Seq: e.Seq, Time: e.Time}
	err := p.move(e, nil)
	p.pool.Status = messages.StatusClosed
	return err
}

// refundOf returns the receipt of an account's part of the settlement, or nil.
// It has no entry of its own.
func (l *Ledger) refundOf(a *account) *messages.Receipt {
	p, isPool := l.rules.(*poolRules)
	if !isPool || a.Refund == nil {
		return nil
	}
	return &messages.Receipt{
		OK: true, Pool: l.listing.Name, Account: a.Name, Op: messages.OpRefund, Seq: p.settled.Seq, Time: timeOf(p.settled.Time),
		Amounts: l.listing.Amounts(a.Refund), Shares: a.Refund.Shares(), Fees: messages.Amounts{},
	}
}
