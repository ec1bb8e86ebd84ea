// Package planner turns an intent into a workflow: a move of capacity between
// two pools, or a swap over the best route. It is pure, and its work is bounded.
// Floats search for the route; every amount in a plan comes from the exact
// quotes that the pools themselves would give.
package planner

import (
	"cmp"
	"errors"
	"math/big"
	"slices"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Plan returns the workflow that carries out an intent on pools in these
// states, and what to expect of it. The order of the pools does not matter.
func Plan(now time.Time, pools []messages.State, intent messages.Intent) (messages.Plan, *messages.Error) {
	if err := intent.Normalize(); err != nil {
		if refusal, ok := errors.AsType[*messages.Error](err); ok {
			return messages.Plan{}, refusal
		}
		return messages.Plan{}, messages.ErrBadRequest.Errorf("%v", err)
	}
	slippage := messages.DefaultSlippage()
	if intent.Slippage != nil {
		slippage = *intent.Slippage
	}
	p := &planner{now: now, intent: intent, slippage: slippage.Rat(), priced: map[string]*pricing.Pool{}}
	for i := range pools {
		p.pools = append(p.pools, &pools[i])
	}
	slices.SortStableFunc(p.pools, func(a, b *messages.State) int { return cmp.Compare(a.Pool, b.Pool) })
	p.pools = slices.CompactFunc(p.pools, func(a, b *messages.State) bool { return a.Pool == b.Pool })
	if intent.Op == messages.OpMove {
		return p.move()
	}
	return p.swap()
}

// planner is one call of Plan.
type planner struct {
	now      time.Time
	intent   messages.Intent
	slippage *big.Rat
	pools    []*messages.State // by name
	priced   map[string]*pricing.Pool
}

// innerShare is the part of the slippage that goes to the legs whose result
// feeds another leg. A carry is fixed at such a leg's limit, so its slack is
// also what stays behind in its pool. That is why it gets the smaller part.
var innerShare = big.NewRat(15, 100)

// pool returns the pool that the intent names in a field.
func (p *planner) pool(field, name string) (*messages.State, *messages.Error) {
	var names []string
	for _, pool := range p.pools {
		if pool.Pool == name {
			return pool, nil
		}
		names = append(names, pool.Pool)
	}
	if len(names) == 0 {
		return nil, messages.ErrUnknownPool.Errorf("%s: there is no pool %s, nor any other", field, name)
	}
	return nil, messages.ErrUnknownPool.Errorf("%s: there is no pool %s; the market has %s", field, name, someOf(names, ", "))
}

// quote prices an operation as its pool would. A refusal names the pool.
func (p *planner) quote(state *messages.State, op messages.Operation) (*leg, *messages.Error) {
	pool := p.priced[state.Pool]
	if pool == nil {
		var err error
		if pool, err = pricing.FromState(state); err != nil {
			return nil, &messages.Error{Code: messages.ErrUnavailable, Message: err.Error(), Pool: state.Pool}
		}
		p.priced[state.Pool] = pool
	}
	receipt, refusal := pool.Quote(p.now, &op, false)
	if refusal != nil {
		refusal.Pool = state.Pool
		return nil, refusal
	}
	receipt.Seq = state.Seq
	return &leg{Leg: messages.Leg{Pool: state.Pool, Operation: op}, quote: receipt}, nil
}

// checkListed refuses unless the pool lists all the tokens given in a field.
func checkListed(pool *messages.State, field string, tokens ...string) *messages.Error {
	for _, token := range tokens {
		if !lists(pool, token) {
			return messages.ErrUnknownToken.Errorf("%s: pool %s does not list %s; it lists %s", field, pool.Pool, token, listing(pool))
		}
	}
	return nil
}

func lists(pool *messages.State, token string) bool {
	_, ok := pool.Token(token)
	return ok
}

func listing(pool *messages.State) string {
	tokens := make([]string, len(pool.Tokens))
	for i := range pool.Tokens {
		tokens[i] = pool.Tokens[i].Token
	}
	return strings.Join(tokens, ", ")
}

// someOf joins the first few items of a list that may be long.
func someOf(items []string, separator string) string {
	const most = 8
	if len(items) > most {
		items = append(items[:most:most], "and more")
	}
	return strings.Join(items, separator)
}

func times(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }

func floatOf(r *big.Rat) float64 {
	f, _ := r.Float64()
	return f
}
