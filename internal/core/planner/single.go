package planner

import (
	"cmp"
	"math"
	"slices"
)

const (
	// maxSingles is how many paths may get exact quotes. Beyond the first, they
	// matter only where amounts on the way are a few units, or paths nearly tie.
	maxSingles = 128
	// maxSingleSteps ends the walk where floors stop nearly all of a large market's paths.
	maxSingleSteps = 400_000
)

// singles returns the best paths that can take the whole amount, best first.
// No exact quote of a path does better than its score, so the quotes can stop
// at the first path whose score they have already reached.
func (n *network) singles() []ranked {
	w := &walk{network: n, into: make([][]reach, n.nodes), sorted: make([]bool, n.nodes)}
	best := n.newLabels(origin, n.amount.Float64())
	for i, a := range n.arcs {
		if at := best[a.tail]; at.reached {
			y := n.hope(a, at.value)
			best[a.head].offer(n.sense, y, i)
			w.into[a.head] = append(w.into[a.head], reach{arc: i, most: y})
		}
	}
	w.extend(path{}, stages-1, end)
	return w.found
}

// hope returns the best that an arc could make of x, or of a worse amount.
// It errs on the good side by more than floats can.
func (n *network) hope(a *arc, x float64) float64 {
	if n.sense == exactOut && x > a.capacity {
		return math.Inf(1)
	}
	return a.y(min(x*(1+n.sense*1e-14), a.capacity)) * n.toll(a)
}

// walk goes through the paths from their end, and turns back where even the
// best way to a node would not make the list.
type walk struct {
	*network
	into   [][]reach // by node
	sorted []bool
	found  []ranked
	steps  int
}

// reach is an arc, and the best that any path could bring over it.
type reach struct {
	arc  int
	most float64
}

// extend tries each arc into a node as one stage of a path whose later stages are chosen.
func (w *walk) extend(p path, stage, node int) {
	if !w.sorted[node] {
		slices.SortStableFunc(w.into[node], func(a, b reach) int { return cmp.Compare(w.sense*b.most, w.sense*a.most) })
		w.sorted[node] = true
	}
	for _, r := range w.into[node] {
		w.steps++
		p[stage] = r.arc
		score, fits := w.follow(p[stage+1:], r.most)
		if w.steps > maxSingleSteps || !(score > w.worstListed()) {
			return
		}
		switch a := w.arcs[r.arc]; {
		case w.usesPool(p[stage+1:], a):
		case stage > 0:
			w.extend(p, stage-1, a.tail)
		case fits && w.amount.Float64() <= a.capacity:
			w.found = insertRanked(w.found, ranked{p, score}, maxSingles)
		}
	}
}

// follow returns the score of an amount that enters the last arcs of a path,
// and whether they have room for it.
func (w *walk) follow(arcs []int, x float64) (score float64, fits bool) {
	fits = true
	for _, i := range arcs {
		fits = fits && x <= w.arcs[i].capacity
		x = w.hope(w.arcs[i], x)
	}
	return w.sense * x, fits
}

func (w *walk) worstListed() float64 {
	if len(w.found) < maxSingles {
		return math.Inf(-1)
	}
	return w.found[maxSingles-1].score
}

// usesPool reports whether one of the arcs is in the same pool as a.
func (n *network) usesPool(arcs []int, a *arc) bool {
	return a.pool != nil && slices.ContainsFunc(arcs, func(i int) bool { return n.arcs[i].pool == a.pool })
}

// along returns the flow that sends the whole amount over one path. Its loads
// say only that.
func (n *network) along(p path) *flow {
	f := &flow{network: &network{sense: n.sense, amount: n.amount, nodes: stages + 1}, total: n.amount.Float64()}
	nodes := [stages + 1]int{origin, end + 1, end + 2, end}
	for stage, i := range p {
		a := *n.arcs[i]
		a.tail, a.head = nodes[stage], nodes[stage+1]
		f.arcs, f.loads = append(f.arcs, &a), append(f.loads, load{x: 1})
	}
	return f
}
