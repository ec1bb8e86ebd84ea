package planner

import (
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// route is a flow with exact quotes. All its legs fix the same side as the
// intent, and their other side floats.
type route struct {
	flow *flow
	legs []*leg
	// outer are the legs whose floating side is the intent's, and result is the
	// sum of that side. The other legs are inner: they feed a leg, or for an
	// exact output are fed by one.
	outer  []*leg
	result messages.Amount
}

func (r *route) impact() messages.Figure {
	if len(r.legs) == 1 {
		return r.legs[0].quote.PriceImpact
	}
	return impactFigure(r.flow.impact(r.result.Float64()))
}

// legIn returns the route's leg in a pool, or nil. The route may be nil.
func (r *route) legIn(pool string) *leg {
	if r == nil {
		return nil
	}
	for _, l := range r.legs {
		if l.Pool == pool {
			return l
		}
	}
	return nil
}

// takes returns how much of a token the route takes out of a pool.
func (r *route) takes(pool, token string) (taken messages.Amount) {
	if l := r.legIn(pool); l != nil {
		taken = l.quote.Amounts[token].Neg()
	}
	return taken
}

// isFullAt reports whether the search gave a pool all that it can pay a token for.
func (r *route) isFullAt(pool *messages.State, token string) bool {
	return r.takes(pool.Pool, token).Sign() > 0 && slices.ContainsFunc(r.flow.legs(), func(i int) bool {
		return r.flow.arcs[i].pool == pool && r.flow.loads[i].full
	})
}

// quoteRoute divides the intent's amount as the flow does and quotes each leg.
// With a slack, it limits each inner leg and passes on the amount of the limit.
func (p *planner) quoteRoute(f *flow, slack *big.Rat) (*route, *messages.Error) {
	r := &route{flow: f}
	at := make([]messages.Amount, f.nodes)
	at[origin] = f.amount
	parts := make([]messages.Amount, len(f.arcs))
	divided := make([]bool, f.nodes)
	for i, a := range f.arcs {
		if !divided[a.tail] {
			f.divide(a.tail, at[a.tail], parts)
			p.spill(f, a.tail, parts)
			divided[a.tail] = true
		}
		if a.pool == nil || parts[i].IsZero() {
			at[a.head] = at[a.head].Add(parts[i])
			continue
		}
		l, err := p.quote(a.pool, f.operation(a, parts[i]))
		if err != nil {
			return nil, err
		}
		r.legs = append(r.legs, l)
		passed := l.floating()
		if a.outer {
			r.outer = append(r.outer, l)
		} else if slack != nil {
			passed = l.allow(passed.MulDown(slack))
		}
		at[a.head] = at[a.head].Add(passed)
	}
	r.result = at[end]
	return r, nil
}

// divide shares an amount among the arcs that leave a node, to the last unit.
func (f *flow) divide(node int, amount messages.Amount, parts []messages.Amount) {
	total, largest := 0.0, none
	for i, a := range f.arcs {
		if x := f.loads[i].x; a.tail == node && x > 0 {
			if total += x; largest == none || x > f.loads[largest].x {
				largest = i
			}
		}
	}
	if largest == none {
		return
	}
	parts[largest] = amount
	for i, a := range f.arcs {
		if x := f.loads[i].x; a.tail == node && x > 0 && i != largest {
			parts[i] = amount.MulDown(new(big.Rat).SetFloat64(x / total))
			parts[largest] = parts[largest].Sub(parts[i])
		}
	}
}

// spill moves what rounding has put past a floor to the node's other arcs in
// use, so that a split can take all that lies above several floors.
func (p *planner) spill(f *flow, node int, parts []messages.Amount) {
	var used []int
	for i, a := range f.arcs {
		if a.tail == node && f.loads[i].x > 0 {
			used = append(used, i)
		}
	}
	// The first round passes each excess on, and the second brings the last one back.
	var excess messages.Amount
	for turn, i := range slices.Concat(used, used) {
		parts[i], excess = parts[i].Add(excess), messages.Amount{}
		if last := turn == 2*len(used)-1; last || f.arcs[i].pool == nil || parts[i].Float64() < f.arcs[i].limit*(1-1e-9) {
			continue
		}
		if most, ok := p.mostAboveFloor(f, f.arcs[i]); ok && parts[i].Cmp(most) > 0 {
			parts[i], excess = most, parts[i].Sub(most)
		}
	}
}

// mostAboveFloor returns the largest fixed side of an arc that its floor allows.
func (p *planner) mostAboveFloor(f *flow, a *arc) (most messages.Amount, floored bool) {
	near, far := a.pool.Tokens[a.near], a.pool.Tokens[a.far]
	if f.sense == exactOut {
		return spareOf(a.pool, near)
	}
	spare, floored := spareOf(a.pool, far)
	if !floored {
		return most, false
	}
	// The cost of one unit more is the least input that would cross the floor.
	unit := messages.AmountOfUnits(big.NewInt(1))
	crossing := messages.Operation{Op: messages.OpSwap, Sell: near.Token, Buy: far.Token, AmountOut: new(spare.Add(unit))}
	pool, err := p.pricing(a.pool)
	if err != nil {
		return most, false
	}
	trade, _ := pool.Resolve(&crossing)
	result, err := pool.Price(trade, pool.Point)
	if err != nil {
		return most, false
	}
	return result.Delta[a.near].Sub(unit), true
}

func (n *network) operation(a *arc, fixed messages.Amount) messages.Operation {
	near, far := a.pool.Tokens[a.near].Token, a.pool.Tokens[a.far].Token
	if n.sense == exactIn {
		return messages.Operation{Op: messages.OpSwap, Sell: near, Buy: far, AmountIn: &fixed}
	}
	return messages.Operation{Op: messages.OpSwap, Sell: far, Buy: near, AmountOut: &fixed}
}

// floating returns the quoted amount of the side that a swap does not fix.
func (l *leg) floating() messages.Amount {
	if l.AmountIn != nil {
		return l.quote.Amounts[l.Buy].Abs()
	}
	return l.quote.Amounts[l.Sell]
}

// allow sets a swap's limit to its quote made worse by an amount, and returns it.
func (l *leg) allow(worse messages.Amount) messages.Amount {
	if l.AmountIn != nil {
		l.MinOut = new(l.floating().Sub(worse))
		return *l.MinOut
	}
	l.MaxIn = new(l.floating().Add(worse))
	return *l.MaxIn
}

// limitRoute returns the legs of a route with limits, such that the worst case
// is within the slippage of the route's result with no slack anywhere. What the
// inner legs' slack does not use up goes to the outer legs, in proportion.
func (p *planner) limitRoute(ideal *route, slippage *big.Rat) []*leg {
	allowance := ideal.result.MulDown(slippage)
	r := p.loosen(ideal, slippage)
	left := allowance.Sub(r.result.Sub(ideal.result).Abs())
	slack := new(big.Rat).SetFrac(left.Units(), r.result.Units())
	for _, l := range r.outer {
		l.allow(l.floating().MulDown(slack))
	}
	return r.legs
}

// maxHalvings takes an inner leg's slack down to a millionth of its share.
const maxHalvings = 20

// loosen returns the route with slack in its inner legs. Near the end of a
// reserve a little more output costs much more input, or meets a floor, so the
// slack is halved until it costs about its share of the allowance.
func (p *planner) loosen(ideal *route, slippage *big.Rat) *route {
	most := ideal.result.MulDown(slippage).MulDown(times(innerShare, big.NewRat(11, 10)))
	slack := times(slippage, innerShare)
	half := big.NewRat(1, 2)
	if ideal.flow.hasThreeHops() {
		slack = times(slack, half)
	}
	for range maxHalvings {
		r, err := p.quoteRoute(ideal.flow, slack)
		if err == nil && r.result.Sub(ideal.result).Abs().Cmp(most) <= 0 {
			return r
		}
		slack = times(slack, half)
	}
	for _, l := range ideal.legs {
		l.allow(messages.Amount{})
	}
	return ideal
}
