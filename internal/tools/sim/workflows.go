package sim

import (
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// This file makes up workflows.

// shape says what a workflow was made to try.
type shape int

const (
	assorted shape = iota
	opposed
	cyclic
	misdated
)

func (w *world) blankWorkflow() *messages.Workflow {
	flow := &messages.Workflow{ID: w.newID()}
	if w.chance(0.4) {
		flow.Slippage = new(w.ratio(pick(w, "0", "0.01%", "5%", "50%", "99%")))
	}
	if w.chance(0.08) {
		flow.Deadline = dawn.Add(w.now + w.between(0, pick(w, 10*time.Millisecond, 3*time.Second)))
	}
	return flow
}

// newAssorted returns legs of any form, and carries that may have no leg.
func (w *world) newAssorted(account string) *messages.Workflow {
	flow := w.blankWorkflow()
	for _, p := range some(w, pick(w, 0, 1, 1, 2, 2, 2, 3), w.pools) {
		flow.Legs = append(flow.Legs, messages.Leg{Pool: p.name, Operation: *p.books.newTrade(account)})
	}
	for len(flow.Legs)+len(flow.Carry) == 0 || w.chance(0.3) {
		ends := some(w, 2, w.pools)
		tokens := []string{pick(w, commonTokens...)}
		if w.chance(0.05) {
			tokens = otherTokens
		}
		flow.Carry = append(flow.Carry, messages.Carry{From: ends[0].name, To: ends[1].name, Amounts: w.parts(ends[0].books.holdings[account], tokens, w.size())})
	}
	return flow
}

// newRoute returns swaps along the pools, each carrying its least output on to
// the next. A cycle brings its first input back from the last pool, so it needs
// no funds if prices are far enough apart.
func (w *world) newRoute(pools []*pool, sell string, cycle bool) *messages.Workflow {
	flow, first := w.blankWorkflow(), sell
	stake := w.about(pools[0].books.reserves[sell], pick[int64](w, 200, 2000, 20_000, 100_000))
	amount, slack := stake, big.NewRat(pick[int64](w, 0, 1, 50, 50, 500), 10_000)
	for i, p := range pools {
		next, last := pools[(i+1)%len(pools)], i == len(pools)-1
		choices := slices.DeleteFunc(slices.Clone(p.books.listing.Tokens), func(token string) bool {
			return token == sell || !slices.Contains(next.books.listing.Tokens, token)
		})
		buy := pick(w, choices...)
		if last && cycle && sell != first {
			buy = first
		}
		op := &messages.Operation{Op: messages.OpSwap, Sell: sell, Buy: buy, AmountIn: new(amount)}
		if p.books.limit(op, slack); op.MinOut != nil {
			amount = partOf(*op.MinOut, pick[int64](w, 1e6, 1e6, 1e6, 1e6, 1_020_000))
		}
		flow.Legs = append(flow.Legs, messages.Leg{Pool: p.name, Operation: *op})
		if !last {
			flow.Carry = append(flow.Carry, messages.Carry{From: p.name, To: next.name, Amounts: messages.Amounts{buy: amount}})
		} else if cycle {
			flow.Carry = append(flow.Carry, messages.Carry{From: p.name, To: next.name, Amounts: messages.Amounts{first: stake}})
		}
		sell = buy
	}
	return flow
}

// newMove returns a withdrawal of shares from one pool, and a deposit in another
// of what it pays. It brings every token, so it can fill an empty pool.
func (w *world) newMove(account string, from, to *pool, count messages.Amount) *messages.Workflow {
	out := &messages.Operation{Op: messages.OpWithdraw, Shares: &count}
	from.books.limit(out, big.NewRat(pick[int64](w, 0, 50), 10_000))
	in := &messages.Operation{Op: messages.OpDeposit, Amounts: w.parts(to.books.holdings[account], to.books.listing.Tokens, 100_000)}
	carried := messages.Amounts{}
	for _, token := range commonTokens {
		carried[token] = clamp(out.MinAmounts[token])
		in.Amounts[token] = carried[token]
	}
	to.books.limit(in, w.slack())
	flow := w.blankWorkflow()
	flow.Legs = []messages.Leg{{Pool: from.name, Operation: *out}, {Pool: to.name, Operation: *in}}
	flow.Carry = []messages.Carry{{From: from.name, To: to.name, Amounts: carried}}
	return flow
}
