package cheapest

import (
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// search chooses the slots of a booking that takes none or at least the least of each.
//
// Pricing a slot's first lots at their mean makes a problem that fill solves, whose
// cost no true answer can beat. It leaves at most one slot below the least. Its slots,
// with or without that one, nearly always come within 1%. If not, pack looks further.
type search struct {
	Order
	slots  []Slot
	amount messages.Amount

	best []messages.Amount
	cost messages.Amount
}

var withinOnePercent = big.NewRat(1009, 1000)

func (o Order) search(slots []Slot, amount messages.Amount) []messages.Amount {
	s := &search{Order: o, slots: slots, amount: amount}
	taken, bound, short := s.relax()
	if short < 0 {
		return taken
	}
	var places []int
	for i := range taken {
		if !taken[i].IsZero() {
			places = append(places, i)
		}
	}
	without := slices.DeleteFunc(slices.Clone(places), func(i int) bool { return i == short })
	for _, rounded := range [][]int{without, places} {
		s.try(rounded)
		if s.best != nil && bound.MulDown(withinOnePercent).Cmp(s.cost) >= 0 {
			return s.best
		}
	}
	s.try(o.pack(slots, amount))
	return s.best
}

// relax solves the easier problem. It returns the amounts, their cost, and the slot
// that is left short of the least, or -1.
func (s *search) relax() (taken []messages.Amount, cost messages.Amount, short int) {
	stocks := make([]*stock, 0, 2*len(s.slots))
	for i, slot := range s.slots {
		stocks = append(stocks, newEvenStock(i, slot.Curve, slot.Booked, s.Least), s.beyondLeast(i))
	}
	fill(stocks, s.Lot, s.amount)
	taken, short = make([]messages.Amount, len(s.slots)), -1
	for i, slot := range s.slots {
		taken[i] = stocks[2*i].taken.Add(stocks[2*i+1].taken)
		switch {
		case taken[i].IsZero():
		case taken[i].Cmp(s.Least) < 0:
			short = i
			cost = cost.Add(slot.Curve.CostUp(slot.Booked, s.Least).MulDown(new(big.Rat).SetFrac(taken[i].Units(), s.Least.Units())))
		default:
			cost = cost.Add(slot.Curve.CostUp(slot.Booked, taken[i]))
		}
	}
	return taken, cost, short
}

func (s *search) beyondLeast(place int) *stock {
	slot := s.slots[place]
	return newStock(place, slot.Curve, slot.Booked.Add(s.Least), slot.Room.Sub(s.Least))
}

// try divides the amount among exactly these slots, if that can be done, and keeps
// an answer that is the best so far.
func (s *search) try(places []int) {
	var stocks []*stock
	var room, cost messages.Amount
	left := s.amount
	for _, i := range places {
		stock := s.beyondLeast(i)
		stocks, room, left = append(stocks, stock), room.Add(stock.room), left.Sub(s.Least)
	}
	if left.Sign() < 0 || left.Cmp(room) > 0 {
		return
	}
	if !left.IsZero() {
		fill(stocks, s.Lot, left)
	}
	taken := make([]messages.Amount, len(s.slots))
	for _, stock := range stocks {
		taken[stock.slot] = s.Least.Add(stock.taken)
		cost = cost.Add(stock.curve.CostUp(s.slots[stock.slot].Booked, taken[stock.slot]))
	}
	if s.best == nil || cost.Cmp(s.cost) < 0 {
		s.best, s.cost = taken, cost
	}
}
