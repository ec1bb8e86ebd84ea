package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// exchange finds the trades over many pools that gain most of one token and
// need none of any other.
//
// Give every token a price. Each pool then has one best trade at those prices,
// whatever the others do, and the sum of their profits bounds any arbitrage's
// gain. The sum is convex in the prices. At its least, the trades' demand for
// each token meets their supply, so they are the best arbitrage.
type exchange struct {
	token string // to gain
	books []*book
	// prices has the logarithm of each token's price in the token to gain.
	prices []float64
	// excess is the value by which the trades' supply of each token exceeds their
	// demand, and turnover the value of both together.
	excess, turnover []float64
	// work counts the tokens of pools that were visited, each some nanoseconds.
	work int
}

// gained is the index of the token to gain.
const gained = 0

// newExchange takes the open pools that are joined to a token, and starts from
// the prices of the first pools that lead to each other token.
func newExchange(pools []*messages.State, token string) *exchange {
	open := slices.DeleteFunc(slices.Clone(pools), func(pool *messages.State) bool { return pool.Status != messages.StatusOpen })
	listedBy := listingsOf(open)
	joined := listedBy.distances(token, "")
	x, index, seen := &exchange{token: token, prices: []float64{gained: 0}}, map[string]int{token: gained}, map[*messages.State]bool{}
	for queue := []string{token}; len(queue) > 0; queue = queue[1:] {
		for _, pool := range listedBy[queue[0]] {
			tradable := listedBy.tradable(pool, token, joined)
			if seen[pool] || len(tradable) < 2 {
				continue
			}
			seen[pool] = true
			b := newBook(pool, tradable)
			known := b.stocks[slices.IndexFunc(b.stocks, func(s *stock) bool { return s.Token == queue[0] })]
			for _, s := range b.stocks {
				if _, priced := index[s.Token]; !priced {
					index[s.Token] = len(x.prices)
					x.prices = append(x.prices, x.prices[index[known.Token]]+known.size-s.size)
					queue = append(queue, s.Token)
				}
				s.index = index[s.Token]
			}
			x.books = append(x.books, b)
		}
	}
	slices.SortFunc(x.books, func(a, b *book) int { return cmp.Compare(a.pool.Pool, b.pool.Pool) })
	x.excess, x.turnover = make([]float64, len(x.prices)), make([]float64, len(x.prices))
	return x
}

// tradable returns a pool's tokens that an arbitrage could use: the one to gain,
// and those joined to it that another pool lists too.
func (l listings) tradable(pool *messages.State, gain string, joined map[string]int) []messages.TokenState {
	return slices.DeleteFunc(slices.Clone(pool.Tokens), func(t messages.TokenState) bool {
		_, isJoined := joined[t.Token]
		return !isJoined || t.Token != gain && len(l[t.Token]) < 2
	})
}

// trade gives each pool its best trade at the prices.
func (x *exchange) trade(prices []float64) {
	clear(x.excess)
	clear(x.turnover)
	for _, b := range x.books {
		b.trade(prices)
		for _, s := range b.stocks {
			x.excess[s.index] += s.value
			x.turnover[s.index] += math.Abs(s.value)
		}
		x.work += 8 * len(b.stocks)
	}
}

// gain returns the profit of all trades, and the value of all that they pay in.
func (x *exchange) gain() (gain, volume float64) {
	for i := range x.excess {
		gain += x.excess[i]
		volume += (x.turnover[i] - x.excess[i]) / 2
	}
	return gain, volume
}

// trading returns the pools that have a trade.
func (x *exchange) trading() []*book {
	return slices.DeleteFunc(slices.Clone(x.books), func(b *book) bool { return b.moving == 0 })
}

func (x *exchange) capped() (capped []messages.Obstacle) {
	for _, b := range x.books {
		for _, s := range b.stocks {
			if s.isCapped() {
				capped = append(capped, floorObstacle(b.pool, s.TokenState))
			}
		}
	}
	return capped
}

func (x *exchange) drop(b *book) {
	x.books = slices.DeleteFunc(x.books, func(other *book) bool { return other == b })
}

// narrow leaves out the pools that add least, a few at a time, until at most so many trade.
func (x *exchange) narrow(most int) {
	for len(x.trading()) > most {
		worth := x.worth()
		ranking := slices.SortedStableFunc(slices.Values(x.trading()), func(a, b *book) int { return cmp.Compare(worth[b], worth[a]) })
		least := ranking[most+(len(ranking)-most)*2/3:]
		x.books = slices.DeleteFunc(x.books, func(b *book) bool {
			idle := b.moving == 0
			return slices.Contains(least, b) || idle && x.work > maxExchangeWork
		})
		x.solve()
	}
}

// trim leaves out the pools that seem to add next to nothing, if that proves true.
func (x *exchange) trim() {
	books, prices, worth := x.books, slices.Clone(x.prices), x.worth()
	whole, _ := x.gain()
	x.books = slices.DeleteFunc(slices.Clone(books), func(b *book) bool { return worth[b] < whole*negligible/messages.MaxLegs })
	x.solve()
	if gain, _ := x.gain(); gain < whole*(1-negligible) {
		x.books, x.prices = books, prices
		x.trade(prices)
	}
}

// worth estimates what the gain would lose without each pool that trades: its
// own profit, and what the others would lose in taking over its amounts. To
// find a value v, others of depth d move their price by a factor of e^(v/d).
func (x *exchange) worth() map[*book]float64 {
	gain, _ := x.gain()
	depths, worth := x.depths(), map[*book]float64{}
	for _, b := range x.trading() {
		for _, s := range b.stocks {
			worth[b] += s.value
			if s.index != gained && s.value != 0 {
				others := max(depths[s.index]-b.depth(s), math.Abs(s.value)*finest)
				worth[b] += min(gain, others*math.Expm1(s.value/others)-s.value)
			}
		}
	}
	return worth
}
