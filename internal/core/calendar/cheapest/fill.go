package cheapest

import (
	"math/big"
	"math/bits"
	"slices"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// stock is some consecutive lots of one slot.
type stock struct {
	slot  int
	curve *Curve
	// from is what is sold before the first of them.
	from, room, taken messages.Amount
	// left is the curve's roughLeft at from.
	left float64
	// even is set if they all have one price: their mean.
	even bool
	// levels is made when guess first needs it.
	*levels
	// edge is the price of the lot that is next to be taken, or to be put back.
	edge price
}

// levels are those of the prices at a stock's start and at its end. words is their
// memory, so that they are one allocation.
type levels struct {
	level, end big.Int
	words      [2][levelBits/bits.UintSize + 3]big.Word
}

func newStock(slot int, curve *Curve, from, room messages.Amount) *stock {
	return new(stock).set(slot, curve, from, room)
}

func (s *stock) set(slot int, curve *Curve, from, room messages.Amount) *stock {
	*s = stock{slot: slot, curve: curve, from: from, room: room, left: curve.roughLeft(from), even: curve.flat()}
	return s
}

// newEvenStock returns a stock whose lots are each priced at their mean.
func newEvenStock(slot int, curve *Curve, from, room messages.Amount) *stock {
	s := newStock(slot, curve, from, room)
	s.even = true
	s.findLevels()
	s.level.Sqrt(product(&s.level, &s.end))
	return s
}

func (s *stock) findLevels() {
	if s.levels == nil {
		s.levels = new(levels)
		s.curve.level(s.level.SetBits(s.words[0][:0]), s.from)
		s.curve.level(s.end.SetBits(s.words[1][:0]), s.from.Add(s.room))
	}
}

// priceAfter returns the price of the lot that follows an amount of the stock.
func (s *stock) priceAfter(amount, lot messages.Amount) price {
	if s.even {
		return s.curve.price(s.slot, s.from, s.room)
	}
	// A difference that keeps over half of the larger term loses no digit.
	from, span := s.from.Add(amount), lot.Float64()
	if left := s.left - s.curve.slope*(amount.Float64()+span); left > s.left/2 {
		return price{slot: s.slot, curve: s.curve, from: from, span: lot, rough: s.curve.roughPrice(left, span)}
	}
	return s.curve.price(s.slot, from, lot)
}

// fill takes the cheapest lots of the stocks, which have room for the amount.
// Prices never fall within a stock, so that is the cheapest way to buy it.
//
// The guess is within about a lot a stock. Exact comparisons then correct it, so
// the result does not depend on it.
func fill(stocks []*stock, lot, amount messages.Amount) {
	guessed := guessRoughly(stocks, lot, amount)
	if !guessed {
		guess(stocks, lot, amount)
	}
	surplus := takeCheaper(stocks, lot, amount)
	putBackDearest(stocks, lot, surplus)
}

// turn is a level at which a stock begins or ceases to supply.
type turn struct {
	level *big.Int
	stock *stock
	ends  bool
}

// guess lowers one level across all the stocks, and so raises the price, until
// they supply the amount. Between two turns the supply grows in a straight line.
func guess(stocks []*stock, lot, amount messages.Amount) {
	turns := make([]turn, 0, 2*len(stocks))
	for _, s := range stocks {
		s.findLevels()
		s.taken = messages.Amount{}
		turns = append(turns, turn{level: &s.level, stock: s})
		if !s.even {
			turns = append(turns, turn{level: &s.end, stock: s, ends: true})
		}
	}
	slices.SortStableFunc(turns, func(a, b turn) int { return b.level.Cmp(a.level) })
	missing := new(big.Int).Lsh(amount.Units(), rateBits)
	level, rate, drop, gain := new(big.Int), new(big.Int), new(big.Int), new(big.Int)
	for _, next := range turns {
		if gain.Mul(rate, drop.Sub(level, next.level)).Cmp(missing) >= 0 {
			level.Sub(level, drop.Quo(missing, rate))
			break
		}
		missing.Sub(missing, gain)
		level.Set(next.level)
		switch s := next.stock; {
		case s.even:
			s.taken = pricing.Min(s.room, WholeLotsDown(messages.AmountOfUnits(gain.Rsh(missing, rateBits)), lot))
			missing.Sub(missing, gain.Lsh(s.room.Units(), rateBits))
		case next.ends:
			rate.Sub(rate, s.curve.whole.rate)
		default:
			rate.Add(rate, s.curve.whole.rate)
		}
		if missing.Sign() <= 0 {
			break
		}
	}
	lotUnits, lots := lot.Units(), new(big.Int)
	for _, s := range stocks {
		if !s.even && s.level.Cmp(level) > 0 {
			gain.Rsh(gain.Mul(drop.Sub(&s.level, level), s.curve.whole.rate), rateBits)
			lots.QuoRem(gain, lotUnits, drop)
			s.taken = pricing.Min(s.room, messages.AmountOfUnits(gain.Sub(gain, drop)))
		}
	}
}

// takeCheaper takes lots, cheapest first, until there are enough and none that is
// left is cheaper than one that is taken. It returns how much too much that is.
func takeCheaper(stocks []*stock, lot, amount messages.Amount) (surplus messages.Amount) {
	surplus = amount.Neg()
	var dearest price
	next := line{sign: -1, stocks: make([]*stock, 0, len(stocks))}
	for _, s := range stocks {
		surplus = surplus.Add(s.taken)
		if !s.taken.IsZero() {
			if last := s.priceAfter(s.taken.Sub(lot), lot); dearest.curve == nil || last.cmp(&dearest) > 0 {
				dearest = last
			}
		}
		next.offer(s, s.taken, lot)
	}
	for s := next.pop(); s != nil; s = next.pop() {
		overlooked := dearest.curve != nil && s.edge.cmp(&dearest) < 0
		if surplus.Sign() >= 0 && !overlooked {
			break
		}
		step := lot
		if s.even {
			step = s.room.Sub(s.taken)
		}
		s.taken, surplus = s.taken.Add(step), surplus.Add(step)
		next.offer(s, s.taken, lot)
	}
	return surplus
}

func putBackDearest(stocks []*stock, lot, surplus messages.Amount) {
	if surplus.IsZero() {
		return
	}
	last := line{sign: 1}
	for _, s := range stocks {
		last.offer(s, s.taken.Sub(lot), lot)
	}
	for surplus.Sign() > 0 {
		s, step := last.pop(), lot
		if s.even {
			step = pricing.Min(s.taken, surplus)
		}
		s.taken, surplus = s.taken.Sub(step), surplus.Sub(step)
		last.offer(s, s.taken.Sub(lot), lot)
	}
}

// line has stocks in order of their edges. With a sign of 1 the dearest is the
// first to leave, and with -1 the cheapest.
type line struct {
	sign   int
	stocks []*stock
}

// offer adds a stock by the lot that follows an amount of it, if it has one.
func (l *line) offer(s *stock, after, lot messages.Amount) {
	if after.Sign() < 0 || after.Cmp(s.room) >= 0 {
		return
	}
	s.edge = s.priceAfter(after, lot)
	at, _ := slices.BinarySearchFunc(l.stocks, s, func(a, b *stock) int { return l.sign * a.edge.cmp(&b.edge) })
	l.stocks = slices.Insert(l.stocks, at, s)
}

func (l *line) pop() *stock {
	if len(l.stocks) == 0 {
		return nil
	}
	s := l.stocks[len(l.stocks)-1]
	l.stocks = l.stocks[:len(l.stocks)-1]
	return s
}
