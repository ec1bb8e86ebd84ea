package pricing

import (
	"cmp"
	"errors"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// Trade is a swap, deposit, withdrawal or rebalance with its names resolved.
type Trade struct {
	Op *messages.Operation
	// Flow has, for each token, 1 if the pool receives it, -1 if the pool pays
	// it, and 0 if the result does not depend on its reserve.
	Flow   []int8
	limits []limit

	pair    amm.Pair      // of a swap
	amounts []apd.Decimal // of a trade by amounts
	subset  []int         // of a trade by shares
}

// Resolve looks up the tokens of a normalized trade.
func (l *Listing) Resolve(op *messages.Operation) (*Trade, *messages.Error) {
	t := &Trade{Op: op, Flow: make([]int8, len(l.Tokens))}
	switch {
	case op.Op == messages.OpSwap:
		return t, l.resolveSwap(t)
	case op.Shares != nil:
		return t, l.resolveByShares(t)
	}
	return t, l.resolveByAmounts(t)
}

func (l *Listing) resolveSwap(t *Trade) *messages.Error {
	in, unknownIn := l.Index("sell", t.Op.Sell)
	out, unknownOut := l.Index("buy", t.Op.Buy)
	t.pair = amm.Pair{In: in, Out: out}
	t.Flow[in], t.Flow[out] = 1, -1
	if t.Op.AmountIn != nil {
		t.limits = []limit{atLeast(out, "min_out", t.Op.MinOut)}
	} else {
		t.limits = []limit{atMost(in, "max_in", t.Op.MaxIn)}
	}
	return cmp.Or(unknownIn, unknownOut)
}

func (l *Listing) resolveByAmounts(t *Trade) *messages.Error {
	amounts, refusal := l.Vector("amounts", t.Op.Amounts)
	if refusal != nil {
		return refusal
	}
	t.amounts, _ = amounts.decimals()
	direction, shares := int8(1), len(l.Tokens)
	t.limits = []limit{atLeast(shares, "min_shares", t.Op.MinShares)}
	if t.Op.Op == messages.OpWithdraw {
		direction, t.limits[0] = -1, atMost(shares, "max_shares", t.Op.MaxShares)
	}
	for i := range t.Flow {
		t.Flow[i] = direction * int8(amounts[i].Sign())
	}
	return nil
}

func (l *Listing) resolveByShares(t *Trade) *messages.Error {
	direction, field, given, bound := int8(1), "max_amounts", t.Op.MaxAmounts, atMost
	if t.Op.Op == messages.OpWithdraw {
		direction, field, given, bound = -1, "min_amounts", t.Op.MinAmounts, atLeast
	}
	for _, token := range t.Op.Tokens {
		i, refusal := l.Index("tokens", token)
		if refusal != nil {
			return refusal
		}
		t.subset, t.Flow[i] = append(t.subset, i), direction
	}
	for i, token := range l.Tokens {
		if t.subset == nil {
			t.Flow[i] = direction
		}
		switch a, limited := given[token]; {
		case limited && t.Flow[i] == 0 && !a.IsZero():
			return messages.ErrBadRequest.Errorf("%s: limits %s, which is not in tokens and does not move", field, token)
		case limited:
			t.limits = append(t.limits, bound(i, field, &a))
		case t.Flow[i] != 0:
			t.limits = append(t.limits, bound(i, field, nil))
		}
	}
	_, refusal := l.Vector(field, given)
	return refusal
}

// UsesSupply reports whether the result depends on the supply of shares.
func (t *Trade) UsesSupply() bool { return t.Op.Op != messages.OpSwap }

// isProportionalWithdrawal reports whether the trade hides no swap.
func (t *Trade) isProportionalWithdrawal() bool {
	return t.Op.Op == messages.OpWithdraw && t.Op.Shares != nil && (t.subset == nil || len(t.subset) == len(t.Flow))
}

// Price solves a trade at the given reserves and supply, and applies no rule.
func (p *Pool) Price(t *Trade, point Vector) (Result, *messages.Error) {
	result := Result{pool: p.At(point)}
	var err error
	if result.exact, err = t.solve(&result.pool); err != nil {
		return Result{}, p.refusalOf(err)
	}
	result.Delta = vectorOf(result.exact.Amounts, &result.exact.Shares)
	return result, nil
}

func (t *Trade) solve(pool *amm.Pool) (amm.Result, error) {
	switch op := t.Op; {
	case op.AmountIn != nil:
		return pool.SwapExactIn(t.pair, decimalOf(op.AmountIn))
	case op.AmountOut != nil:
		return pool.SwapExactOut(t.pair, decimalOf(op.AmountOut))
	case op.Op == messages.OpRebalance:
		return pool.Rebalance(t.amounts)
	case op.Op == messages.OpDeposit && op.Shares != nil:
		return pool.Mint(decimalOf(op.Shares), t.subset)
	case op.Op == messages.OpDeposit:
		return pool.Deposit(t.amounts)
	case op.Shares != nil:
		return pool.Burn(decimalOf(op.Shares), t.subset)
	}
	return pool.Withdraw(t.amounts)
}

// refusalOf gives an error of amm its code and the token's name.
func (l *Listing) refusalOf(err error) *messages.Error {
	code := messages.ErrBadRequest
	switch {
	case errors.Is(err, amm.ErrInsufficientReserve):
		code = messages.ErrInsufficientReserve
	case errors.Is(err, amm.ErrTooSmall):
		code = messages.ErrTooSmall
	case errors.Is(err, amm.ErrTooLarge):
		code = messages.ErrTooLarge
	}
	if detail, ok := errors.AsType[*amm.Error](err); ok && detail.Token >= 0 {
		return code.Errorf("%s: %s", l.Tokens[detail.Token], detail.Detail)
	}
	return code.Errorf("%v", err)
}
