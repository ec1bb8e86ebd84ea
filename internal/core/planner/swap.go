package planner

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

func (p *planner) swap() (messages.Plan, *messages.Error) {
	err := cmp.Or(p.checkEnd("from", p.intent.From, "sell", p.intent.Sell), p.checkEnd("to", p.intent.To, "buy", p.intent.Buy))
	if err != nil {
		return messages.Plan{}, err
	}
	r, err := p.bestRoute(p.slippage)
	if err != nil {
		return messages.Plan{}, err
	}
	slippage, exceeded := p.slippageWithin(r)
	if exceeded != nil && p.slippage.Sign() > 0 {
		// A limit takes slack away, and so favours the route that pays most in all.
		if richest, err := p.bestRoute(new(big.Rat)); err == nil {
			r = richest
			slippage, exceeded = p.slippageWithin(r)
		}
	}
	obstacles := p.obstaclesTo(r)
	if exceeded != nil {
		return messages.Plan{}, obstacles.addTo(exceeded)
	}
	if err := p.checkLoss(r, obstacles); err != nil {
		return messages.Plan{}, err
	}
	plan, err := p.answerSwap(r, slippage)
	plan.Skipped, plan.Capped = obstacles.skipped, obstacles.capped
	return plan, err
}

// checkEnd checks a token that the account gives or gets, and the pool, if the
// intent names one, in which it does so.
func (p *planner) checkEnd(poolField, name, tokenField, token string) *messages.Error {
	if name == "" {
		mayList := func(pool *messages.State) bool { return isUnknown(pool) || lists(pool, token) }
		if !slices.ContainsFunc(p.pools, mayList) {
			return messages.ErrUnknownToken.Errorf("%s: no pool lists %s", tokenField, token)
		}
		return nil
	}
	pool, err := p.pool(poolField, name)
	if err != nil {
		return err
	}
	if err := checkListed(pool, tokenField, token); err != nil {
		return err
	}
	if poolField == "to" && pool.Status == messages.StatusClosed {
		return messages.ErrClosed.Errorf("to: pool %s is closed, and nothing can be carried into it", pool.Pool)
	}
	return nil
}

// slippageWithin returns as much of the slippage as the intent's limits leave a
// route, or refuses a route that is past one already.
func (p *planner) slippageWithin(r *route) (*big.Rat, *messages.Error) {
	in := &p.intent
	switch {
	case in.MinOut != nil && r.result.Cmp(*in.MinOut) < 0:
		return nil, messages.ErrLimitExceeded.Errorf("would pay %s %s, below min_out %s", r.result, in.Buy, in.MinOut)
	case in.MaxIn != nil && r.result.Cmp(*in.MaxIn) > 0:
		return nil, messages.ErrLimitExceeded.Errorf("would cost %s %s, above max_in %s", r.result, in.Sell, in.MaxIn)
	}
	return WithinImpact(withinLimit(p.slippage, r.result, cmp.Or(in.MinOut, in.MaxIn)), r.impact(), in.MaxImpact)
}

// answerSwap sets the limits, then carries just what each pool needs if every
// leg ends at its limit.
func (p *planner) answerSwap(ideal *route, slippage *big.Rat) (messages.Plan, *messages.Error) {
	legs := slices.Clone(p.limitRoute(ideal, slippage))
	if p.intent.AmountOut != nil {
		slices.Reverse(legs)
	}
	worst := worstOf(legs)
	worst.addToken(cmp.Or(p.intent.From, p.largestSeller(legs)), p.intent.Sell, worst.total(p.intent.Sell).Neg())
	if p.intent.To != "" {
		worst.addToken(p.intent.To, p.intent.Buy, worst.total(p.intent.Buy).Neg())
	}
	return answer(legs, worst.level(), ideal.impact())
}

// largestSeller returns the pool whose leg takes the most of the token sold.
func (p *planner) largestSeller(legs []*leg) string {
	return slices.MaxFunc(legs, func(a, b *leg) int {
		return a.quote.Amounts[p.intent.Sell].Cmp(b.quote.Amounts[p.intent.Sell])
	}).Pool
}
