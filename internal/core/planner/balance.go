package planner

import (
	"math"
	"slices"
)

const (
	// settled is the gain, as a part of the result, below which balancing stops.
	settled = 1e-5
	// maxShifts bounds one balancing. A dozen legs take a few dozen shifts.
	maxShifts = 300
	// maxTries bounds the search for the size of one shift.
	maxTries = 8
)

// balance shifts the amount from worse paths to better ones until the last unit
// on each does equally well. The score is concave, so that is its maximum.
// It gives up as soon as the flow has no hope of beating a rival, if there is one.
func (f *flow) balance(rival *float64) {
	for n := range maxShifts {
		if rival != nil && n%2 == 0 && f.score()+f.headroom() < *rival {
			return
		}
		if !f.improve(none) && !f.improveAroundLimits() {
			return
		}
	}
}

// headroom bounds what balancing could still gain. Each node is priced at its
// best rate to the end, and no arc can gain more than its load loses at those
// prices, because its curve lies on the worse side of its tangent.
func (f *flow) headroom() (sum float64) {
	f.startAt(end, 1)
	for i, a := range slices.Backward(f.arcs) {
		if l, at := &f.loads[i], &f.labels[a.head]; at.reached && !l.barred {
			f.labels[a.tail].offer(f.sense, at.value*l.rate, i)
		}
	}
	for i, a := range f.arcs {
		if l := &f.loads[i]; l.x > 0 {
			sum += l.x * math.Abs(f.labels[a.tail].value-l.rate*f.labels[a.head].value)
		}
	}
	return sum
}

// improveAroundLimits balances the paths that share a full arc. They are never
// the worst of all, or the arc would not be full.
func (f *flow) improveAroundLimits() bool {
	for i := range f.loads {
		if f.loads[i].full && f.improve(i) {
			return true
		}
	}
	return false
}

// shift is a proposal to move an amount from one path to another.
type shift struct {
	from, to path
	// edge is how much better the first unit does on the other path.
	edge float64
	// size is Newton's estimate of the best amount.
	size float64
}

// improve makes the best shift off the worst path through an arc, or off the
// worst of all for none, and reports whether there was one.
//
// It considers replacing each stretch of the path by itself. Shifts between the
// best and the worst whole paths alone would creep wherever two deep pools feed
// two shallow ones, since each shift would upset the shallow pair.
func (f *flow) improve(through int) bool {
	from, ok := f.worstInUse(through)
	if !ok {
		return false
	}
	var best shift
	carried, least := f.carried(from), settled*math.Abs(f.score())/f.total
	for first := range stages {
		start := f.arcs[from[first]].tail
		f.labelRates(start, from)
		for _, last := range from[first:] {
			s := f.propose(from, f.trace(from, start, f.arcs[last].head), carried)
			if s.edge > least && (best.edge == 0 || s.edge*s.size > best.edge*best.size) {
				best = s
			}
		}
	}
	if best.edge == 0 {
		return false
	}
	if carried <= f.total*noise {
		f.drain(from)
		return true
	}
	return f.apply(best)
}

func (f *flow) propose(from, to path, carried float64) shift {
	rateFrom, bendFrom := f.slope(from, to)
	rateTo, bendTo := f.slope(to, from)
	edge := f.sense * (rateTo - rateFrom)
	f.work += evaluation
	return shift{from: from, to: to, edge: edge, size: min(edge/(bendFrom+bendTo), carried)}
}

// apply makes a shift of a size that gains, if it finds one.
func (f *flow) apply(s shift) bool {
	size := min(s.size, f.room(s.to, s.from))
	for range maxTries {
		gain := f.try(s, size)
		if gain <= 0 {
			size /= 4
			continue
		}
		// Newton's step gains half of edge*size. A gain well above that means the
		// curve flattens, as it does away from the end of a reserve.
		for n := 0; n < maxTries && gain > 0.55*s.edge*size; n++ {
			size = min(2*size, f.carried(s.from), f.room(s.to, s.from))
			gain = f.try(s, size)
		}
		return true
	}
	return false
}

// try moves an amount and returns the gain. With no gain it puts all back.
func (f *flow) try(s shift, size float64) float64 {
	if size <= 0 {
		return 0
	}
	type saved struct {
		arc  int
		load load
	}
	undo := make([]saved, 0, 3*stages)
	push := func(p path, amount float64) float64 {
		for _, i := range p {
			undo = append(undo, saved{i, f.loads[i]})
		}
		return f.push(p, amount)
	}
	gain := push(s.from, -size)
	// A better way into a full arc needs less to fill it; the rest goes elsewhere.
	fits := min(size, f.room(s.to, path{none, none, none}))
	gain += push(s.to, fits)
	if rest := size - fits; rest > size*noise {
		if p, ok := f.bestFor(rest); ok {
			gain += push(p, rest)
		} else {
			gain = 0
		}
	}
	if gain > 0 {
		return gain
	}
	for _, before := range slices.Backward(undo) {
		f.loads[before.arc] = before.load
	}
	return 0
}
