package ledger

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// The queries in this file see entries that may not be stored yet. Pass what
// they return to [Ledger.Send], which holds it back until those are.

// State returns the node's public state.
func (l *Ledger) State(now time.Time) *messages.State {
	point := l.Point()
	state := &messages.State{
		OK: true, Pool: l.listing.Name, Seq: l.seq, Time: rounded(now), Quote: l.genesis.Quote,
		Shares: point.Shares(), Holds: l.Holds(), Accounts: l.config.Accounts,
	}
	for i, token := range l.genesis.Tokens {
		state.Tokens = append(state.Tokens, messages.TokenState{Token: token.Token, Weight: token.Weight, Unit: token.Unit, Reserve: point[i]})
	}
	l.rules.describe(state)
	return state
}

// Heartbeat sends the state to its subscribers, once all that it shows is stored.
func (l *Ledger) Heartbeat(now time.Time) { l.Send(l.rules.heartbeat(now)) }

// Quote returns the receipt that a normalized leg would get now, funds aside.
// [Ledger.QuoteSearch] completes its refusal.
func (l *Ledger) Quote(now time.Time, request *messages.QuoteRequest) (messages.Receipt, *messages.Error) {
	now = rounded(now)
	if refusal := checkDeadline(now, request.Deadline); refusal != nil {
		return messages.Receipt{}, refusal
	}
	if _, refusal := l.rowOf(request.Op); refusal != nil {
		return messages.Receipt{}, refusal
	}
	receipt, refusal := l.rules.quote(now, request)
	receipt.Seq = l.seq
	return receipt, refusal
}

// Account returns what an account has in the node.
func (l *Ledger) Account(name string) *messages.Account {
	holdings, free := l.holdings(name), l.free(name)
	held := holdings.Plus(free.Neg())
	account := &messages.Account{
		OK: true, Pool: l.listing.Name, Account: name, Seq: l.seq,
		Balances: l.listing.Amounts(free), Shares: free.Shares(),
		Held: l.listing.Amounts(held), HeldShares: held.Shares(),
	}
	l.rules.describeAccount(account)
	return account
}

// Point returns the reserves and the supply, or nil before the genesis. The
// caller must not modify them.
func (l *Ledger) Point() pricing.Vector {
	if l.rules == nil {
		return nil
	}
	return l.rules.reserves()
}
