package planner

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// maxDetours bounds how often a pool that refuses its exact quote is left out
// and the search run again.
const maxDetours = 3

// choice keeps the best of the routes that the searches propose, by their exact
// quotes and by what arrives: slack that stays in another pool does not count.
type choice struct {
	*planner
	slippage *big.Rat
	// token is the one that floats, and home the pool in which the account gets
	// or gives it, if the intent says.
	token, home string

	best *route
	// arrives is the best route's change in the token, in home.
	arrives messages.Amount
	refused *messages.Error
}

// bestRoute returns the best single path, or a split that beats it.
func (p *planner) bestRoute(slippage *big.Rat) (*route, *messages.Error) {
	c := &choice{planner: p, slippage: slippage, token: p.intent.Buy, home: p.intent.To}
	if p.intent.AmountOut != nil {
		c.token, c.home = p.intent.Sell, p.intent.From
	}
	// A split keeps clear of floors if it can. Failing that it may touch them;
	// floats cannot tell touching from crossing, so the exact quotes do.
	apart, touching := margins{rounding: 1e-8, slack: floatOf(times(slippage, innerShare))}, margins{rounding: -1e-12}
	net := c.network(p.allowed, apart)
	c.trySplits(net, apart, c.trySingles(net))
	if c.best == nil {
		c.trySplits(c.network(p.allowed, touching), touching, nil)
	}
	if c.best == nil {
		return nil, cmp.Or(c.refused, p.noRoute())
	}
	return c.best, nil
}

func (c *choice) network(pools []*messages.State, m margins) *network {
	n := newNetwork(pools, &c.intent, m)
	n.home, n.slippage = c.home, floatOf(c.slippage)
	return n
}

// trySingles returns the score that a split has to beat, or nil if no one path will do.
func (c *choice) trySingles(net *network) (rival *float64) {
	for _, single := range net.singles() {
		if reached := c.arrives.Float64(); c.best != nil && single.score < reached-math.Abs(reached)*1e-13 {
			break
		}
		_ = c.consider(net.along(single.path)) // the next path may do
	}
	if c.best == nil {
		return nil
	}
	last := c.best.flow.arcs[slices.IndexFunc(c.best.flow.arcs, (*arc).isLastLeg)]
	return new(net.sense * c.best.result.Float64() * net.toll(last))
}

func (c *choice) trySplits(net *network, m margins, rival *float64) {
	pools := slices.Clone(c.allowed)
	for range 1 + maxDetours {
		split := net.split(rival)
		if split == nil {
			return
		}
		err := c.consider(split)
		if err == nil {
			return
		}
		pools = slices.DeleteFunc(pools, func(pool *messages.State) bool { return pool.Pool == err.Pool })
		net = c.network(pools, m)
	}
}

func (c *choice) consider(f *flow) *messages.Error {
	r, err := c.quoteRoute(f, nil)
	var plan messages.Plan
	if err == nil {
		plan, err = c.answerSwap(r, c.slippage)
	}
	if err != nil {
		// Of reserves and floors, noRoute gives the fuller account.
		if err.Code != messages.ErrInsufficientReserve && err.Code != messages.ErrLocked {
			c.refused = cmp.Or(c.refused, err)
		}
		return err
	}
	arrives := ledger(plan.Expected).total(c.token)
	if c.home != "" {
		arrives = plan.Expected[c.home].Amounts[c.token]
	}
	if c.best == nil || arrives.Cmp(c.arrives) > 0 {
		c.best, c.arrives = r, arrives
	}
	return nil
}
