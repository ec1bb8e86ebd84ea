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
func (l *Ledger) refunds() iter.Seq2[uint32, pricing.Vector] {
	return func(yield func(uint32, pricing.Vector) bool) {
		reserves := make([]*big.Int, len(l.pool.Tokens))
		for i := range reserves {
			reserves[i] = l.pool.Point[i].Units()
		}
		supply, owned, scratch := l.pool.Point.Shares().Units(), new(big.Int), new(big.Int)
		paid := l.pool.Zero()
		for place, a := range l.accounts.list {
			shares := a.Holdings.Shares()
			if shares.IsZero() || supply.Sign() == 0 {
				continue
			}
			owned.Add(owned, shares.Units())
			refund := l.pool.Zero()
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
func (l *Ledger) judgeSettle(e *Entry) *messages.Error {
	for place, refund := range l.refunds() {
		gain := refund.Gain()
		if refusal := l.checkFunds(l.accounts.list[place].Name, gain, gain); refusal != nil {
			return refusal
		}
	}
	e.Delta = l.pool.Point.Neg()
	return nil
}

func (l *Ledger) applySettle(e *Entry) error {
	if l.Holds() > 0 || !l.pool.Point.Plus(e.Delta).AllZero() {
		return errors.New("a settlement leaves something in the pool")
	}
	for place, refund := range l.refunds() {
		owner := l.accounts.edit(place)
		owner.Refund = refund
		if err := l.credit(owner.Name, refund.Gain()); err != nil {
			return err
		}
	}
	l.settled = stamp{Seq: e.Seq, Time: e.Time}
	err := l.move(e, nil)
	l.pool.Status = messages.StatusClosed
	return err
}
