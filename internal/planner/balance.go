package planner

import "math"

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
func (f *flow) balance() {
	for range maxShifts {
		if !f.improve(none) && !f.improveAroundLimits() {
			return
		}
	}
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
	// size is Newton's estimate of the best amount, and most the largest.
	size, most float64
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
	return shift{from: from, to: to, edge: edge, size: min(edge/(bendFrom+bendTo), carried), most: carried}
}

// apply makes a shift of a size that gains, if it finds one.
func (f *flow) apply(s shift) bool {
	s.most = min(s.most, f.room(s.to, s.from))
	size := min(s.size, s.most)
	for range maxTries {
		gain := f.try(s, size)
		if gain <= 0 {
			size /= 4
			continue
		}
		// Newton's step gains half of edge*size. A gain well above that means the
		// curve flattens, as it does away from the end of a reserve.
		for n := 0; n < maxTries && gain > 0.55*s.edge*size && size < s.most; n++ {
			s.most -= size
			size = min(2*size, s.most)
			gain = f.try(s, size)
		}
		return true
	}
	return false
}

// try moves an amount and returns the gain. With no gain it puts all back.
func (f *flow) try(s shift, size float64) float64 {
	var saved [3 * stages]struct {
		arc  int
		load load
	}
	count := 0
	push := func(p path, amount float64) float64 {
		for _, i := range p {
			saved[count].arc, saved[count].load = i, f.loads[i]
			count++
		}
		return f.push(p, amount)
	}
	gain := push(s.from, -size)
	// A better way into a full arc needs less to fill it; the rest goes elsewhere.
	fits := size
	if f.sharesLimit(s, size) {
		fits = min(size, f.room(s.to, path{none, none, none}))
	}
	gain += push(s.to, fits)
	if rest := size - fits; rest > f.total*noise*noise {
		if p, ok := f.bestFor(rest); ok {
			gain += push(p, rest)
		} else {
			gain = 0
		}
	}
	if gain > 0 {
		return gain
	}
	for count--; count >= 0; count-- {
		f.loads[saved[count].arc] = saved[count].load
	}
	return 0
}

// sharesLimit reports whether the shift might overfill an arc of both paths. It
// follows the tangents, which overstate what arrives for an exact input; for an
// exact output the arc is relieved.
func (f *flow) sharesLimit(s shift, amount float64) bool {
	for stage, i := range s.to {
		if stage > 0 && i == s.from[stage] && f.loads[i].x+2*amount > f.arcs[i].limit {
			return true
		}
		amount *= f.loads[i].rate
	}
	return false
}
