package planner

import (
	"cmp"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// maxDetours bounds how often a pool that refuses its exact quote is left out
// and the search run again.
const maxDetours = 3

func (p *planner) swap() (messages.Plan, *messages.Error) {
	if err := p.checkSwap(); err != nil {
		return messages.Plan{}, err
	}
	// A route keeps clear of floors if it can. Failing that it may touch them;
	// floats cannot tell touching from crossing, so the exact quotes do.
	apart, touching := margins{rounding: 1e-8, slack: floatOf(times(p.slippage, innerShare))}, margins{rounding: -1e-12}
	var refused *messages.Error
	for _, m := range []margins{apart, touching} {
		pools := slices.Clone(p.pools)
		for range 1 + maxDetours {
			best, err := p.bestRoute(newNetwork(pools, &p.intent, m))
			if best != nil {
				return p.answerSwap(best)
			}
			if err == nil {
				break
			}
			// Of reserves and floors, noRoute gives the fuller account.
			if err.Code != messages.ErrInsufficientReserve && err.Code != messages.ErrLocked {
				refused = cmp.Or(refused, err)
			}
			pools = slices.DeleteFunc(pools, func(pool *messages.State) bool { return pool.Pool == err.Pool })
		}
	}
	return messages.Plan{}, cmp.Or(refused, p.noRoute())
}

func (p *planner) checkSwap() *messages.Error {
	for _, end := range []struct{ poolField, pool, tokenField, token string }{
		{"from", p.intent.From, "sell", p.intent.Sell},
		{"to", p.intent.To, "buy", p.intent.Buy},
	} {
		if end.pool == "" {
			if !slices.ContainsFunc(p.pools, func(pool *messages.State) bool { return lists(pool, end.token) }) {
				return messages.ErrUnknownToken.Errorf("%s: no pool lists %s", end.tokenField, end.token)
			}
			continue
		}
		pool, err := p.pool(end.poolField, end.pool)
		if err != nil {
			return err
		}
		if err := checkListed(pool, end.tokenField, end.token); err != nil {
			return err
		}
		if end.poolField == "to" && pool.Status == messages.StatusClosed {
			return messages.ErrClosed.Errorf("to: pool %s is closed, and nothing can be carried into it", pool.Pool)
		}
	}
	return nil
}

// bestRoute quotes the search's proposals and returns the best. With none to
// return it gives a pool's refusal, or nil if the search found nothing.
func (p *planner) bestRoute(net *network) (best *route, refused *messages.Error) {
	for _, proposal := range net.search() {
		r, err := p.quoteRoute(proposal, nil)
		switch {
		case err != nil:
			refused = cmp.Or(refused, err)
		case best == nil, r.result.Cmp(best.result) == int(net.sense):
			best = r
		}
	}
	return best, refused
}

// answerSwap sets the limits, then carries just what each pool needs if every
// leg ends at its limit.
func (p *planner) answerSwap(ideal *route) (messages.Plan, *messages.Error) {
	legs := p.limitRoute(ideal)
	if p.intent.AmountOut != nil {
		slices.Reverse(legs)
	}
	worst := ledger{}
	for _, l := range legs {
		worst.add(l.Pool, l.worst())
	}
	worst.addToken(cmp.Or(p.intent.From, p.largestSeller(legs)), p.intent.Sell, worst.total(p.intent.Sell).Neg())
	if p.intent.To != "" {
		worst.addToken(p.intent.To, p.intent.Buy, worst.total(p.intent.Buy).Neg())
	}
	impact := legs[0].quote.PriceImpact
	if len(legs) > 1 {
		impact = impactFigure(ideal.flow.impact())
	}
	return answer(legs, worst.level(), impact)
}

// largestSeller returns the pool whose leg takes the most of the token sold.
func (p *planner) largestSeller(legs []*leg) string {
	return slices.MaxFunc(legs, func(a, b *leg) int {
		return a.quote.Amounts[p.intent.Sell].Cmp(b.quote.Amounts[p.intent.Sell])
	}).Pool
}
