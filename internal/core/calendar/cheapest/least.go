package cheapest

import (
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// search chooses the slots of a booking that takes none or at least the least of
// each, by branch and bound.
//
// Pricing a slot's first lots at their mean makes a problem that fill solves, whose
// cost no true answer can beat. It leaves at most one slot below the least, and the
// search then tries that slot both ways. It ends when no branch could save 1%, or
// after searchWork.
type search struct {
	Order
	slots  []Slot
	amount messages.Amount
	// first has each slot's lots up to the least, and rest those beyond.
	first, rest []*stock

	best []messages.Amount
	cost messages.Amount
	work int
}

// searchWork is how many slots may be priced in all.
const searchWork = 6000

// choice is what has been decided of a slot.
type choice int8

const (
	undecided choice = iota
	in
	out
)

var withinOnePercent = big.NewRat(1009, 1000)

func (o Order) search(slots []Slot, amount messages.Amount) []messages.Amount {
	s := &search{Order: o, slots: slots, amount: amount}
	for i, slot := range slots {
		s.first = append(s.first, newEvenStock(i, slot.Curve, slot.Booked, o.Least))
		s.rest = append(s.rest, newStock(i, slot.Curve, slot.Booked.Add(o.Least), slot.Room.Sub(o.Least)))
	}
	s.explore(make([]choice, len(slots)))
	if s.best == nil {
		choices := slices.Repeat([]choice{out}, len(slots))
		for _, i := range o.roomiest(slots, amount) {
			choices[i] = in
		}
		s.try(choices)
	}
	return s.best
}

func (s *search) explore(choices []choice) {
	if s.work >= searchWork {
		return
	}
	taken, bound, short := s.try(choices)
	if short < 0 {
		return
	}
	// The slots that this answer takes, with and without the short one, often
	// come within 1% at once.
	for _, rounding := range []choice{out, in} {
		rounded := slices.Repeat([]choice{out}, len(choices))
		for i := range taken {
			if !taken[i].IsZero() {
				rounded[i] = in
			}
		}
		rounded[short] = rounding
		if s.worthwhile(bound) {
			s.try(rounded)
		}
	}
	for _, decided := range []choice{in, out} {
		if s.worthwhile(bound) {
			s.explore(s.with(choices, short, decided))
		}
	}
}

func (s *search) worthwhile(bound messages.Amount) bool {
	return s.best == nil || bound.MulDown(withinOnePercent).Cmp(s.cost) < 0
}

// with decides a slot, and those that follow from it: no answer need take a slot
// and leave a better one.
func (s *search) with(choices []choice, slot int, decided choice) []choice {
	s.work += len(choices)
	choices = slices.Clone(choices)
	choices[slot] = decided
	for other := range choices {
		follows := decided == in && s.better(other, slot) || decided == out && s.better(slot, other)
		if follows && choices[other] == undecided {
			choices[other] = decided
		}
	}
	return choices
}

// better reports whether slot a has room for all of slot b, and is cheaper at
// both ends of that.
func (s *search) better(a, b int) bool {
	cheaperAfter := func(amount messages.Amount) bool {
		x, y := s.slots[a], s.slots[b]
		p, q := x.Curve.price(a, x.Booked.Add(amount), s.Lot), y.Curve.price(b, y.Booked.Add(amount), s.Lot)
		return p.cmp(&q) < 0
	}
	room := s.slots[b].Room
	return s.slots[a].Room.Cmp(room) >= 0 && cheaperAfter(messages.Amount{}) && cheaperAfter(room.Sub(s.Lot))
}

// try solves the easier problem under the choices. It returns the slot that this
// leaves short of the least, with the amounts and their cost. If there is none it
// returns -1, and keeps an answer that is the best so far.
func (s *search) try(choices []choice) (taken []messages.Amount, cost messages.Amount, short int) {
	s.work += len(choices)
	taken, short = s.relax(choices), -1
	for i, amount := range taken {
		slot := s.slots[i]
		switch {
		case amount.IsZero():
		case amount.Cmp(s.Least) < 0:
			short = i
			cost = cost.Add(slot.Curve.CostUp(slot.Booked, s.Least).MulDown(new(big.Rat).SetFrac(amount.Units(), s.Least.Units())))
		default:
			cost = cost.Add(slot.Curve.CostUp(slot.Booked, amount))
		}
	}
	answers := taken != nil && short < 0
	if answers && (s.best == nil || cost.Cmp(s.cost) < 0) {
		s.best, s.cost = taken, cost
	}
	return taken, cost, short
}

// relax returns nil if the choices leave no way to take the amount.
func (s *search) relax(choices []choice) []messages.Amount {
	taken, left := make([]messages.Amount, len(choices)), s.amount
	var stocks []*stock
	var room messages.Amount
	for i, c := range choices {
		switch c {
		case out:
			continue
		case in:
			taken[i], left = s.Least, left.Sub(s.Least)
		case undecided:
			stocks, room = append(stocks, s.first[i]), room.Add(s.Least)
		}
		stocks, room = append(stocks, s.rest[i]), room.Add(s.rest[i].room)
	}
	if left.Sign() < 0 || left.Cmp(room) > 0 {
		return nil
	}
	if left.IsZero() {
		return taken
	}
	fill(stocks, s.Lot, left)
	for _, stock := range stocks {
		taken[stock.slot] = taken[stock.slot].Add(stock.taken)
	}
	return taken
}
