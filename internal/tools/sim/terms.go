package sim

import (
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// terms is the books' own reading of a trade.
type terms struct {
	// fixed is what the trade must move exactly, as the pool sees it.
	fixed messages.Amounts
	// open names what the pool works out, and ceilings is the most that each may
	// cost the trader. To receive at least 5 is to pay at most -5.
	open     []string
	ceilings map[string]messages.Amount
}

func (b *books) termsOf(op *messages.Operation) terms {
	t := terms{fixed: messages.Amounts{}, ceilings: map[string]messages.Amount{}}
	leave := func(name string, most, least *messages.Amount) {
		if t.open = append(t.open, name); most != nil {
			t.ceilings[name] = *most
		} else if least != nil {
			t.ceilings[name] = least.Neg()
		}
	}
	fix := add
	if op.Op == messages.OpWithdraw {
		fix = subtract
	}
	switch {
	case op.AmountIn != nil:
		t.fixed[op.Sell] = *op.AmountIn
		leave(op.Buy, nil, op.MinOut)
	case op.AmountOut != nil:
		t.fixed[op.Buy] = op.AmountOut.Neg()
		leave(op.Sell, op.MaxIn, nil)
	case op.Shares != nil:
		fix(t.fixed, messages.Amounts{shares: *op.Shares})
		for _, token := range b.listing.Tokens {
			if op.Tokens == nil || slices.Contains(op.Tokens, token) {
				leave(token, given(op.MaxAmounts, token), given(op.MinAmounts, token))
			}
		}
	default:
		fix(t.fixed, op.Amounts)
		leave(shares, op.MaxShares, op.MinShares)
	}
	return t
}

func given(amounts messages.Amounts, token string) *messages.Amount {
	if a, ok := amounts[token]; ok {
		return &a
	}
	return nil
}

// cost returns what a change in the pool takes from the trader.
func cost(moved messages.Amounts, name string) messages.Amount {
	if name == shares {
		return moved[name].Neg()
	}
	return moved[name]
}

// worsened returns a cost that is higher by a fraction of its size.
func worsened(cost messages.Amount, fraction *big.Rat) messages.Amount {
	return cost.Add(cost.Abs().MulDown(fraction))
}

// quote returns what a trade would move now, rules and limits aside, or nil.
func (b *books) quote(op *messages.Operation) messages.Amounts {
	if b.curve == nil {
		var err error
		b.curve, err = b.rules.Curve()
		b.must(err, wellFormed, b.name)
	}
	p := pricing.Pool{Listing: b.listing, Curve: b.curve, Point: b.listing.Zero()}
	for i := range p.Point {
		p.Point[i] = b.reserves[b.listing.Label(i)]
	}
	trade, refusal := p.Resolve(op)
	if refusal != nil {
		return nil
	}
	result, refusal := p.Price(trade, p.Point)
	if refusal != nil {
		return nil
	}
	return b.named(result.Delta)
}

func (b *books) checkTerms(asked terms, moved messages.Amounts, r *messages.Receipt) {
	for _, name := range append(slices.Clip(b.listing.Tokens), shares) {
		if !slices.Contains(asked.open, name) {
			b.require(moved[name].Cmp(asked.fixed[name]) == 0, withinLimits, "seq %d of pool %s moves %s %s, not %s", r.Seq, b.name, moved[name], name, asked.fixed[name])
		} else if ceiling, limited := asked.ceilings[name]; limited {
			b.require(cost(moved, name).Cmp(ceiling) <= 0, withinLimits, "seq %d of pool %s costs %s %s, past the limit of %s", r.Seq, b.name, cost(moved, name), name, ceiling)
		}
	}
}

// checkFloors takes a change that is about to be booked.
func (b *books) checkFloors(moved messages.Amounts) {
	for _, lock := range b.rules.Locks {
		for _, token := range lock.Tokens {
			if left := b.reserves[token].Add(moved[token]); lock.Below != nil && moved[token].Sign() < 0 && left.Cmp(*lock.Below) < 0 {
				b.fail(rulesKept, "pool %s is left with %s, against the lock on %s", b.name, left, lock)
			}
		}
	}
}

// checkPermitted takes an operation that is executed, or a leg that is held.
func (b *books) checkPermitted(account string, op *messages.Operation, now time.Time) {
	permitted := op.Deadline.IsZero() || now.Before(op.Deadline)
	switch op.Op {
	case messages.OpTransfer, messages.OpRedeem:
	case messages.OpIssue, messages.OpAdjust:
		permitted = permitted && !b.closed && account == issuer
	case messages.OpSetLocks, messages.OpSetFee, messages.OpPause, messages.OpResume, messages.OpSettle:
		permitted = permitted && !b.closed && account == governor
	default:
		leaves := op.Op == messages.OpWithdraw && op.Shares != nil && len(b.termsOf(op).open) == len(b.listing.Tokens)
		permitted = permitted && !b.closed && (!b.paused || leaves) && !b.inWindow(op, now)
	}
	b.require(permitted, rulesKept, "pool %s lets %s %s at %v (paused %t, closed %t, locks %v)", b.name, account, op.Op, now, b.paused, b.closed, b.rules.Locks)
}

// inWindow reports whether a trade takes a token whose window is open.
func (b *books) inWindow(op *messages.Operation, now time.Time) bool {
	if op.Op != messages.OpWithdraw && op.Op != messages.OpRebalance {
		return false
	}
	t := b.termsOf(op)
	takes := func(token string) bool { return t.fixed[token].Sign() < 0 || slices.Contains(t.open, token) }
	return slices.ContainsFunc(b.rules.Locks, func(lock messages.Lock) bool {
		_, open := lock.Window(now)
		return open && slices.ContainsFunc(lock.Tokens, takes)
	})
}
