package planner

import (
	"cmp"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// noRoute says why no route was found for a swap.
func (p *planner) noRoute() *messages.Error {
	sell, buy, between := p.intent.Sell, p.intent.Buy, p.between()
	var unknown, stopped, limited []string
	for _, pool := range p.allowed {
		switch paid := between.payable(pool); {
		case isUnknown(pool):
			unknown = append(unknown, stoppage(pool))
		case len(paid) == 0:
		case pool.Status != messages.StatusOpen:
			stopped = append(stopped, stoppage(pool))
		default:
			limited = append(limited, p.supplies(pool, paid)...)
		}
	}
	if len(p.allowed) < len(p.pools) {
		unknown = append(unknown, "only and avoid leave out some pools")
	}
	besides := someOf(append([]string{""}, unknown...), "; ")
	switch pools, joined := between.fromSell[buy]; {
	case !joined:
		return messages.ErrNoRoute.Errorf("buy: no chain of pools leads from %s to %s%s", sell, buy, besides)
	case pools > stages:
		return messages.ErrNoRoute.Errorf("buy: the shortest chain from %s to %s has %d pools, and a route has at most %d%s", sell, buy, pools, stages, besides)
	}
	reasons := cmp.Or(someOf(slices.Concat(stopped, limited), "; "), "a reserve would reach 10^18") + besides
	if p.intent.AmountIn != nil {
		return messages.ErrNoRoute.Errorf("amount_in: no route can take %s %s for %s: %s", p.intent.AmountIn, sell, buy, reasons)
	}
	return messages.ErrNoRoute.Errorf("amount_out: no route can pay %s %s for %s: %s", p.intent.AmountOut, buy, sell, reasons)
}

// supplies describes what bounds an open pool's payment of some tokens.
func (p *planner) supplies(pool *messages.State, paid []messages.TokenState) (reasons []string) {
	for _, t := range paid {
		if _, floored := floorOf(pool, t.Token); floored || p.intent.AmountOut != nil {
			reasons = append(reasons, supply(pool, t))
		}
	}
	return reasons
}

// listings has the pools, of any status, that list each token.
type listings map[string][]*messages.State

func listingsOf(pools []*messages.State) listings {
	listedBy := listings{}
	for _, pool := range pools {
		for _, t := range pool.Tokens {
			listedBy[t.Token] = append(listedBy[t.Token], pool)
		}
	}
	return listedBy
}

// distances returns the fewest pools between a token and each that is joined to
// it, on chains that do not pass through the token stop.
func (l listings) distances(token, stop string) map[string]int {
	distance := map[string]int{token: 0}
	for queue := []string{token}; len(queue) > 0; queue = queue[1:] {
		if queue[0] == stop {
			continue
		}
		for _, pool := range l[queue[0]] {
			for _, t := range pool.Tokens {
				if _, seen := distance[t.Token]; !seen {
					distance[t.Token] = distance[queue[0]] + 1
					queue = append(queue, t.Token)
				}
			}
		}
	}
	return distance
}

// between is the part of the market that lies between a swap's two tokens.
type between struct {
	sell, buy       string
	listedBy        listings
	fromSell, toBuy map[string]int
}

func (p *planner) between() *between {
	b := &between{sell: p.intent.Sell, buy: p.intent.Buy, listedBy: listingsOf(p.allowed)}
	b.fromSell, b.toBuy = b.listedBy.distances(b.sell, b.buy), b.listedBy.distances(b.buy, b.sell)
	return b
}

// payable returns the tokens that a pool might pay on a route.
func (b *between) payable(pool *messages.State) (paid []messages.TokenState) {
	for _, out := range pool.Tokens {
		if slices.ContainsFunc(pool.Tokens, func(in messages.TokenState) bool { return b.onRoute(in.Token, out.Token) }) {
			paid = append(paid, out)
		}
	}
	return paid
}

func (b *between) onRoute(in, out string) bool {
	before, reached := b.fromSell[in]
	after, leadsOn := b.toBuy[out]
	shortEnough := reached && leadsOn && before+1+after <= stages
	return shortEnough && in != out && b.crosses(in, b.sell) && b.crosses(out, b.buy)
}

// crosses reports whether a token is the given end of the swap, or one on the
// way that can be carried to or from another pool.
func (b *between) crosses(token, end string) bool {
	if token == b.sell || token == b.buy {
		return token == end
	}
	return len(b.listedBy[token]) > 1
}
