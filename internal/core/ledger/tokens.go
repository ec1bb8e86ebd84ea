package ledger

import (
	"cmp"
	"errors"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// These operations move free balances and leave the reserves alone, so they are
// the same for every kind of node.

func (l *Ledger) judgeTransfer(e *Entry) (refusal *messages.Error) {
	if refusal := checkRecipient(e); refusal != nil {
		return refusal
	}
	if e.Delta, refusal = l.listing.Vector("amounts", e.Op.Amounts); refusal != nil {
		return refusal
	}
	if e.Op.Shares != nil {
		e.Delta[len(e.Delta)-1] = *e.Op.Shares
	}
	return cmp.Or(l.checkPays(e.Account, e.Delta), l.checkFunds(e.Op.To, e.Delta, e.Delta))
}

func checkRecipient(e *Entry) *messages.Error {
	if e.Op.To == e.Account {
		return messages.ErrBadRequest.Errorf("to: is %s, the sender", e.Account)
	}
	return nil
}

func (l *Ledger) applyTransfer(e *Entry) error {
	return errors.Join(l.credit(e.Account, e.Delta.Neg()), l.credit(e.Op.To, e.Delta))
}

func (l *Ledger) judgeIssue(e *Entry) *messages.Error {
	return cmp.Or(l.rules.checkArrival(e.Delta), l.checkFunds(cmp.Or(e.Op.To, e.Account), e.Delta, e.Delta))
}

func (l *Ledger) applyIssue(e *Entry) error {
	l.flows.Issued.Add(e.Delta)
	return l.credit(e.recipient(), e.Delta)
}

func (l *Ledger) judgeRedeem(e *Entry) (refusal *messages.Error) {
	if e.Delta, refusal = l.listing.Vector("amounts", e.Op.Amounts); refusal != nil {
		return refusal
	}
	return l.checkPays(e.Account, e.Delta)
}

func (l *Ledger) applyRedeem(e *Entry) error {
	l.flows.Redeemed.Add(e.Delta)
	return l.credit(e.Account, e.Delta.Neg())
}

func (l *Ledger) checkPays(name string, amounts pricing.Vector) *messages.Error {
	change := amounts.Neg()
	return l.checkFunds(name, change, change)
}

// onlyIssuer reads the operation's amounts into Delta, and refuses unless the
// account issues every one of those tokens.
func (l *Ledger) onlyIssuer(e *Entry) (refusal *messages.Error) {
	if e.Delta, refusal = l.listing.Vector("amounts", e.Op.Amounts); refusal != nil {
		return refusal
	}
	for i, token := range l.genesis.Tokens {
		named := !e.Delta[i].IsZero() || !e.Op.Percent[token.Token].IsZero()
		if named && token.Issuer != e.Account {
			return messages.ErrNotPermitted.Errorf("%s is issued by %s, not by %s", token.Token, cmp.Or(token.Issuer, "no account"), e.Account)
		}
	}
	return nil
}
