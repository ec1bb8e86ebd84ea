// Package cheapest chooses how much of each slot a booking takes. Its work depends
// on the number of slots, and not on the number of lots.
package cheapest

import (
	"math/big"
	"slices"
	"sync"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Slot is what is on sale in one slot.
type Slot struct {
	Curve  *Curve
	Booked messages.Amount
	// Room is the most that may be taken, in whole lots.
	Room messages.Amount
}

// Order says how a booking may be spread over consecutive slots. Its amounts are
// whole lots.
type Order struct {
	Lot messages.Amount
	// Least, unless it is zero, is the least to take of a slot that is taken at all.
	Least messages.Amount
	// Run, unless it is zero, is what to take of each slot in an unbroken run of
	// them, with the remainder last.
	Run messages.Amount
	// MostSlots is how many slots may be taken.
	MostSlots int
}

// Largest returns the most that the slots have room for, up to wanted.
func (o Order) Largest(slots []Slot, wanted messages.Amount) messages.Amount {
	if !o.Run.IsZero() {
		return o.largestRun(slots, wanted)
	}
	var room messages.Amount
	for _, i := range o.roomiest(slots, wanted) {
		room = room.Add(slots[i].Room)
		if room.Cmp(wanted) >= 0 {
			return wanted
		}
	}
	return room
}

// Divides reports whether any slots at all could take an amount, at most so much each.
func (o Order) Divides(amount, most messages.Amount) bool {
	leading := WholeLotsDown(amount.Sub(o.Lot), most)
	remainder := amount.Sub(leading)
	if o.Run.IsZero() { // the others can each give the last what they have above the least
		remainder = remainder.Add(most.Sub(o.Least).MulDown(new(big.Rat).SetFrac(leading.Units(), most.Units())))
	}
	return remainder.Cmp(o.Least) >= 0
}

// roomiest returns the places of the slots that together hold the most of an
// amount: the largest ones, and no more of them than can each take the least.
func (o Order) roomiest(slots []Slot, amount messages.Amount) []int {
	places := o.usable(slots)
	if o.Least.IsZero() {
		return places
	}
	slices.SortStableFunc(places, func(a, b int) int { return slots[b].Room.Cmp(slots[a].Room) })
	for count := range places {
		if amount = amount.Sub(o.Least); amount.Sign() < 0 {
			return places[:count]
		}
	}
	return places
}

func (o Order) usable(slots []Slot) []int {
	places := make([]int, 0, len(slots))
	for i := range slots {
		if room := slots[i].Room; room.Sign() > 0 && room.Cmp(o.Least) >= 0 {
			places = append(places, i)
		}
	}
	return places
}

// Choose returns what to take of each slot, for an amount above zero that
// Largest returned. It returns nil if that needs more than MostSlots.
func (o Order) Choose(slots []Slot, amount messages.Amount) []messages.Amount {
	if !o.Run.IsZero() {
		return o.cheapestRun(slots, amount)
	}
	places := o.shortlist(slots)
	if len(places) == len(slots) && len(slots) <= o.MostSlots {
		return o.divide(slots, amount)
	}
	listed := make([]Slot, len(places))
	for i, place := range places {
		listed[i] = slots[place]
	}
	if o.Largest(listed, amount).Cmp(amount) < 0 {
		return nil
	}
	taken, count := make([]messages.Amount, len(slots)), 0
	for i, a := range o.divide(listed, amount) {
		taken[places[i]] = a
		count += a.Sign()
	}
	if count > o.MostSlots {
		return nil
	}
	return taken
}

// shortlist returns the places of the slots that start cheapest, in order of
// time. A booking takes no slot before it has taken all that start cheaper, so
// one more than it may take is enough to show that it would take too many.
func (o Order) shortlist(slots []Slot) []int {
	places := o.usable(slots)
	if len(places) <= o.MostSlots {
		return places
	}
	first := make([]price, len(slots))
	for _, i := range places {
		first[i] = slots[i].Curve.price(i, slots[i].Booked, pricing.Max(o.Lot, o.Least))
	}
	slices.SortFunc(places, func(a, b int) int { return first[a].cmp(&first[b]) })
	places = places[:o.MostSlots+1]
	slices.Sort(places)
	return places
}

// spareStocks keeps stocks for their memory.
var spareStocks = sync.Pool{New: func() any { return new([]*stock) }}

func (o Order) divide(slots []Slot, amount messages.Amount) []messages.Amount {
	if o.Least.Cmp(o.Lot) > 0 {
		return o.search(slots, amount)
	}
	spare := spareStocks.Get().(*[]*stock)
	defer spareStocks.Put(spare)
	for len(*spare) < len(slots) {
		*spare = append(*spare, new(stock))
	}
	stocks := (*spare)[:len(slots)]
	for i, s := range slots {
		stocks[i].set(i, s.Curve, s.Booked, s.Room)
	}
	fill(stocks, o.Lot, amount)
	taken := make([]messages.Amount, len(slots))
	for i, s := range stocks {
		taken[i] = s.taken
	}
	return taken
}

// WholeLotsDown returns the whole lots in an amount that is not negative.
func WholeLotsDown(amount, lot messages.Amount) messages.Amount {
	units := amount.Units()
	return amount.Sub(messages.AmountOfUnits(units.Rem(units, lot.Units())))
}

// WholeLotsUp returns the fewest whole lots that hold an amount.
func WholeLotsUp(amount, lot messages.Amount) messages.Amount {
	below := WholeLotsDown(amount, lot)
	if below.Cmp(amount) < 0 {
		return below.Add(lot)
	}
	return below
}
