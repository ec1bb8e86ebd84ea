package planner

import (
	"math"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// flow is one way to spread the amount over a network. It treats the arcs of
// one pool as independent, which is true only if it uses at most one of them.
type flow struct {
	*network
	total  float64
	loads  []load
	labels []label // scratch, shared with clones
}

// load is the state of an arc.
type load struct {
	x, y float64
	// rate is dy/dx, and bend is the size of d(ln rate)/dx.
	rate, bend float64
	// full means at the arc's limit, and barred that the search has ruled it out.
	full, barred bool
}

const (
	// evaluation is the work of one power.
	evaluation = 30
	// noise is the part of an amount that is put down to rounding.
	noise = 1e-10
)

func (n *network) newFlow() *flow {
	f := &flow{network: n, total: n.amount.Float64(), loads: make([]load, len(n.arcs)), labels: make([]label, n.nodes)}
	for i := range f.loads {
		f.set(i, 0)
	}
	return f
}

func (f *flow) clone() *flow {
	clone := *f
	clone.loads = slices.Clone(f.loads)
	f.work += 4 * len(f.loads)
	return &clone
}

func (f *flow) set(i int, x float64) {
	a, l := f.arcs[i], &f.loads[i]
	l.x = min(x, a.limit)
	l.y, l.rate, l.full = a.y(l.x), 1, l.x >= a.limit*(1-noise)
	if a.pool != nil {
		l.rate = (l.y + a.scale) * a.power / (a.depth + l.x)
		l.bend = math.Abs((a.power - 1) / (a.depth + l.x))
		f.work += evaluation
	}
}

// push adds an amount to a path, or takes one off, and returns the change in
// the score.
func (f *flow) push(p path, amount float64) float64 {
	for _, i := range p {
		before := f.loads[i]
		x := before.x + amount
		if x < before.x*noise {
			x = 0
		}
		f.set(i, x)
		amount = f.loads[i].y - before.y
	}
	return f.sense * amount
}

// score returns the output, or the input made negative: more is better.
func (f *flow) score() (sum float64) {
	for i := len(f.arcs) - 1; i >= 0 && f.arcs[i].head == end; i-- {
		sum += f.loads[i].y
	}
	return f.sense * sum
}

const (
	// maxPours lets pour halve its way down to fine on many paths, and then fill them.
	maxPours = 400
	fine     = 1.0 / 1024
)

// pour adds an amount to as many of the best paths as it takes, and reports
// whether there was room.
func (f *flow) pour(amount float64) bool {
	part := amount
	for range maxPours {
		if amount <= f.total*noise {
			return true
		}
		part = min(part, amount)
		poured := part
		p, ok := f.bestFor(part)
		if !ok {
			p, ok = f.bestFor(f.total * noise / messages.MaxLegs)
			if !ok {
				return false
			}
			if part > f.total*fine {
				part /= 2
				continue
			}
			poured = min(part, f.room(p, path{none, none, none}))
		}
		f.push(p, poured)
		amount -= poured
	}
	return false
}

// bar rules out the arcs that match, and returns the amount it took off them.
func (f *flow) bar(match func(i int) bool) (freed float64) {
	for i := range f.arcs {
		if !match(i) {
			continue
		}
		// Each round empties an arc.
		for n := 0; f.loads[i].x > 0 && n < len(f.arcs); n++ {
			p, ok := f.worstInUse(i)
			if !ok {
				break
			}
			freed += f.drain(p)
		}
		f.set(i, 0)
		f.loads[i].barred = true
	}
	return freed
}

// drain takes all it can off a path, and returns how much that was.
func (f *flow) drain(p path) float64 {
	amount := f.carried(p)
	f.push(p, -amount)
	if !slices.ContainsFunc(p[:], func(i int) bool { return f.loads[i].x == 0 }) {
		// What is left of the narrowest arc is lost in the rounding of the others.
		f.set(f.narrowest(p), 0)
	}
	return amount
}

func (f *flow) narrowest(p path) int {
	narrowest, size := p[0], f.loads[p[0]].y
	for _, i := range p[1:] {
		l := &f.loads[i]
		if l.x < size {
			narrowest, size = i, l.x
		}
		size *= l.y / l.x
	}
	return narrowest
}

// tidy removes what rounding has left over, so that each node passes on what
// it receives. It reports whether all of the amount arrives.
func (f *flow) tidy() bool {
	leaving, arriving := make([]float64, f.nodes), make([]float64, f.nodes)
	for i, a := range slices.Backward(f.arcs) {
		if f.loads[i].x > 0 && a.head != end && leaving[a.head] == 0 {
			f.set(i, 0)
		}
		leaving[a.tail] += f.loads[i].x
	}
	arriving[origin] = f.total
	for i, a := range f.arcs {
		if x := f.loads[i].x; x > 0 {
			x = arriving[a.tail] * (x / leaving[a.tail])
			if x > a.limit*(1+1e-6) {
				return false
			}
			f.set(i, x)
			arriving[a.head] += f.loads[i].y
		}
	}
	f.work += 4 * len(f.arcs)
	return arriving[end] > 0
}

// legs returns the arcs in use that have a pool.
func (f *flow) legs() (legs []int) {
	for i, a := range f.arcs {
		if a.pool != nil && f.loads[i].x > 0 {
			legs = append(legs, i)
		}
	}
	return legs
}

func (f *flow) hasThreeHops() bool {
	return slices.ContainsFunc(f.legs(), func(i int) bool { return f.arcs[i].stage == 1 })
}

// shares returns the part of the amount that passes over each arc.
func (f *flow) shares() []float64 {
	return f.spread(func(*arc) float64 { return 1 })
}

// spread sends one unit through the network, divided at each node as the flow
// is and multiplied on each arc by its gain. It returns what each arc passes on.
func (f *flow) spread(gain func(*arc) float64) []float64 {
	leaving, arriving, passed := make([]float64, f.nodes), make([]float64, f.nodes), make([]float64, len(f.arcs))
	for i, a := range f.arcs {
		leaving[a.tail] += f.loads[i].x
	}
	arriving[origin] = 1
	for i, a := range f.arcs {
		if x := f.loads[i].x; x > 0 {
			passed[i] = arriving[a.tail] * x / leaving[a.tail] * gain(a)
			arriving[a.head] += passed[i]
		}
	}
	f.work += 4 * len(f.arcs)
	return passed
}

// impact returns 1 - value received / value given for the flow's result. Values
// are at the pools' prices before, taken along the flow's own paths.
func (f *flow) impact(result float64) float64 {
	atSpot := 0.0
	for i, passed := range f.spread(func(a *arc) float64 { return a.spot }) {
		if f.arcs[i].head == end {
			atSpot += passed * f.total
		}
	}
	return 1 - math.Pow(result/atSpot, f.sense)
}
