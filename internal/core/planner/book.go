package planner

import (
	"math"

	"github.com/crosspool/crosspool/messages"
)

// book is a pool in an exchange, with its best trade at the exchange's prices.
//
// The pool accepts a trade if Σ weight·growth ≥ 0, where growth is the logarithm
// of how a reserve grows, the fee aside. The best trade takes each reserve's
// value for its weight down to one level, or up to that level less the fee.
type book struct {
	pool   *messages.State
	stocks []*stock
	fee    float64
	// margin is a part of each input that is counted as if it were a fee, so that
	// the exact quote is a little better than the trade needs.
	margin float64

	// level is the logarithm of the value for a unit of weight.
	level float64
	// moving is the weight of the reserves that move, and elastic that of those
	// that would move further at another price.
	moving, elastic float64
	// scale is the value for a unit of weight.
	scale float64
}

// stock is one reserve of a book.
type stock struct {
	messages.TokenState
	index           int // of the token in the exchange
	weight, reserve float64
	// size is the logarithm of the reserve for its weight.
	size float64
	// lowest and highest bound the growth, by the floor and the ceiling.
	lowest, highest float64
	floored         bool

	// growth is the trade's, and value what the trader gets by it.
	growth, value float64
	// pinned is set if a bound holds the growth back.
	pinned bool
	// start is the level at which the pool would begin to pay the token.
	start float64
}

func newBook(pool *messages.State, tokens []messages.TokenState) *book {
	b := &book{pool: pool, fee: pool.Fee.Float64(), margin: finest}
	for _, t := range tokens {
		s := &stock{TokenState: t, weight: t.Weight.Float64(), reserve: t.Reserve.Float64()}
		spare, floored := spareOf(pool, t)
		s.size, s.floored = math.Log(s.reserve/s.weight), floored
		s.lowest = math.Log1p(-spare.Float64() / s.reserve * (1 - finest))
		s.highest = math.Log1p((ceiling - s.reserve) / s.reserve * (1 - b.fee) * (1 - widest))
		b.stocks = append(b.stocks, s)
	}
	return b
}

func (b *book) kept() float64 { return (1 - b.fee) * (1 - b.margin) }

// isCapped reports whether a floor stops the trade from taking more.
func (s *stock) isCapped() bool { return s.floored && s.pinned && s.growth <= 0 }

func (s *stock) isElastic() bool { return s.growth != 0 && !s.pinned }

// change returns the trade's change in a reserve.
func (b *book) change(s *stock) float64 {
	if s.growth > 0 {
		return s.reserve * math.Expm1(s.growth) / b.kept()
	}
	return s.reserve * math.Expm1(s.growth)
}

// depth returns by how much the value that the trade takes of a token grows with
// the logarithm of its price.
func (b *book) depth(s *stock) float64 {
	if !s.isElastic() {
		return 0
	}
	return b.scale * s.weight * (1 - s.weight/b.elastic)
}

// trade finds the best trade at the prices. Σ weight·growth rises with the level
// in straight pieces, so Newton's method lands on its zero, with halving as a guard.
func (b *book) trade(prices []float64) {
	spread := -math.Log(b.kept())
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range b.stocks {
		s.start = prices[s.index] + s.size
		low, high = min(low, s.start+spread), max(high, s.start)
	}
	// If low is above high, nothing moves at any level between them.
	if !(low < b.level && b.level < high) {
		b.level = (low + high) / 2
	}
	for range maxLevels {
		sum := b.grow(spread)
		if sum > 0 {
			high = b.level
		} else {
			low = b.level
		}
		next := b.level - sum/b.elastic
		if sum == 0 || math.Abs(next-b.level) <= 1e-15*(1+math.Abs(next)) {
			break
		}
		if !(low < next && next < high) {
			next = (low + high) / 2
		}
		b.level = next
	}
	b.scale = math.Exp(b.level)
	for _, s := range b.stocks {
		s.value = 0
		if s.growth != 0 {
			s.value = -math.Exp(prices[s.index]) * b.change(s)
		}
	}
}

// maxLevels lets halving alone reach the last digit of a level.
const maxLevels = 64

// grow sets each reserve's growth for the level, and returns Σ weight·growth.
func (b *book) grow(spread float64) (sum float64) {
	b.moving, b.elastic = 0, 0
	for _, s := range b.stocks {
		free := min(0, b.level-s.start) + max(0, b.level-s.start-spread)
		lowest := s.lowest
		if s.floored && s.index == gained {
			lowest *= 1 - b.margin // a swap's open side takes the margin too
		}
		s.growth = min(max(free, lowest), s.highest)
		s.pinned = s.growth != free
		sum += s.weight * s.growth
		if s.growth != 0 {
			b.moving += s.weight
		}
		if s.isElastic() {
			b.elastic += s.weight
		}
	}
	return sum
}
