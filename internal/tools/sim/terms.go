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

// brokenFloor returns a floor under which a change would take a reserve, or nil.
func (b *books) brokenFloor(moved messages.Amounts) *messages.Lock {
	for _, lock := range b.rules.Locks {
		for _, token := range lock.Tokens {
			if left := b.reserves[token].Add(moved[token]); lock.Below != nil && moved[token].Sign() < 0 && left.Cmp(*lock.Below) < 0 {
				return &lock
			}
		}
	}
	return nil
}

var leastSupply = messages.MustAmount("0.000001")

func (b *books) isThin(supply messages.Amount) bool {
	return !b.givenLess && supply.Cmp(leastSupply) < 0
}

// checkSupply takes a trade that is about to be booked, a held leg too.
func (b *books) checkSupply(op *messages.Operation, r *messages.Receipt) {
	before, after := b.reserves[shares], b.reserves[shares].Add(r.Shares)
	if b.leaves(op) {
		b.count(!after.IsZero() && b.isThin(after), leftThin)
		return
	}
	starts := !b.isThin(before) || op.Op == messages.OpDeposit
	b.require(starts && !b.isThin(after), rulesKept, "a %s takes pool %s from %s to %s shares", op.Op, b.name, before, after)
	b.count(!before.IsZero() && b.isThin(before), liftedFromThin)
}

// leaves reports whether a trade is a withdrawal in proportion.
func (b *books) leaves(op *messages.Operation) bool {
	return op.Op == messages.OpWithdraw && op.Shares != nil && len(b.termsOf(op).open) == len(b.listing.Tokens)
}

// checkPermitted takes an operation that is executed, or a leg that is held.
func (b *books) checkPermitted(account string, op *messages.Operation, now time.Time) {
	permitted := op.Deadline.IsZero() || now.Before(op.Deadline)
	switch op.Op {
	case messages.OpTransfer, messages.OpRedeem:
	case messages.OpIssue, messages.OpAdjust:
		permitted = permitted && !b.closed && account == issuer
	case messages.OpSetLocks, messages.OpSetFee, messages.OpPause, messages.OpSettle:
		permitted = permitted && !b.closed && account == governor
	case messages.OpResume:
		permitted = permitted && !b.settled && account == governor
	default:
		trading := !b.closed && !b.paused
		permitted = permitted && (trading || b.leaves(op)) && !b.inWindow(op, now)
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
