package planner

import (
	"math/big"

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
func (p *planner) limitRoute(ideal *route) []*leg {
	allowance := ideal.result.MulDown(p.slippage)
	r := p.loosen(ideal, allowance)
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
func (p *planner) loosen(ideal *route, allowance messages.Amount) *route {
	most := allowance.MulDown(times(innerShare, big.NewRat(11, 10)))
	slack := times(p.slippage, innerShare)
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
