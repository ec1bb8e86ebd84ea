package calendar

import (
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// allowance is what an account lets the meter spend of its free money.
type allowance struct {
	Budget   messages.Amount  `cbor:"1,keyasint"`
	MaxPrice *messages.Amount `cbor:"2,keyasint,omitempty"`
	// Spent is what went on the local day Day. A refund does not give it back.
	Day   int64           `cbor:"3,keyasint"`
	Spent messages.Amount `cbor:"4,keyasint"`
}

func (a allowance) spent(today int64) messages.Amount {
	if a.Day < today {
		return messages.Amount{}
	}
	return a.Spent
}

func (a allowance) left(today int64) messages.Amount {
	return pricing.Max(messages.Amount{}, a.Budget.Sub(a.spent(today)))
}

// capped returns as much of a price as the account allows.
func (a allowance) capped(price messages.Amount) messages.Amount {
	if a.MaxPrice == nil {
		return price
	}
	return pricing.Min(price, *a.MaxPrice)
}

// Allow sets an account's allowance. What was spent today still counts.
func (c *Calendar) Allow(account string, op *messages.Operation) {
	if op.Budget == nil || op.Budget.IsZero() {
		delete(c.state.Allowances, account)
		return
	}
	a := c.state.Allowances[account]
	a.Budget, a.MaxPrice = *op.Budget, op.MaxPrice
	c.state.Allowances[account] = a
}

// Allowance returns an account's as of the latest time seen, or nil.
func (c *Calendar) Allowance(account string) *messages.Allowance {
	a, allowed := c.state.Allowances[account]
	if !allowed {
		return nil
	}
	return &messages.Allowance{Budget: a.Budget, Spent: a.spent(c.dayOf(max(c.seen, c.state.Clock))), MaxPrice: a.MaxPrice}
}

func (c *Calendar) allowanceOf(account string) (allowance, *messages.Error) {
	a, allowed := c.state.Allowances[account]
	if !allowed {
		return a, messages.ErrNotPermitted.Errorf("for: %s has not allowed the meter of calendar %s to act for it", account, c.name)
	}
	return a, nil
}

// checkAllowed refuses a booking that the meter may not make for its holder.
func (c *Calendar) checkAllowed(now int64, e *Effect) *messages.Error {
	a, refusal := c.allowanceOf(e.Holder)
	if refusal != nil {
		return refusal
	}
	if left := a.left(c.dayOf(now)); e.Cost.Cmp(left) > 0 {
		return messages.ErrLimitExceeded.Errorf("would cost %s %s, and %s is left of the budget that %s allows today", e.Cost, c.terms.Money, left, e.Holder)
	}
	for _, part := range e.Parts {
		if a.MaxPrice != nil && part.Paid.Cmp(costUp(part.Amount, *a.MaxPrice)) > 0 {
			return messages.ErrLimitExceeded.Errorf("%s at %s would cost %s %s, above the max_price of %s a unit that %s allows",
				c.quantity(part.Amount), text(part.Start), part.Paid, c.terms.Money, a.MaxPrice, e.Holder)
		}
	}
	return nil
}

// spend counts what the meter took against its holder's allowance.
func (c *Calendar) spend(e *Effect) {
	if a, allowed := c.state.Allowances[e.Holder]; allowed && !e.Cost.IsZero() {
		today := c.dayOf(c.state.Clock)
		a.Day, a.Spent = today, a.spent(today).Add(e.Cost)
		c.state.Allowances[e.Holder] = a
	}
}
