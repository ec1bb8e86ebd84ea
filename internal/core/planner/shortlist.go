package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// quota is how many arcs of each kind make the shortlist for each trial size.
// A workflow cannot use more than half as many.
const quota = 2 * messages.MaxLegs

// kinds is the number of values of arc.kind.
const kinds = stages + 2

// kind sets direct swaps and skipped stages apart, so that routes of one and of
// two pools always have places on the shortlist.
func (a *arc) kind() int {
	switch {
	case a.pool == nil:
		return stages
	case a.stage == 0 && a.outer:
		return stages + 1
	}
	return a.stage
}

// shortlist cuts a large network down to the paths that would do best with the
// whole amount, or with one leg's share of it.
func (n *network) shortlist() {
	if len(n.arcs) <= kinds*quota {
		return
	}
	chosen := make([]bool, len(n.arcs))
	for _, size := range []float64{n.amount.Float64(), n.amount.Float64() / messages.MaxLegs} {
		for _, best := range n.rank(size) {
			for _, candidate := range best {
				for _, i := range candidate.path {
					chosen[i] = true
				}
			}
		}
	}
	var arcs []*arc
	for i, a := range n.arcs {
		if chosen[i] {
			arcs = append(arcs, a)
		}
	}
	n.keep(arcs)
}

type ranked struct {
	path  path
	score float64
}

// rank returns the best arcs of each kind for an amount, each on its best path.
func (n *network) rank(size float64) (best [kinds][]ranked) {
	forward, backward := n.newLabels(origin, size), n.newLabels(end, 1)
	rates := make([]float64, len(n.arcs))
	for i, a := range n.arcs {
		// An arc that cannot take all of the amount is marked down by the part
		// that it leaves.
		x := forward[a.tail].value
		fits := min(x, a.limit)
		rates[i] = a.y(fits) / fits * math.Pow(fits/x, n.sense)
		forward[a.head].offer(n.sense, x*rates[i], i)
	}
	for i, a := range slices.Backward(n.arcs) {
		backward[a.tail].offer(n.sense, rates[i]*backward[a.head].value, i)
	}
	for i, a := range n.arcs {
		score := n.sense * forward[a.tail].value * rates[i] * backward[a.head].value
		list := best[a.kind()]
		if len(list) == quota && !(score > list[quota-1].score) {
			continue
		}
		var p path
		p[a.stage] = i
		for stage := a.stage - 1; stage >= 0; stage-- {
			p[stage] = forward[n.arcs[p[stage+1]].tail].arc
		}
		for stage := a.stage + 1; stage < stages; stage++ {
			p[stage] = backward[n.arcs[p[stage-1]].head].arc
		}
		best[a.kind()] = insertRanked(list, ranked{p, score}, quota)
	}
	return best
}

// insertRanked adds to a list that has the best first, and at most so many.
func insertRanked(list []ranked, r ranked, most int) []ranked {
	at, _ := slices.BinarySearchFunc(list, r.score, func(r ranked, score float64) int { return cmp.Compare(score, r.score) })
	list = slices.Insert(list, at, r)
	return list[:min(len(list), most)]
}
