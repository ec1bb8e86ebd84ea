package planner

import (
	"math"
	"slices"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// network holds every swap that could be part of a route, as arcs in three
// stages. It runs from the side that the intent fixes to the side that floats,
// so for an exact output it runs backward, from Buy to Sell.
//
// Between the origin and the end, each token has one node after the first stage
// and one after the second. A route of fewer than three pools skips a stage on
// an arc with no pool, so every path has three arcs.
type network struct {
	// sense is exactIn or exactOut. Times a result, it gives what to maximize.
	sense  float64
	amount messages.Amount
	nodes  int
	arcs   []*arc // by stage
	// home and slippage say what does not arrive; see toll.
	home     string
	slippage float64
	// work counts the steps of the search, each a nanosecond or two.
	work int
}

const (
	exactIn, exactOut = 1.0, -1.0
	origin, end       = 0, 1
	stages            = 3
	none              = -1
	// ceiling is what no reserve may reach.
	ceiling = 1e18
)

// arc is a swap of one pair in one pool, or a skipped stage. For a fixed side x
// its floating side is
//
//	y = scale * ((1 + x/depth)^power - 1)
//
// which is the pool's rule solved for the output or, with other signs, the input.
type arc struct {
	stage, tail, head int
	// pool is nil for a skipped stage; near and far index its tokens.
	pool      *messages.State
	near, far int
	// outer is set if the far token is the one at the end of the network.
	outer bool

	scale, depth, power float64
	// spot is y/x at the pool's prices, with no fee.
	spot float64
	// capacity is no less than the largest x that the reserves and floors allow,
	// and limit is what the margins leave of it.
	capacity, limit float64
}

// toll returns what arrives at home for each unit of an arc's result, or for an
// exact output what leaves it. A carry is fixed at a leg's limit, so a result in
// another pool loses the slippage.
func (n *network) toll(a *arc) float64 {
	if a.isLastLeg() && n.home != "" && a.pool.Pool != n.home {
		return 1 - n.sense*n.slippage
	}
	return 1
}

func (a *arc) isLastLeg() bool { return a.outer && a.pool != nil }

func (a *arc) y(x float64) float64 {
	if a.pool == nil || x == 0 {
		return x
	}
	return a.scale * math.Expm1(a.power*math.Log1p(x/a.depth))
}

// x is the inverse of y. It is infinite if the pool cannot pay y.
func (a *arc) x(y float64) float64 {
	switch {
	case a.pool == nil || y == 0:
		return y
	case y/a.scale <= -1:
		return math.Inf(1)
	}
	return a.depth * math.Expm1(math.Log1p(y/a.scale)/a.power)
}

// venue is an open pool in floats.
type venue struct {
	pool    *messages.State
	kept    float64 // 1 - fee
	weight  []float64
	reserve []float64
	// spare is how far each reserve is above its floor, or infinite with none.
	spare []float64
	// node is each token's node after the first stage; the next follows the second.
	node []int
}

func newVenue(pool *messages.State, nodeOf func(string) int) *venue {
	v := &venue{pool: pool, kept: 1 - pool.Fee.Float64()}
	for _, token := range pool.Tokens {
		spare := math.Inf(1)
		if above, ok := spareOf(pool, token); ok {
			spare = above.Float64()
		}
		v.weight = append(v.weight, token.Weight.Float64())
		v.reserve = append(v.reserve, token.Reserve.Float64())
		v.spare = append(v.spare, spare)
		v.node = append(v.node, nodeOf(token.Token))
	}
	return v
}

// floorOf returns the highest floor under a token's reserve.
func floorOf(pool *messages.State, token string) (floor messages.Amount, found bool) {
	for _, lock := range pool.Locks {
		if lock.Below != nil && lock.Below.Cmp(floor) > 0 && slices.Contains(lock.Tokens, token) {
			floor, found = *lock.Below, true
		}
	}
	return floor, found
}

// spareOf returns how much of a reserve lies above its floor, if it has one.
func spareOf(pool *messages.State, token messages.TokenState) (spare messages.Amount, floored bool) {
	floor, floored := floorOf(pool, token.Token)
	return pricing.Max(token.Reserve.Sub(floor), messages.Amount{}), floored
}

// builder gathers the arcs of a network.
type builder struct {
	*network
	margins margins
	venues  []*venue
	// start and finish are the first nodes of the fixed and the floating token.
	start, finish int
	byStage       [stages][]*arc
	// touching has, for each node, the first or last stage's arcs that meet it.
	touching [][]*arc
}

// margins are parts of the distance to each floor that a route leaves unused.
type margins struct {
	rounding float64
	// slack is for legs of an exact output that must pay the next leg's limit,
	// which is more than its quote.
	slack float64
}

func newNetwork(pools []*messages.State, intent *messages.Intent, m margins) *network {
	n, fixed, floating := &network{sense: exactIn, nodes: end + 1}, intent.Sell, intent.Buy
	if intent.AmountIn != nil {
		n.amount = *intent.AmountIn
	} else {
		n.sense, n.amount, fixed, floating = exactOut, *intent.AmountOut, floating, fixed
	}
	nodes := map[string]int{}
	nodeOf := func(token string) int {
		if _, known := nodes[token]; !known {
			nodes[token] = n.nodes
			n.nodes += 2
		}
		return nodes[token]
	}
	b := &builder{network: n, margins: m, start: nodeOf(fixed), finish: nodeOf(floating)}
	for _, pool := range pools {
		if pool.Status == messages.StatusOpen {
			b.venues = append(b.venues, newVenue(pool, nodeOf))
		}
	}
	b.touching = make([][]*arc, n.nodes)
	b.addEnds()
	b.addMiddles()
	n.keep(slices.Concat(b.byStage[:]...))
	return n
}

func (b *builder) add(a *arc, stage, tail, head int) {
	if a == nil {
		return
	}
	a.stage, a.tail, a.head = stage, tail, head
	a.outer = head == end || head == b.finish
	b.byStage[stage] = append(b.byStage[stage], a)
	switch stage {
	case 0:
		b.touching[head] = append(b.touching[head], a)
	case stages - 1:
		b.touching[tail] = append(b.touching[tail], a)
	}
}

// swap returns the arc of a pair, or nil if the pool can take none of it.
func (b *builder) swap(v *venue, near, far int) *arc {
	a := &arc{pool: v.pool, near: near, far: far, power: -v.weight[near] / v.weight[far]}
	a.spot = -a.power * v.reserve[far] / v.reserve[near]
	// Exact amounts round down to a unit, which may be what makes them fit.
	const generous, unit = 1 + 1e-14, 1e-18
	usable := 1 - b.margins.rounding
	if b.sense == exactIn {
		a.scale, a.depth = -v.reserve[far], v.reserve[near]/v.kept
		a.limit = min(a.x(v.spare[far]*usable), ceiling-v.reserve[near])
		a.capacity = min(a.x(v.spare[far]*generous+unit), ceiling*generous-v.reserve[near]) + unit
	} else {
		if v.node[near] != b.start {
			usable -= b.margins.slack
		}
		a.scale, a.depth = v.reserve[far]/v.kept, -v.reserve[near]
		a.limit = min(v.spare[near]*usable, v.reserve[near]*(1-1e-15), a.x(ceiling-v.reserve[far]))
		a.capacity = min(v.spare[near], v.reserve[near]*(1-1e-15)) * generous
	}
	if !(a.limit > 0 && a.spot > 0 && a.spot < math.Inf(1)) {
		return nil
	}
	return a
}

func skip() *arc { return &arc{spot: 1, capacity: math.Inf(1), limit: math.Inf(1)} }

// addEnds adds the first and the last stage. A direct swap belongs to the first.
func (b *builder) addEnds() {
	for _, v := range b.venues {
		start, finish := slices.Index(v.node, b.start), slices.Index(v.node, b.finish)
		for i, node := range v.node {
			if start != none && i != start {
				b.add(b.swap(v, start, i), 0, origin, node)
			}
			if finish != none && i != finish && i != start {
				b.add(b.swap(v, i, finish), stages-1, node+1, end)
			}
		}
	}
	b.add(skip(), stages-1, b.finish+1, end)
}

func (b *builder) addMiddles() {
	for node := end + 1; node < b.nodes; node += 2 {
		if len(b.touching[node]) > 0 && len(b.touching[node+1]) > 0 {
			b.add(skip(), 1, node, node+1)
		}
	}
	for _, v := range b.venues {
		for near, tail := range v.node {
			if tail == b.finish || !b.reachedWithout(v.pool, tail) {
				continue
			}
			for far, head := range v.node {
				if far != near && head != b.finish && b.reachedWithout(v.pool, head+1) {
					b.add(b.swap(v, near, far), 1, tail, head+1)
				}
			}
		}
	}
}

// reachedWithout reports whether another pool joins a node to its end of the network.
func (b *builder) reachedWithout(pool *messages.State, node int) bool {
	return slices.ContainsFunc(b.touching[node], func(a *arc) bool { return a.pool != pool })
}

// keep makes the network of those arcs that lie on a whole path, and numbers
// their nodes afresh with no gaps.
func (n *network) keep(arcs []*arc) {
	inMiddle := make([]bool, n.nodes)
	for _, a := range arcs {
		if a.stage == 1 {
			inMiddle[a.tail], inMiddle[a.head] = true, true
		}
	}
	n.arcs = slices.DeleteFunc(arcs, func(a *arc) bool { return !inMiddle[a.tail] && !inMiddle[a.head] })
	number := make([]int, n.nodes)
	number[end], n.nodes = end, end+1
	for _, a := range n.arcs {
		if number[a.head] == 0 {
			number[a.head] = n.nodes
			n.nodes++
		}
		a.tail, a.head = number[a.tail], number[a.head]
	}
}
