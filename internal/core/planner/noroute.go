package planner

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// noRoute says why no route was found for a swap.
func (p *planner) noRoute() *messages.Error {
	sell, buy := p.intent.Sell, p.intent.Buy
	listedBy := listings{}
	for _, pool := range p.pools {
		for _, t := range pool.Tokens {
			listedBy[t.Token] = append(listedBy[t.Token], pool)
		}
	}
	fromSell, toBuy := listedBy.distances(sell), listedBy.distances(buy)
	switch pools, joined := fromSell[buy]; {
	case !joined:
		return messages.ErrNoRoute.Errorf("buy: no chain of pools leads from %s to %s", sell, buy)
	case pools > stages:
		return messages.ErrNoRoute.Errorf("buy: the shortest chain from %s to %s has %d pools, and a route has at most %d", sell, buy, pools, stages)
	}
	// A token in between has to be carried to or from another pool.
	crosses := func(token string) bool { return token != sell && token != buy && len(listedBy[token]) > 1 }
	onRoute := func(in, out string) bool {
		before, joined := fromSell[in]
		return joined && in != out && (in == sell || crosses(in)) && (out == buy || crosses(out)) && before+1+toBuy[out] <= stages
	}
	var stopped, limited []string
	for _, pool := range p.pools {
		switch paid := payable(pool, onRoute); {
		case len(paid) == 0:
		case pool.Status != messages.StatusOpen:
			stopped = append(stopped, fmt.Sprintf("pool %s is %s", pool.Pool, pool.Status))
		default:
			limited = append(limited, p.limits(pool, paid)...)
		}
	}
	reasons := cmp.Or(someOf(slices.Concat(stopped, limited), "; "), "a reserve would reach 10^18")
	if p.intent.AmountIn != nil {
		return messages.ErrNoRoute.Errorf("amount_in: no route can take %s %s for %s: %s", p.intent.AmountIn, sell, buy, reasons)
	}
	return messages.ErrNoRoute.Errorf("amount_out: no route can pay %s %s for %s: %s", p.intent.AmountOut, buy, sell, reasons)
}

// listings has the pools, of any status, that list each token.
type listings map[string][]*messages.State

// distances returns the fewest pools between a token and each that is joined to it.
func (l listings) distances(token string) map[string]int {
	distance := map[string]int{token: 0}
	for queue := []string{token}; len(queue) > 0; queue = queue[1:] {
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

// payable returns the tokens that a pool might pay on a route.
func payable(pool *messages.State, onRoute func(in, out string) bool) (paid []messages.TokenState) {
	for _, out := range pool.Tokens {
		if slices.ContainsFunc(pool.Tokens, func(in messages.TokenState) bool { return onRoute(in.Token, out.Token) }) {
			paid = append(paid, out)
		}
	}
	return paid
}

// limits describes what bounds an open pool's payment of some tokens.
func (p *planner) limits(pool *messages.State, paid []messages.TokenState) (reasons []string) {
	for _, t := range paid {
		if floor, ok := floorOf(pool, t.Token); ok {
			reasons = append(reasons, fmt.Sprintf("pool %s has %s %s and a floor of %s", pool.Pool, t.Reserve, t.Token, floor))
		} else if p.intent.AmountOut != nil {
			reasons = append(reasons, fmt.Sprintf("pool %s has %s %s", pool.Pool, t.Reserve, t.Token))
		}
	}
	return reasons
}
