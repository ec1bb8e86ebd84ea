package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

const (
	// negligible is a gain, as a part of the result, that is not worth a further
	// leg or a further search.
	negligible = 5e-5
	// maxWork ends a search that has found something, after some tens of
	// milliseconds. One that has not gets as much again.
	maxWork = 12_000_000
)

// search returns the best single path and the best split, as far as they exist
// and differ.
func (n *network) search() (proposals []*flow) {
	single := &brancher{}
	single.run(n)
	if single.best != nil {
		proposals = append(proposals, single.best)
	}
	split := &brancher{split: true, best: single.best}
	split.run(n)
	if split.best != single.best {
		if trimmed := split.best.trimmed(); trimmed != nil {
			proposals = append(proposals, trimmed)
		}
	}
	return proposals
}

// brancher finds the best flow that uses each pool for one pair only, by branch
// and bound. A flow that is free of that rule bounds all that obey it. Where it
// uses a pool twice, either its larger pair is the pool's only one or it is barred.
type brancher struct {
	split bool
	best  *flow
}

func (b *brancher) run(n *network) {
	n.work = 0
	if f := n.newFlow(); f.refill(f.total, b.split) {
		b.visit(f)
	}
}

// refill pours an amount in and balances the flow, and reports whether it fits.
func (f *flow) refill(amount float64, split bool) bool {
	if !f.pour(amount, split) {
		return false
	}
	if split {
		f.balance()
	}
	return f.tidy()
}

// without returns the best flow that avoids the arcs that match, or nil.
func (f *flow) without(split bool, match func(i int) bool) *flow {
	f = f.clone()
	if !f.refill(f.bar(match), split) {
		return nil
	}
	return f
}

// beats reports whether f is better than another flow by more than is negligible.
func (f *flow) beats(other *flow) bool {
	return other == nil || f.score()-other.score() > negligible*math.Abs(other.score())
}

func (b *brancher) visit(f *flow) {
	if f == nil || !f.beats(b.best) {
		return
	}
	contested := f.contested()
	if contested == none {
		b.best = f
		return
	}
	if f.work > maxWork {
		b.finish(f)
		return
	}
	pool := f.arcs[contested].pool
	first := f.without(b.split, func(i int) bool { return f.arcs[i].pool == pool && i != contested })
	second := f.without(b.split, func(i int) bool { return i == contested })
	if first == nil || second != nil && second.score() > first.score() {
		first, second = second, first
	}
	b.visit(first)
	if f.work <= maxWork {
		b.visit(second)
	}
}

// finish settles a flow quickly when the work has run out. Its paths claim
// their pools, the best first, for as long as a workflow has legs to spare.
func (b *brancher) finish(f *flow) {
	claimed := map[*messages.State]int{}
	allowed := func(i int) bool {
		claim, ok := claimed[f.arcs[i].pool]
		return !ok || claim == i
	}
	trial := f.clone()
	trial.bar(func(i int) bool { return f.loads[i].x > 0 })
	for i := range trial.loads {
		trial.loads[i].barred = f.loads[i].barred
	}
	part := f.total / messages.MaxLegs
	for n := 0; n < 4*messages.MaxLegs && len(claimed) < messages.MaxLegs; n++ {
		p, ok := trial.bestFor(part)
		if !ok {
			break
		}
		if twice := f.repeated(p); twice != none {
			trial.loads[twice].barred = true
			continue
		}
		trial.push(p, part)
		for _, i := range p {
			if pool := f.arcs[i].pool; pool != nil {
				claimed[pool] = i
			}
		}
		trial.bar(func(i int) bool { return !allowed(i) })
	}
	f = f.without(b.split, func(i int) bool {
		_, ok := claimed[f.arcs[i].pool]
		return f.arcs[i].pool != nil && (!ok || !allowed(i))
	})
	if f != nil && f.beats(b.best) {
		b.best = f
	}
}

// repeated returns an arc of a path whose pool the path has used before, or none.
func (n *network) repeated(p path) int {
	for stage, i := range p {
		if pool := n.arcs[i].pool; pool != nil && slices.ContainsFunc(p[:stage], func(j int) bool { return n.arcs[j].pool == pool }) {
			return i
		}
	}
	return none
}

// contested returns the largest arc of the pool whose second largest carries
// the most, or none if no pool is used twice.
func (f *flow) contested() int {
	largest := map[*messages.State]int{}
	for _, i := range slices.Backward(f.legsBySize()) {
		if first, twice := largest[f.arcs[i].pool]; twice {
			return first
		}
		largest[f.arcs[i].pool] = i
	}
	return none
}

// legsBySize returns the legs, the one with the least of the amount first.
func (f *flow) legsBySize() []int {
	legs, shares := f.legs(), f.shares()
	slices.SortStableFunc(legs, func(i, j int) int { return cmp.Compare(shares[i], shares[j]) })
	f.work += 2 * evaluation * len(legs)
	return legs
}

// trimmed drops legs, smallest first: those that a workflow has no room for,
// and then those that together gain next to nothing. It returns nil if the
// amount needs more legs than a workflow has.
func (f *flow) trimmed() *flow {
	whole := f
	for _, drop := range f.legsBySize() {
		if f.loads[drop].x == 0 {
			continue
		}
		less := f.without(true, func(i int) bool { return i == drop || f.arcs[i].pool != nil && f.loads[i].x == 0 })
		switch {
		case less == nil:
		case len(f.legs()) > messages.MaxLegs:
			f, whole = less, less
		case !whole.beats(less):
			f = less
		}
	}
	if len(f.legs()) > messages.MaxLegs {
		return nil
	}
	return f
}
