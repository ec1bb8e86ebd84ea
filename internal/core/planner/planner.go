// Package planner turns an intent into a workflow: a move of capacity between
// two pools, a swap over the best route, or an arbitrage over all pools. It is
// pure, and its work is bounded. Floats search; every promise in a plan comes
// from the exact quotes that the pools themselves would give.
package planner

import (
	"cmp"
	"errors"
	"math"
	"math/big"
	"slices"
	"strconv"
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
	p := newPlanner(now, pools, intent)
	if err := p.restrict(); err != nil {
		return messages.Plan{}, err
	}
	switch intent.Op {
	case messages.OpMove:
		return p.move()
	case messages.OpArbitrage:
		return p.arbitrage()
	}
	return p.swap()
}

// planner is one call of Plan.
type planner struct {
	now      time.Time
	intent   messages.Intent
	slippage *big.Rat
	// pools are in order of name, and allowed are those that may have a leg.
	pools, allowed []*messages.State
	priced         map[string]*pricing.Pool
}

func newPlanner(now time.Time, pools []messages.State, intent messages.Intent) *planner {
	slippage := cmp.Or(intent.Slippage, new(messages.DefaultSlippage()))
	p := &planner{now: now, intent: intent, slippage: slippage.Rat(), priced: map[string]*pricing.Pool{}}
	for i := range pools {
		p.pools = append(p.pools, markThin(&pools[i]))
	}
	slices.SortStableFunc(p.pools, func(a, b *messages.State) int { return cmp.Compare(a.Pool, b.Pool) })
	p.pools = slices.CompactFunc(p.pools, func(a, b *messages.State) bool { return a.Pool == b.Pool })
	p.allowed = slices.Clone(p.pools)
	return p
}

// restrict applies only and avoid. A misspelt name must not let its pool in.
func (p *planner) restrict() *messages.Error {
	only, avoid := p.intent.Only, p.intent.Avoid
	for i, name := range slices.Concat(only, avoid) {
		field := "only"
		if i >= len(only) {
			field = "avoid"
		}
		if _, err := p.pool(field, name); err != nil {
			return err
		}
	}
	p.allowed = slices.DeleteFunc(p.allowed, func(pool *messages.State) bool {
		leftOut := only != nil && !slices.Contains(only, pool.Pool)
		return leftOut || slices.Contains(avoid, pool.Pool)
	})
	return nil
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

func (p *planner) pricing(state *messages.State) (*pricing.Pool, *messages.Error) {
	if p.priced[state.Pool] == nil {
		pool, err := pricing.FromState(state)
		if err != nil {
			return nil, &messages.Error{Code: messages.ErrUnavailable, Message: err.Error(), Pool: state.Pool}
		}
		p.priced[state.Pool] = pool
	}
	return p.priced[state.Pool], nil
}

// quote prices an operation as its pool would. A refusal names the pool.
func (p *planner) quote(state *messages.State, op messages.Operation) (*leg, *messages.Error) {
	pool, refusal := p.pricing(state)
	if refusal != nil {
		return nil, refusal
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

func percent(part float64) string {
	return strconv.FormatFloat(math.Round(part*1e6)/1e4, 'f', -1, 64) + "%"
}

func times(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }

func floatOf(r *big.Rat) float64 {
	f, _ := r.Float64()
	return f
}
