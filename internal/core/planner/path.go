package planner

// path is the index of an arc for each stage.
type path [stages]int

// label is the best value with which a node has been reached, and by which arc.
type label struct {
	value   float64
	arc     int
	reached bool
}

func (l *label) offer(sense, value float64, arc int) {
	if !l.reached || sense*value > sense*l.value {
		*l = label{value: value, arc: arc, reached: true}
	}
}

func (n *network) newLabels(node int, value float64) []label {
	labels := make([]label, n.nodes)
	labels[node] = label{value: value, reached: true}
	return labels
}

// startAt clears the flow's labels but for one node.
func (f *flow) startAt(node int, value float64) {
	clear(f.labels)
	f.labels[node] = label{value: value, reached: true}
	f.work += 2 * len(f.arcs)
}

// trace overwrites the stages of p that lead from the labelled start to a node.
func (f *flow) trace(p path, start, node int) path {
	for node != start {
		i := f.labels[node].arc
		p[f.arcs[i].stage], node = i, f.arcs[i].tail
	}
	return p
}

// bestFor returns the path that does best with a further amount, if any can
// take it whole.
func (f *flow) bestFor(amount float64) (path, bool) {
	f.startAt(origin, amount)
	for i, a := range f.arcs {
		if l, at := &f.loads[i], &f.labels[a.tail]; at.reached && !l.barred && l.x+at.value <= a.limit {
			f.work += evaluation
			f.labels[a.head].offer(f.sense, a.y(l.x+at.value)-l.y, i)
		}
	}
	if !f.labels[end].reached {
		return path{}, false
	}
	return f.trace(path{}, origin, end), true
}

// worstInUse returns the path in use whose last unit does worst. Unless through
// is none, the path must include that arc.
func (f *flow) worstInUse(through int) (path, bool) {
	f.startAt(origin, 1)
	for i, a := range f.arcs {
		l, at := &f.loads[i], &f.labels[a.tail]
		if l.x > 0 && at.reached && (through == none || i == through || a.stage != f.arcs[through].stage) {
			f.labels[a.head].offer(-f.sense, at.value*l.rate, i)
		}
	}
	if !f.labels[end].reached {
		return path{}, false
	}
	return f.trace(path{}, origin, end), true
}

// labelRates labels each node with the best rate for one more unit from start,
// over arcs that have room or would get some from the path p.
func (f *flow) labelRates(start int, p path) {
	f.startAt(start, 1)
	for i, a := range f.arcs {
		if l, at := &f.loads[i], &f.labels[a.tail]; at.reached && !l.barred && (!l.full || p[a.stage] == i) {
			f.labels[a.head].offer(f.sense, at.value*l.rate, i)
		}
	}
}

// carried returns how much of the amount can be taken off a path.
func (f *flow) carried(p path) float64 {
	most := f.loads[p[stages-1]].x
	for stage := stages - 2; stage >= 0; stage-- {
		if l := &f.loads[p[stage]]; most < l.y {
			most = max(0, l.x-f.arcs[p[stage]].x(l.y-most))
		} else {
			most = l.x
		}
	}
	f.work += 2 * evaluation
	return most
}

// room returns how much more of the amount a path can take, leaving aside the
// limits of arcs that it shares with another.
func (f *flow) room(p, other path) float64 {
	most := ceiling * ceiling
	for stage := stages - 1; stage >= 0; stage-- {
		a, l := f.arcs[p[stage]], &f.loads[p[stage]]
		if stage < stages-1 {
			most = a.x(l.y+most) - l.x
		}
		if p[stage] != other[stage] {
			most = min(most, a.limit-l.x)
		}
		most = max(0, min(most, ceiling*ceiling))
	}
	f.work += 2 * evaluation
	return most
}

// slope returns the result's first derivative along a path, and its second
// without the arcs shared with another path.
func (f *flow) slope(p, other path) (rate, bend float64) {
	rate = 1
	for stage, i := range p {
		if i != other[stage] {
			bend += f.loads[i].bend * rate
		}
		rate *= f.loads[i].rate
	}
	return rate, bend * rate
}
