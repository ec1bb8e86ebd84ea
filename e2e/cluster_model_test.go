//go:build unix && slow

package e2e

import (
	"maps"
	"slices"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// poolModel is a pool that does one thing at a time, and never fails. It shares
// the pricing with the real one, and nothing of its ledger. It is not modified.
type poolModel struct {
	state    messages.State
	accounts map[string]messages.Holdings
}

// visit is what one exchange did in one pool. A workflow makes one for each leg.
type visit struct {
	account string
	op      *messages.Operation
	carried messages.Amounts
	answer
}

func newPoolModel(genesis messages.Genesis) *poolModel {
	m := &poolModel{
		state:    messages.State{Pool: genesis.Pool, Status: messages.StatusOpen, Fee: genesis.Fee, DepositFee: genesis.DepositFee},
		accounts: map[string]messages.Holdings{},
	}
	for _, token := range genesis.Tokens {
		m.state.Tokens = append(m.state.Tokens, messages.TokenState{Token: token.Token, Weight: token.Weight, Reserve: token.Reserve})
	}
	for account, balances := range genesis.Balances {
		m.accounts[account] = messages.Holdings{Amounts: balances, Shares: genesis.Shares[account]}
		m.state.Shares = m.state.Shares.Add(genesis.Shares[account])
	}
	return m
}

// step returns the pool after a visit, or nil if it would have answered otherwise.
func (m *poolModel) step(v *visit) *poolModel {
	var agrees bool
	switch {
	case v.State != nil:
		agrees = v.State.Seq == m.state.Seq && v.State.Shares.Cmp(m.state.Shares) == 0 &&
			slices.EqualFunc(v.State.Tokens, m.state.Tokens, func(a, b messages.TokenState) bool { return a.Reserve.Cmp(b.Reserve) == 0 })
	case v.Holdings != nil:
		free, held := messages.Holdings{Amounts: v.Holdings.Balances, Shares: v.Holdings.Shares}, messages.Holdings{Amounts: v.Holdings.Held, Shares: v.Holdings.HeldShares}
		agrees = v.Holdings.Seq == m.state.Seq && jsonOf(plus(free, held)) == jsonOf(m.accounts[v.account])
	case v.Refusal != nil:
		agrees = v.Refusal.Code == messages.ErrInsufficientFunds && v.op.Op == messages.OpTransfer && m.transfer(v) == nil
	case v.Receipts[0].Seq != m.state.Seq+1:
	case v.op.Op == messages.OpTransfer:
		return m.transfer(v)
	default:
		return m.trade(v)
	}
	if agrees {
		return m
	}
	return nil
}

func (m *poolModel) next() *poolModel {
	next := &poolModel{m.state, maps.Clone(m.accounts)}
	next.state.Seq, next.state.Tokens = m.state.Seq+1, slices.Clone(m.state.Tokens)
	return next
}

// credit reports whether the account can bear the change.
func (m *poolModel) credit(account string, change messages.Holdings) bool {
	after := plus(m.accounts[account], change)
	m.accounts[account] = after
	return after.Shares.Sign() >= 0 && !slices.ContainsFunc(after.Amounts.Tokens(), func(token string) bool { return after.Amounts[token].Sign() < 0 })
}

func negated(amounts messages.Amounts) messages.Amounts {
	negative := messages.Amounts{}
	for token, amount := range amounts {
		negative[token] = amount.Neg()
	}
	return negative
}

func (m *poolModel) transfer(v *visit) *poolModel {
	next := m.next()
	if next.credit(v.account, messages.Holdings{Amounts: negated(v.op.Amounts)}) && next.credit(v.op.To, messages.Holdings{Amounts: v.op.Amounts}) {
		return next
	}
	return nil
}

func (m *poolModel) trade(v *visit) *poolModel {
	pool, err := pricing.FromState(&m.state)
	if err != nil {
		panic(err)
	}
	got := v.Receipts[0]
	want, refusal := pool.Quote(got.Time, v.op, false)
	if refusal != nil || jsonOf(got.Amounts) != jsonOf(want.Amounts) || got.Shares.Cmp(want.Shares) != 0 {
		return nil
	}
	next := m.next()
	for i, token := range next.state.Tokens {
		next.state.Tokens[i].Reserve = token.Reserve.Add(want.Amounts[token.Token])
	}
	next.state.Shares = next.state.Shares.Add(want.Shares)
	if next.credit(v.account, plus(messages.Holdings{Amounts: negated(want.Amounts), Shares: want.Shares}, messages.Holdings{Amounts: v.carried})) {
		return next
	}
	return nil
}

// historyOf returns the traffic's visits to a pool, in the order of their answers.
// A refused workflow makes none, so any effect that it had breaks the history.
func (f *traffic) historyOf(pool string) (history []porcupine.Operation) {
	var origin time.Time
	for _, e := range f.answered {
		v := &visit{account: e.account, op: e.op, answer: e.answer}
		if isCommitted(e) {
			v = legOf(e, pool)
		} else if e.pool != pool {
			continue
		}
		if origin.IsZero() {
			origin = e.sent
		}
		history = append(history, porcupine.Operation{Input: v, Call: int64(e.sent.Sub(origin)), Return: int64(e.received.Sub(origin))})
	}
	return history
}

func legOf(e *exchange, pool string) *visit {
	i := slices.Index(e.workflow.Pools(), pool)
	v := &visit{account: e.account, op: &e.workflow.Legs[i].Operation, carried: messages.Amounts{}, answer: answer{Receipts: e.Receipts[i : i+1]}}
	for _, carry := range e.workflow.Carry {
		for token, amount := range carry.Amounts {
			switch pool {
			case carry.To:
				v.carried.Add(token, amount)
			case carry.From:
				v.carried.Add(token, amount.Neg())
			}
		}
	}
	return v
}

func linearizability(genesis messages.Genesis, history []porcupine.Operation) porcupine.CheckResult {
	return porcupine.CheckOperationsTimeout(porcupine.Model{
		Init: func() any { return newPoolModel(genesis) },
		Step: func(state, input, _ any) (bool, any) {
			next := state.(*poolModel).step(input.(*visit))
			return next != nil, next
		},
		// The checker compares states only after the same set of visits, and their
		// seqs allow those that change anything only one order.
		Equal: func(a, b any) bool { return a.(*poolModel).state.Seq == b.(*poolModel).state.Seq },
	}, history, patience)
}

// wantLinearizable checks each pool's history, and that the check can fail.
func (f *traffic) wantLinearizable() {
	f.Helper()
	for _, genesis := range f.file.Pools {
		history := f.historyOf(genesis.Pool)
		if got := linearizability(genesis, history); got != porcupine.Ok {
			f.Errorf("pool %s: got %s for its %d visits, want them linearizable", genesis.Pool, got, len(history))
		}
		f.Logf("pool %s: %d operations, legs and reads checked for linearizability", genesis.Pool, len(history))
	}
	genesis := f.file.Pools[0]
	for name, corrupt := range corruptions {
		if got := linearizability(genesis, corrupt(f.historyOf(genesis.Pool))); got != porcupine.Illegal {
			f.Errorf("got %s for a history with %s, want %s", got, name, porcupine.Illegal)
		}
	}
}

func firstSwap(history []porcupine.Operation) int {
	return slices.IndexFunc(history, func(o porcupine.Operation) bool {
		v := o.Input.(*visit)
		return v.op != nil && v.op.Op == messages.OpSwap
	})
}

var corruptions = map[string]func([]porcupine.Operation) []porcupine.Operation{
	"an operation that nobody was told of": func(history []porcupine.Operation) []porcupine.Operation {
		i := firstSwap(history)
		return slices.Delete(history, i, i+1)
	},
	"two operations in one place": func(history []porcupine.Operation) []porcupine.Operation {
		return append(history, history[firstSwap(history)])
	},
	"a swap that paid one unit more": func(history []porcupine.Operation) []porcupine.Operation {
		v := history[firstSwap(history)].Input.(*visit)
		v.Receipts = slices.Clone(v.Receipts)
		v.Receipts[0].Amounts = maps.Clone(v.Receipts[0].Amounts)
		v.Receipts[0].Amounts.Add(v.op.Buy, messages.MustAmount("-1e-18"))
		return history
	},
	"a stale read": func(history []porcupine.Operation) []porcupine.Operation {
		stale := history[slices.IndexFunc(history, func(o porcupine.Operation) bool { return o.Input.(*visit).State != nil })]
		stale.Call = history[len(history)/2].Return + 1
		stale.Return = stale.Call + 1
		return append(history, stale)
	},
}
