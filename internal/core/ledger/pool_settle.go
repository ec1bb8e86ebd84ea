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
// An owner whose balance has no room is passed over, and keeps its shares: else
// anyone could block the settlement with a gift.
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
			next := new(big.Int).Add(owned, shares.Units())
			refund := p.pool.Zero()
			for i, reserve := range reserves {
				soFar := messages.AmountOfUnits(scratch.Quo(scratch.Mul(reserve, next), supply))
				refund[i] = paid[i].Sub(soFar)
			}
			refund[len(reserves)] = shares.Neg()
			if gain := refund.Gain(); p.ledger.checkFunds(a.Name, gain, gain) != nil {
				continue
			}
			owned = next
			paid.Sub(refund)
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
	e.Delta = p.pool.Zero()
	for _, refund := range p.refunds() {
		e.Delta.Add(refund)
	}
	if p.ledger.format == 1 && !p.pool.Point.Plus(e.Delta).AllZero() {
		return messages.ErrTooLarge.Errorf("a refund would take a balance to 10^18")
	}
	return nil
}

func (p *poolRules) applySettle(e *Entry) error {
	paid := p.pool.Zero()
	for place, refund := range p.refunds() {
		paid.Add(refund)
		owner := p.ledger.accounts.edit(place)
		owner.Refund = refund
		err := p.ledger.credit(owner.Name, refund.Gain())
		if err != nil {
			return err
		}
	}
	if p.ledger.Holds() > 0 || !paid.Equal(e.Delta) {
		return errors.New("a settlement is not the sum of its refunds")
	}
	if !p.pool.Point.Plus(paid).AllZero() {
		p.ledger.genesis.Locks, p.pool.Locks = nil, nil // nothing may keep in those who were passed over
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
