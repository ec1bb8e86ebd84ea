package cheapest

import (
	"cmp"
	"math"
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// packing chooses slots by branch and bound, where the least makes that hard: an amount
// can be spread over only so many slots, so some must be roomy rather than cheap.
//
// It counts in lots, and in floats. They only name the slots, whose amounts and costs
// are then found exactly. An audit must name the same ones on any machine, so every
// product is converted to float64, which forbids fusing it with a sum.
type packing struct {
	slots       []Slot
	amount      messages.Amount
	lots, least float64
	mostSlots   int
	best        []int
	cost        float64
	work        int
	// profitable is kept for its memory.
	profitable []bid
}

// packWork is how many slots may be priced in all.
const packWork = 100_000

// candidate is a slot in floats. x lots of it cost scale·x/left(x), where left falls by
// slope for each lot, from start to end.
type candidate struct {
	place                                     int
	room, scale, start, end, slope, rootEmpty float64
}

func (c *candidate) cost(lots float64) float64 {
	return c.scale * lots / (c.end + float64(c.slope*(c.room-lots)))
}

// bid is what to take of a slot if a lot is worth some price, and the gain from that.
type bid struct {
	*candidate
	lots, paid, gain float64
}

func (c *candidate) bid(lots, price float64) bid {
	paid := c.cost(lots)
	return bid{c, lots, paid, float64(price*lots) - paid}
}

func (c *candidate) bestBid(least, price float64) bid {
	lots, spare := least, c.start-c.rootEmpty/math.Sqrt(price)
	if spare > 0 {
		lots = min(max(math.Floor(spare/c.slope), least), c.room)
	}
	below, above := c.bid(lots, price), c.bid(min(lots+1, c.room), price)
	if above.gain > below.gain {
		return above
	}
	return below
}

// beats reports whether c can stand in for d in any answer. Lots over cost is a straight
// line, so both ends tell.
func (c *candidate) beats(d *candidate, least float64) bool {
	if c.room < d.room {
		return false
	}
	first, last := cmp.Compare(c.cost(least), d.cost(least)), cmp.Compare(c.cost(d.room), d.cost(d.room))
	return first <= 0 && last <= 0 && cmp.Or(first, last, cmp.Compare(d.room, c.room), c.place-d.place) < 0
}

// basket is some slots, with the lots taken of them and their cost.
type basket struct {
	slots      []*candidate
	lots, cost float64
}

func (b *basket) add(taken bid) {
	b.slots, b.lots, b.cost = append(b.slots, taken.candidate), b.lots+taken.lots, b.cost+taken.paid
}

// pack returns the places of slots that can hold an amount which Largest returned. It
// ends when no others could save 1%, or after packWork.
func (o Order) pack(slots []Slot, amount messages.Amount) []int {
	lot := o.Lot.Float64()
	count := func(a messages.Amount) float64 { return math.Round(a.Float64() / lot) }
	p := &packing{slots: slots, amount: amount, least: count(o.Least), mostSlots: len(slots), best: o.roomiest(slots, amount), cost: math.Inf(1)}
	const roundingOfSums = 1 - 1e-13
	p.lots = math.Ceil(count(amount) * roundingOfSums)
	if most := new(big.Int).Quo(amount.Units(), o.Least.Units()); most.Cmp(big.NewInt(int64(len(slots)))) < 0 {
		p.mostSlots = int(most.Int64())
	}
	open := make([]*candidate, len(slots))
	for i, s := range slots {
		empty, start := s.Curve.empty*lot, s.Curve.roughLeft(s.Booked)
		open[i] = &candidate{
			place: i, room: count(s.Room), scale: empty / start, rootEmpty: math.Sqrt(empty),
			start: start, end: s.Curve.roughLeft(s.Booked.Add(s.Room)), slope: s.Curve.slope * lot,
		}
	}
	slices.SortStableFunc(open, func(c, d *candidate) int { return cmp.Compare(d.room, c.room) })
	p.explore(nil, open)
	return p.best
}

func (p *packing) worthwhile(bound float64) bool { return bound*1.009 < p.cost }

// explore looks at the answers that take all of some slots, and any of the open ones,
// which are in order of room.
func (p *packing) explore(taken, open []*candidate) {
	if p.work >= packWork || len(taken) > p.mostSlots {
		return
	}
	short, ample, price, bound := p.bound(taken, open)
	if !p.worthwhile(bound) {
		return
	}
	p.try(ample.slots)
	p.try(short.slots)
	disputed := cmp.Or(firstNotIn(ample.slots, short.slots), firstNotIn(short.slots, ample.slots))
	if disputed == nil || !p.worthwhile(bound) {
		return
	}
	// To take a slot is to lose what it gains less than the one that it would displace.
	_, displaced := p.basketAt(price, taken, open)
	with, rest, without := append(slices.Clip(taken), disputed), []*candidate{}, []*candidate{}
	for _, c := range open {
		if c == disputed {
			continue
		}
		promising := p.worthwhile(bound + displaced - c.bestBid(p.least, price).gain)
		if c.beats(disputed, p.least) {
			with = append(with, c)
		} else if promising {
			rest = append(rest, c)
		}
		if promising && !disputed.beats(c, p.least) {
			without = append(without, c)
		}
	}
	p.explore(with, rest)
	p.explore(taken, without)
}

func firstNotIn(these, those []*candidate) *candidate {
	known := make(map[*candidate]bool, len(those))
	for _, c := range those {
		known[c] = true
	}
	for _, c := range these {
		if !known[c] {
			return c
		}
	}
	return nil
}

// try keeps exactly these slots as the answer, if they are the best so far.
func (p *packing) try(slots []*candidate) {
	var room messages.Amount
	var places []int
	for _, c := range slots {
		room, places = room.Add(p.slots[c.place].Room), append(places, c.place)
	}
	if room.Cmp(p.amount) < 0 {
		return
	}
	if _, _, _, cost := p.bound(slots, nil); cost < p.cost {
		p.best, p.cost = places, cost
	}
}

// bound returns a cost that none of explore's answers can beat: at any price, what the
// amount is worth less the most that slots can gain. It seeks the best such price
// between a basket that is short of the amount and one that is ample.
func (p *packing) bound(taken, open []*candidate) (short, ample basket, price, bound float64) {
	for _, c := range taken {
		short.add(c.bid(p.least, 0))
	}
	for _, c := range slices.Concat(taken, open[:min(len(open), p.mostSlots-len(taken))]) {
		ample.add(c.bid(c.room, 0))
	}
	p.work += len(taken) + len(open)
	switch {
	case ample.lots < p.lots:
		return short, ample, 0, math.Inf(1)
	case short.lots >= p.lots:
		return short, short, 0, short.cost
	}
	const mostSteps, closeEnough = 100, 1.0005
	for range mostSteps {
		next := max(0, (ample.cost-short.cost)/(ample.lots-short.lots))
		ceiling := short.cost + float64(next*(p.lots-short.lots))
		if ceiling <= bound*closeEnough || bound >= p.cost {
			break
		}
		b, _ := p.basketAt(next, taken, open)
		if worth := b.cost + float64(next*(p.lots-b.lots)); worth > bound {
			price, bound = next, worth
		}
		if b.lots < p.lots {
			short = b
		} else {
			ample = b
		}
	}
	return short, ample, price, bound
}

// basketAt returns the basket that gains most at a price. If it has no room for another
// slot, displaced is the least gain of an open one in it.
func (p *packing) basketAt(price float64, taken, open []*candidate) (b basket, displaced float64) {
	p.work += len(taken) + len(open)
	for _, c := range taken {
		b.add(c.bestBid(p.least, price))
	}
	bids := p.profitable[:0]
	for _, c := range open {
		if bid := c.bestBid(p.least, price); bid.gain > 0 {
			bids = append(bids, bid)
		}
	}
	p.profitable = bids
	if free := p.mostSlots - len(taken); len(bids) > free {
		slices.SortFunc(bids, func(a, b bid) int { return cmp.Or(cmp.Compare(b.gain, a.gain), a.place-b.place) })
		bids, displaced = bids[:free], bids[max(0, free-1)].gain
	}
	for _, bid := range bids {
		b.add(bid)
	}
	return b, displaced
}
