package amm

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/internal/values/units"
)

// Pool is the state of a weighted pool. It has one reserve for each token of
// its curve. Either every reserve and the supply are positive, or all are zero
// and the pool is empty.
//
// Its methods say what an operation would do. They modify neither the pool nor
// their arguments, so they may run concurrently. To carry an operation out, add
// its [Result] to the reserves and the supply.
//
// An operation's error is an [*Error]. One that would give the caller nothing,
// as a zero amount does, is [ErrTooSmall].
type Pool struct {
	Curve    *Curve
	Reserves []apd.Decimal
	Supply   apd.Decimal
}

// Result is what an operation does to a pool, signed as the pool sees it.
// Every value has exponent -18, and no zero is negative.
type Result struct {
	// Amounts is the change in each reserve: positive if the caller pays.
	Amounts []apd.Decimal
	// Shares is the change in the supply: positive if shares are minted.
	Shares apd.Decimal
	// Fees is the fee paid in each token, rounded down. It is for information:
	// Amounts and Shares already allow for it, and it stays in the reserves.
	Fees []apd.Decimal
}

// state is a pool's balances in units. An operation is solved by finding the
// state after it, so that rounding toward the pool always means a reserve up
// and the supply down.
type state struct {
	reserves [MaxTokens]units.Count
	supply   units.Count
}

func (s *state) empty() bool { return s.supply.IsZero() }

// change is an operation on a pool. Until it is solved, the unknown has the
// same value after as before.
type change struct {
	*Curve
	before, after state
}

// load checks the pool and starts from its balances.
func (c *change) load(p *Pool) error {
	if p == nil || p.Curve == nil || p.Curve.Len() == 0 {
		return invalid(none, "the pool has no curve")
	}
	if len(p.Reserves) != p.Curve.Len() {
		return invalid(none, "the pool has %d reserves for %d tokens", len(p.Reserves), p.Curve.Len())
	}
	c.Curve = p.Curve
	supply, err := unsigned(&p.Supply, none, "the supply")
	if err != nil {
		return err
	}
	c.before.supply, c.after.supply = supply, supply
	for i := range p.Reserves {
		reserve, err := unsigned(&p.Reserves[i], i, "the reserve")
		if err != nil {
			return err
		}
		if reserve.IsZero() != supply.IsZero() {
			return invalid(i, "a reserve of %s cannot go with a supply of %s", text(reserve), text(supply))
		}
		c.before.reserves[i], c.after.reserves[i] = reserve, reserve
	}
	return nil
}

// loadResult is load for an operation that is already solved. It reports false
// if either argument is malformed or a balance would be negative.
func (c *change) loadResult(p *Pool, r *Result) bool {
	if c.load(p) != nil || len(r.Amounts) != c.Len() {
		return false
	}
	for i := range r.Amounts {
		if !move(&c.after.reserves[i], &r.Amounts[i]) {
			return false
		}
	}
	return move(&c.after.supply, &r.Shares)
}

func move(balance *units.Count, by *apd.Decimal) bool {
	amount, err := magnitude(by, none, "the amount")
	switch {
	case err != nil || by.Negative && amount.Cmp(*balance) > 0:
		return false
	case by.Negative:
		*balance = balance.Sub(amount)
	default:
		*balance = plus(*balance, amount)
	}
	return true
}

func errEmpty() error { return refuse(ErrInsufficientReserve, none, "the pool is empty") }

// receive adds an amount that the caller fixed to a reserve.
func (c *change) receive(token int, amount units.Count) error {
	reserve := c.before.reserves[token]
	c.after.reserves[token] = plus(reserve, amount)
	if c.after.reserves[token].Cmp(units.Ceiling) >= 0 {
		return refuse(ErrTooLarge, token, "would add %s to a reserve of %s, which must stay below 10^18", text(amount), text(reserve))
	}
	return nil
}

// pay takes an amount that the caller fixed from a reserve.
func (c *change) pay(token int, amount units.Count) error {
	reserve := c.before.reserves[token]
	if amount.Cmp(reserve) >= 0 {
		return refuse(ErrInsufficientReserve, token, "would take %s of a reserve of %s", text(amount), text(reserve))
	}
	c.after.reserves[token] = reserve.Sub(amount)
	return nil
}

// check refuses a solved change that is too large or gives the caller nothing.
func (c *change) check() error {
	gives := c.after.supply.Cmp(c.before.supply) > 0
	for i := range c.weights {
		if c.after.reserves[i].Cmp(units.Ceiling) >= 0 {
			return refuse(ErrTooLarge, i, "would raise a reserve of %s to 10^18 or more", text(c.before.reserves[i]))
		}
		gives = gives || c.after.reserves[i].Cmp(c.before.reserves[i]) < 0
	}
	if c.after.supply.Cmp(units.Ceiling) >= 0 {
		return refuse(ErrTooLarge, none, "would raise a supply of %s shares to 10^18 or more", text(c.before.supply))
	}
	if !gives {
		return refuse(ErrTooSmall, none, "would give less than the smallest amount, %s", text(oneUnit))
	}
	return nil
}

// result checks a solved change and reports it, with the fees of a model.
func (c *change) result(model DepositFee) (Result, error) {
	if err := c.check(); err != nil {
		return Result{}, err
	}
	n := c.Len()
	values := make([]apd.Decimal, 2*n)
	r := Result{Amounts: values[:n:n], Shares: difference(c.before.supply, c.after.supply), Fees: values[n:]}
	for i := range n {
		r.Amounts[i] = difference(c.before.reserves[i], c.after.reserves[i])
		r.Fees[i].Exponent = -units.Places
	}
	c.reportFees(r.Fees, model)
	return r, nil
}
