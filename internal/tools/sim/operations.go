package sim

import (
	"math/big"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// This file makes up operations. They are sized by the books, so most can pass.

// size returns a trade's size, in millionths of the pool.
func (w *world) size() int64 {
	return pick[int64](w, 2, 200, 2000, 2000, 20_000, 20_000, 100_000, 400_000)
}

// slack returns how much worse than its quote a trade may end, or nil for no
// limit. Under zero, it cannot pass as it stands.
func (w *world) slack() *big.Rat {
	if w.chance(0.3) {
		return nil
	}
	return big.NewRat(pick[int64](w, -10, 0, 0, 1, 1, 50, 50, 50, 50, 500, 500, 500, 5000, 5000), 10_000)
}

// newTrade returns a trade of any form, with or without limits.
func (b *books) newTrade(account string) *messages.Operation {
	op := b.newOpenTrade(account)
	b.limit(op, b.slack())
	return op
}

func (b *books) newOpenTrade(account string) *messages.Operation {
	size, pair := b.size(), some(b.world, 2, b.listing.Tokens)
	subset := some(b.world, 1+b.random.IntN(len(b.listing.Tokens)), b.listing.Tokens)
	if b.reserves[shares].IsZero() && b.chance(0.8) {
		return &messages.Operation{Op: messages.OpDeposit, Amounts: b.parts(b.holdings[account], b.listing.Tokens, 300_000)}
	}
	byShares := &messages.Operation{Op: messages.OpDeposit, Shares: new(b.about(b.reserves[shares], size)), Tokens: pick(b.world, nil, subset)}
	switch b.random.IntN(9) {
	case 0, 1:
		return &messages.Operation{Op: messages.OpSwap, Sell: pair[0], Buy: pair[1], AmountIn: new(b.about(b.reserves[pair[0]], size))}
	case 2:
		return &messages.Operation{Op: messages.OpSwap, Sell: pair[0], Buy: pair[1], AmountOut: new(b.about(b.reserves[pair[1]], size))}
	case 3:
		return &messages.Operation{Op: messages.OpDeposit, Amounts: b.parts(b.reserves, subset, size)}
	case 4:
		return &messages.Operation{Op: messages.OpWithdraw, Amounts: b.parts(b.reserves, subset, size)}
	case 5:
		return &messages.Operation{Op: messages.OpRebalance, Amounts: b.signed(b.parts(b.reserves, subset, size))}
	case 6:
		return byShares
	}
	byShares.Op, byShares.Shares = messages.OpWithdraw, new(b.about(b.holdings[account][shares], 2*size))
	return byShares
}

func (w *world) parts(whole messages.Amounts, tokens []string, millionths int64) messages.Amounts {
	amounts := messages.Amounts{}
	for _, token := range tokens {
		amounts[token] = w.about(whole[token], millionths)
	}
	return amounts
}

func (w *world) signed(amounts messages.Amounts) messages.Amounts {
	for _, token := range amounts.Tokens() {
		amounts[token] = pick(w, amounts[token], amounts[token].Neg())
	}
	return amounts
}

// limit gives a trade limits that are worse than its quote by the slack.
func (b *books) limit(op *messages.Operation, slack *big.Rat) {
	if slack == nil {
		return
	}
	quoted := b.quote(op)
	if quoted == nil {
		return
	}
	perToken := messages.Amounts{}
	for _, name := range b.termsOf(op).open {
		most := pricing.Max(pricing.Min(worsened(cost(quoted, name), slack), largest), largest.Neg())
		switch {
		case op.AmountIn != nil:
			op.MinOut = new(most.Neg())
		case op.AmountOut != nil:
			op.MaxIn = &most
		case op.Shares != nil:
			perToken[name] = most.Abs()
		case op.Op == messages.OpWithdraw:
			op.MaxShares = &most
		default:
			op.MinShares = new(most.Neg())
		}
	}
	if op.Shares != nil && op.Op == messages.OpDeposit {
		op.MaxAmounts = perToken
	} else if op.Shares != nil {
		op.MinAmounts = perToken
	}
}

// newPayment returns a transfer or a redemption, at times of all there is.
func (b *books) newPayment(account string) *messages.Operation {
	has, size := b.holdings[account], pick[int64](b.world, 1000, 100_000, 900_000, 1_200_000)
	amounts := b.parts(has, some(b.world, 2, b.listing.Tokens), size)
	to := pick(b.world, "ann", "bob", "cy", governor)
	return pick(b.world,
		&messages.Operation{Op: messages.OpRedeem, Amounts: amounts, Ref: "charger 7"},
		&messages.Operation{Op: messages.OpTransfer, To: to, Amounts: amounts},
		&messages.Operation{Op: messages.OpTransfer, To: to, Shares: new(b.about(has[shares], size))})
}

// newRuling returns an operation of the issuer or the governor, and who sends it,
// which is sometimes neither.
func (b *books) newRuling() (account string, op *messages.Operation) {
	tokens := some(b.world, 2, b.listing.Tokens)
	switch roll := b.random.IntN(20); {
	case (b.paused || b.closed) && b.chance(0.8):
		account, op = governor, &messages.Operation{Op: messages.OpResume}
	case roll < 4:
		account, op = issuer, &messages.Operation{Op: messages.OpIssue, To: pick(b.world, "", "ann", "bob"), Amounts: b.parts(b.reserves, tokens, b.size())}
	case roll < 6:
		percent := messages.Amounts{tokens[0]: messages.MustAmount(pick(b.world, "-100", "-40", "-12.5", "0.1", "25"))}
		account, op = issuer, &messages.Operation{Op: messages.OpAdjust, Percent: percent}
	case roll < 9:
		account, op = issuer, &messages.Operation{Op: messages.OpAdjust, Amounts: b.signed(b.parts(b.reserves, tokens, 3*b.size()))}
	case roll < 13:
		account, op = governor, &messages.Operation{Op: messages.OpSetLocks, Locks: b.newLocks(b.listing.Tokens, b.reserves)}
	case roll < 16:
		account, op = governor, &messages.Operation{Op: messages.OpSetFee, Fee: new(b.ratio(pick(b.world, fees...)))}
	case roll < 18 && b.now < stormTime*3/4 || b.now < stormTime/3:
		account, op = governor, &messages.Operation{Op: messages.OpPause}
	default:
		account, op = governor, &messages.Operation{Op: messages.OpSettle}
	}
	if b.chance(0.08) {
		account = pick(b.world, traders...)
	}
	return account, op
}
