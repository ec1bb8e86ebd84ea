package ledger

import (
	"cmp"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// This file judges the operations that move free balances and leave the
// reserves alone.

func (l *Ledger) judgeTransfer(e *Entry) (refusal *messages.Error) {
	if e.Op.To == e.Account {
		return messages.ErrBadRequest.Errorf("to: is %s, the sender", e.Account)
	}
	if e.Delta, refusal = l.pool.Vector("amounts", e.Op.Amounts); refusal != nil {
		return refusal
	}
	if e.Op.Shares != nil {
		e.Delta[len(e.Delta)-1] = *e.Op.Shares
	}
	return cmp.Or(l.checkPays(e.Account, e.Delta), l.checkFunds(e.Op.To, e.Delta, e.Delta))
}

func (l *Ledger) judgeIssue(e *Entry) (refusal *messages.Error) {
	if e.Delta, refusal = l.pool.Vector("amounts", e.Op.Amounts); refusal != nil {
		return refusal
	}
	return cmp.Or(l.checkIssuer(e.Account, e.Delta), l.pool.CheckNotClosed(), l.checkFunds(cmp.Or(e.Op.To, e.Account), e.Delta, e.Delta))
}

func (l *Ledger) judgeRedeem(e *Entry) (refusal *messages.Error) {
	if e.Delta, refusal = l.pool.Vector("amounts", e.Op.Amounts); refusal != nil {
		return refusal
	}
	return l.checkPays(e.Account, e.Delta)
}

func (l *Ledger) checkPays(name string, amounts pricing.Vector) *messages.Error {
	change := amounts.Neg()
	return l.checkFunds(name, change, change)
}

// checkIssuer refuses unless the account issues every token that is not zero.
func (l *Ledger) checkIssuer(name string, amounts pricing.Vector) *messages.Error {
	for i, token := range l.genesis.Tokens {
		if !amounts[i].IsZero() && token.Issuer != name {
			return messages.ErrNotPermitted.Errorf("%s is issued by %s, not by %s", token.Token, cmp.Or(token.Issuer, "no account"), name)
		}
	}
	return nil
}
