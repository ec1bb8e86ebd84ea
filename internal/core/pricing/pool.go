// Package pricing prices the wire's trades on a pool: it resolves token names,
// calls amm, and applies the pool's status, its locks and the caller's limits.
// Pool nodes and the planner share it, so a preview is the real calculation.
package pricing

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// Pool is the public side of a pool: all that a price depends on. No method
// modifies it.
type Pool struct {
	Listing
	Curve  *amm.Curve
	Status messages.Status
	Locks  []messages.Lock
	// MinSupply is [MinSupply], or 0 in a pool that is not held to it.
	MinSupply messages.Amount
	// Point holds the reserves and the supply.
	Point Vector
}

// Listing is the part of a pool that never changes.
type Listing struct {
	Name   string
	Tokens []string
	// Calendar is set for a calendar, whose one token is its money.
	Calendar bool
}

// Title names the node in a message: "pool road" or "calendar depot".
func (l *Listing) Title() string {
	if l.Calendar {
		return "calendar " + l.Name
	}
	return "pool " + l.Name
}

// FromState returns the pool that a state describes.
func FromState(state *messages.State) (*Pool, error) {
	p := &Pool{Listing: Listing{Name: state.Pool}, Status: state.Status, Locks: state.Locks, MinSupply: state.MinSupply}
	weights := make([]amm.Ratio, len(state.Tokens))
	for i, token := range state.Tokens {
		weights[i] = token.Weight
		p.Tokens = append(p.Tokens, token.Token)
		p.Point = append(p.Point, token.Reserve)
	}
	p.Point = append(p.Point, state.Shares)
	var err error
	if p.Curve, err = amm.NewCurve(weights, state.Fee, state.DepositFee); err != nil {
		return nil, fmt.Errorf("state of pool %s: %w", state.Pool, err)
	}
	return p, nil
}

// At returns the pool as amm takes it, with the given reserves and supply.
func (p *Pool) At(point Vector) amm.Pool {
	reserves, supply := point.decimals()
	return amm.Pool{Curve: p.Curve, Reserves: reserves, Supply: supply}
}

// Quote returns the receipt that a normalized trade would get now, funds aside.
func (p *Pool) Quote(now time.Time, op *messages.Operation, explain bool) (messages.Receipt, *messages.Error) {
	_, result, refusal := p.Judge(now, op)
	if refusal != nil {
		return messages.Receipt{}, refusal
	}
	receipt := messages.Receipt{
		OK: true, Pool: p.Name, Op: op.Op, Time: now, DryRun: true,
		Amounts: p.Amounts(result.Delta), Shares: result.Delta.Shares(),
		Fees: p.Amounts(result.Fees()), PriceImpact: result.Impact(),
	}
	if explain {
		for _, step := range result.pool.Decompose(result.exact) {
			delta := vectorOf(step.Amounts, &step.Shares)
			receipt.Steps = append(receipt.Steps, messages.Step{Kind: step.Kind, Amounts: p.Amounts(delta), Shares: delta.Shares()})
		}
	}
	return receipt, nil
}

// Judge prices a normalized trade on the pool as it stands, and applies every
// rule that does not depend on who asks.
func (p *Pool) Judge(now time.Time, op *messages.Operation) (*Trade, Result, *messages.Error) {
	trade, refusal := p.Resolve(op)
	if refusal == nil {
		refusal = p.checkStatus(now, trade)
	}
	if refusal == nil {
		refusal = p.checkWindows(now, trade)
	}
	if refusal != nil {
		return nil, Result{}, refusal
	}
	result, refusal := p.Price(trade, p.Point)
	if refusal == nil {
		refusal = p.CheckSupply(trade, p.Point.Shares(), result.Delta.Shares())
	}
	if refusal == nil {
		refusal = p.CheckFloors(p.Point, result.Delta)
	}
	if refusal == nil {
		refusal = p.CheckLimits(trade, result.Delta)
	}
	return trade, result, refusal
}

// Index returns the place of a token, which the request gave in that field.
func (l *Listing) Index(field, token string) (int, *messages.Error) {
	i := slices.Index(l.Tokens, token)
	if i < 0 {
		return 0, messages.ErrUnknownToken.Errorf("%s: %s does not list %.64s; it lists %s", field, l.Title(), token, strings.Join(l.Tokens, ", "))
	}
	return i, nil
}

// Label names a place of a vector: a token, or "shares".
func (l *Listing) Label(i int) string {
	if i == len(l.Tokens) {
		return "shares"
	}
	return l.Tokens[i]
}

// Zero returns a new vector of zeros.
func (l *Listing) Zero() Vector { return make(Vector, len(l.Tokens)+1) }

// Vector returns the amounts that the request gave in that field.
func (l *Listing) Vector(field string, amounts messages.Amounts) (Vector, *messages.Error) {
	v, found := l.Zero(), 0
	for i, token := range l.Tokens {
		if a, ok := amounts[token]; ok {
			v[i] = a
			found++
		}
	}
	if found < len(amounts) {
		for _, token := range amounts.Tokens() {
			if _, refusal := l.Index(field, token); refusal != nil {
				return nil, refusal
			}
		}
	}
	return v, nil
}

// Amounts returns the tokens of a vector by name, leaving out zeros. A nil
// vector is all zeros.
func (l *Listing) Amounts(v Vector) messages.Amounts {
	amounts := messages.Amounts{}
	for i, a := range v.Tokens() {
		if !a.IsZero() {
			amounts[l.Tokens[i]] = a
		}
	}
	return amounts
}

func decimalOf(a *messages.Amount) *apd.Decimal { return new(a.Decimal()) }
