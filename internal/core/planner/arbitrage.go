package planner

import (
	"cmp"
	"maps"
	"math"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

const (
	// finest is the least margin, well above what floats lose on a plain market.
	finest = 1e-9
	// marginShare is the part of the slippage that is given up for margins. They
	// are the only slack of a leg that does not float in the token to gain.
	marginShare = 0.05
	// A pool that refuses its leg gets a margin so many times wider, and is left
	// out once that is no longer small.
	widening, widest = 100, 0.2
	// maxRepairs bounds how often the legs are changed after a refusal.
	maxRepairs = 3 * messages.MaxLegs
)

func (p *planner) arbitrage() (messages.Plan, *messages.Error) {
	token := p.intent.Token
	if err := p.checkEnd("to", p.intent.To, "token", token); err != nil {
		return messages.Plan{}, err
	}
	x, o := newExchange(p.allowed, token), new(obstacles)
	listedBy := listingsOf(p.allowed)
	joined := listedBy.distances(token, "")
	for _, pool := range p.allowed {
		if pool.Status != messages.StatusOpen && (isUnknown(pool) || len(listedBy.tradable(pool, token, joined)) > 1) {
			o.skip(pool)
		}
	}
	legs, capped := p.arbitrageLegs(x)
	o.capped = capped
	gain := worstOf(legs).total(token)
	switch least := p.intent.MinOut; {
	case gain.Sign() <= 0:
		return messages.Plan{}, o.addTo(messages.ErrNoRoute.Errorf("token: no trades gain any %s after fees", token))
	case least != nil && gain.Cmp(*least) < 0:
		return messages.Plan{}, o.addTo(messages.ErrLimitExceeded.Errorf("would gain %s %s, below min_out %s", gain, token, least))
	}
	p.limitArbitrage(legs, gain.MulDown(withinLimit(p.slippage, gain, p.intent.MinOut)))
	plan, err := answer(legs, p.arbitrageCarries(legs), "0")
	plan.Skipped, plan.Capped = o.skipped, o.capped
	return plan, err
}

// arbitrageLegs returns legs that the pools accept, that fit one workflow, and
// that at their limits need no token but the one to gain. It may return none.
// It also returns the pools whose floors held the gain back.
func (p *planner) arbitrageLegs(x *exchange) ([]*leg, []messages.Obstacle) {
	x.solve()
	x.narrow(messages.MaxLegs)
	capped := x.capped()
	x.trim()
	// A margin on every input costs its part of the volume. The slippage is a part of the gain.
	gain, volume := x.gain()
	if !(gain > 0) {
		return nil, capped
	}
	for _, b := range x.books {
		b.margin = max(finest, floatOf(p.slippage)*marginShare*min(1, gain/volume))
	}
	for range maxRepairs {
		x.solve()
		x.narrow(messages.MaxLegs)
		legs, refuser, refusal := p.quoteArbitrage(x)
		switch {
		case refusal == nil && p.fitsWorkflow(legs):
			return legs, capped
		case refusal == nil:
			x.narrow(len(legs) - 1)
		case x.obeyWindows(refuser, p.now):
		case refuser.margin*widening < widest:
			refuser.margin *= widening
		default:
			x.drop(refuser)
		}
	}
	return nil, capped
}

func (p *planner) fitsWorkflow(legs []*leg) bool {
	plan, err := answer(legs, p.arbitrageCarries(legs), "0")
	// The caller's id and intent, and the slack of the limits, are still to come.
	const spareBytes = 4 << 10
	return len(legs) == 0 || err == nil && len(codec.JSON(&plan.Workflow)) < messages.MaxRequestBytes-spareBytes
}

// quoteArbitrage turns the exchange's trades into exact legs, or returns the
// first pool that refuses its own.
func (p *planner) quoteArbitrage(x *exchange) (legs []*leg, refuser *book, refusal *messages.Error) {
	books := x.trading()
	for i, amounts := range x.exactAmounts(books) {
		l, err := p.quote(books[i].pool, p.tradeOf(amounts))
		if err != nil {
			return nil, books[i], err
		}
		if p.floatsInGain(l) {
			l.allow(messages.Amount{})
		}
		legs = append(legs, l)
	}
	return legs, nil, nil
}

// tradeOf returns the trade that changes a pool's reserves by these amounts, or
// by less in its favour. A pair is a swap, whose side in the token to gain is
// left open. More tokens are a rebalance that burns no shares.
func (p *planner) tradeOf(amounts messages.Amounts) messages.Operation {
	tokens := amounts.Tokens()
	if len(tokens) != 2 || amounts[tokens[0]].Sign() == amounts[tokens[1]].Sign() {
		return messages.Operation{Op: messages.OpRebalance, Amounts: amounts, MinShares: new(messages.Amount)}
	}
	slices.SortFunc(tokens, func(a, b string) int { return amounts[b].Cmp(amounts[a]) })
	swap := messages.Operation{Op: messages.OpSwap, Sell: tokens[0], Buy: tokens[1]}
	in, out := amounts[swap.Sell], amounts[swap.Buy].Neg()
	switch p.intent.Token {
	case swap.Sell:
		swap.AmountOut = &out
	case swap.Buy:
		swap.AmountIn = &in
	default:
		swap.AmountOut, swap.MaxIn = &out, &in
	}
	return swap
}

func (p *planner) floatsInGain(l *leg) bool {
	return l.Sell == p.intent.Token || l.Buy == p.intent.Token
}

// limitArbitrage shares an allowance among the swaps that float in the token to gain.
func (p *planner) limitArbitrage(legs []*leg, allowance messages.Amount) {
	floating := slices.DeleteFunc(slices.Clone(legs), func(l *leg) bool { return !p.floatsInGain(l) })
	var sum messages.Amount
	for _, l := range floating {
		sum = sum.Add(l.floating())
	}
	for _, l := range floating {
		slack := lesser(p.slippage, new(big.Rat).SetFrac(allowance.Units(), sum.Units()))
		l.allow(l.floating().MulDown(slack))
	}
}

func (p *planner) arbitrageCarries(legs []*leg) []messages.Carry {
	worst := worstOf(legs)
	if p.intent.To != "" {
		worst.addToken(p.intent.To, p.intent.Token, worst.total(p.intent.Token).Neg())
	}
	direct := worst.level()
	if relayed := relay(direct); len(relayed) < len(direct) {
		return relayed
	}
	return direct
}

// relay returns carries with the same effect that pass each token through one
// pool, the busiest that has it. Wide pools need far fewer that way.
func relay(carries []messages.Carry) (relayed []messages.Carry) {
	net := ledger{}
	for _, carry := range carries {
		net.carry(carry)
	}
	pools := slices.Sorted(maps.Keys(net))
	slices.SortStableFunc(pools, func(a, b string) int { return cmp.Compare(len(net[b].Amounts), len(net[a].Amounts)) })
	for i, hub := range pools {
		tokens := net[hub].Amounts.Tokens()
		for _, pool := range pools[i+1:] {
			in, out := messages.Carry{From: pool, To: hub, Amounts: messages.Amounts{}}, messages.Carry{From: hub, To: pool, Amounts: messages.Amounts{}}
			for _, token := range tokens {
				if a := net[pool].Amounts[token]; a.Sign() < 0 {
					in.Amounts.Add(token, a.Neg())
				} else {
					out.Amounts.Add(token, a)
				}
				delete(net[pool].Amounts, token)
			}
			relayed = append(relayed, in, out)
		}
	}
	return slices.DeleteFunc(relayed, func(c messages.Carry) bool { return len(c.Amounts) == 0 })
}

// exactAmounts returns the change in each pool's reserves. Of each token but the
// one to gain, the pools receive no more than they pay: the largest input
// takes up the rounding, which its margin allows for.
func (x *exchange) exactAmounts(books []*book) []messages.Amounts {
	type input struct {
		book   int
		amount messages.Amount
	}
	changes := make([]messages.Amounts, len(books))
	inputs, left := map[string][]input{}, messages.Amounts{}
	for i, b := range books {
		changes[i] = messages.Amounts{}
		for _, s := range b.stocks {
			change := amountOf(b.change(s))
			if change.Sign() > 0 && s.index != gained {
				inputs[s.Token] = append(inputs[s.Token], input{i, change})
				continue
			}
			changes[i].Add(s.Token, change)
			left.Add(s.Token, change.Neg())
		}
	}
	for _, change := range changes {
		// What no pool takes is rounding, or of no worth.
		maps.DeleteFunc(change, func(token string, _ messages.Amount) bool { return token != x.token && inputs[token] == nil })
	}
	for token, takers := range inputs {
		slices.SortStableFunc(takers, func(a, b input) int { return a.amount.Cmp(b.amount) })
		for i, taker := range takers {
			part := pricing.Min(taker.amount, left[token])
			if rounding := left[token].Float64() < taker.amount.Float64()*(1+1e-6); rounding && i == len(takers)-1 {
				part = left[token]
			}
			changes[taker.book].Add(token, part)
			left.Add(token, part.Neg())
		}
	}
	return changes
}

// amountOf rounds toward zero, and to no more digits than a float has.
func amountOf(x float64) messages.Amount {
	if !(math.Abs(x) < ceiling) {
		return messages.Amount{}
	}
	units, _ := big.NewFloat(x * 1e18).Int(nil)
	return messages.AmountOfUnits(units)
}

// obeyWindows answers a lock's window, which stops a rebalance from taking a token but
// lets a swap. It keeps the best of the pool's pairs, or the pool's trade
// without those tokens, and reports whether the pool had such a lock.
func (x *exchange) obeyWindows(b *book, now time.Time) bool {
	var ins, outs, locked []*stock
	for _, s := range b.stocks {
		switch {
		case s.growth > 0:
			ins = append(ins, s)
		case s.growth < 0:
			outs = append(outs, s)
			if inWindow(b.pool, s.Token, now) {
				locked = append(locked, s)
			}
		}
	}
	if len(locked) == 0 || len(ins)+len(outs) <= 2 {
		return false
	}
	var withoutLocked []*stock
	for _, s := range b.stocks {
		if slices.Contains(locked, s) {
			s = new(*s)
			s.lowest = 0
		}
		withoutLocked = append(withoutLocked, s)
	}
	choices := [][]*stock{withoutLocked}
	for _, out := range locked {
		for _, in := range b.stocks {
			if in != out {
				choices = append(choices, []*stock{in, out})
			}
		}
	}
	gains := make([]float64, len(choices))
	for i, choice := range choices {
		if i == 0 || x.work < maxExchangeWork {
			b.stocks = choice
			x.solve()
			gains[i], _ = x.gain()
		}
	}
	b.stocks = choices[slices.Index(gains, slices.MaxFunc(gains, cmp.Compare))]
	return true
}

func inWindow(pool *messages.State, token string, now time.Time) bool {
	return slices.ContainsFunc(pool.Locks, func(lock messages.Lock) bool {
		_, open := lock.Window(now)
		return open && slices.Contains(lock.Tokens, token)
	})
}
