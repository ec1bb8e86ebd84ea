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
	// maxWork ends a search after some tens of milliseconds. Work is counted
	// and not timed, so that the same states always give the same plan.
	maxWork = 24_000_000
)

// split returns the best way to spread the amount over several paths, or nil if
// none beats the score of a rival, if there is one. It uses the network up.
func (n *network) split(rival *float64) *flow {
	for _, a := range n.arcs {
		a.scale *= n.toll(a)
	}
	n.shortlist()
	b, f := &brancher{rival: rival}, n.newFlow()
	b.visit(b.refilled(f, f.total))
	if b.best == nil {
		return nil
	}
	return b.best.trimmed()
}

// brancher finds the best flow that uses each pool for one pair only, by branch
// and bound. A flow that is free of that rule bounds all that obey it. Where it
// uses a pool twice, either its larger pair is the pool's only one or it is barred.
type brancher struct {
	best *flow
	// rival is the score to beat, if there is one yet.
	rival *float64
}

// refilled pours an amount into f and balances it. It returns nil if the amount
// does not fit.
func (b *brancher) refilled(f *flow, amount float64) *flow {
	if !f.pour(amount) {
		return nil
	}
	f.balance(b.rival)
	if !f.tidy() {
		return nil
	}
	return f
}

// without returns a new flow that also avoids the arcs that match, or nil.
func (b *brancher) without(f *flow, match func(i int) bool) *flow {
	f = f.clone()
	return b.refilled(f, f.bar(match))
}

// beats reports whether f is better than a rival by more than is negligible.
func (f *flow) beats(rival *float64) bool {
	return rival == nil || f.score()-*rival > negligible*math.Abs(*rival)
}

func (b *brancher) visit(f *flow) {
	if f == nil || !f.beats(b.rival) {
		return
	}
	contested := f.contested()
	if contested == none {
		b.best, b.rival = f, new(f.score())
		return
	}
	if f.work > maxWork {
		b.finish(f)
		return
	}
	pool := f.arcs[contested].pool
	first := b.without(f, func(i int) bool { return f.arcs[i].pool == pool && i != contested })
	second := b.without(f, func(i int) bool { return i == contested })
	if first == nil || second != nil && second.score() > first.score() {
		first, second = second, first
	}
	b.visit(first)
	if f.work <= maxWork {
		b.visit(second)
	}
}

// finish settles a flow quickly when the work has run out. The amount goes in
// equal parts, each over the best path that the parts before it leave open, and
// is then balanced over the legs that this chose.
func (b *brancher) finish(f *flow) {
	claimed := map[*messages.State]int{}
	trial := f.newFlow()
	trial.bar(func(i int) bool { return f.loads[i].barred })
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
		trial.bar(func(i int) bool {
			claim, ok := claimed[f.arcs[i].pool]
			return ok && claim != i
		})
	}
	f = b.without(f, func(i int) bool { return f.arcs[i].pool != nil && trial.loads[i].x == 0 })
	if f != nil && f.beats(b.rival) {
		b.best, b.rival = f, new(f.score())
	}
}

// repeated returns an arc of a path whose pool the path has used before, or none.
func (n *network) repeated(p path) int {
	for stage, i := range p {
		if n.usesPool(p[:stage], n.arcs[i]) {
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
	whole, fresh := f, new(brancher)
	for _, drop := range f.legsBySize() {
		if f.loads[drop].x == 0 {
			continue
		}
		less := fresh.without(f, func(i int) bool { return i == drop || f.arcs[i].pool != nil && f.loads[i].x == 0 })
		switch {
		case less == nil:
		case len(f.legs()) > messages.MaxLegs:
			f, whole = less, less
		case !whole.beats(new(less.score())):
			f = less
		}
	}
	if len(f.legs()) > messages.MaxLegs {
		return nil
	}
	return f
}
