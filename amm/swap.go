package amm

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// Pair names, by index, the token that goes into the pool and the one that
// comes out.
type Pair struct{ In, Out int }

// SwapExactIn sells amountIn to the pool. The amount out rounds down.
func (p *Pool) SwapExactIn(pair Pair, amountIn *apd.Decimal) (Result, error) {
	var c change
	amount, err := c.loadSwap(p, pair, amountIn, pair.In)
	if err != nil {
		return Result{}, err
	}
	if err := c.receive(pair.In, amount); err != nil {
		return Result{}, err
	}
	// r_out = (1 + (1 − φ)·amount/B_in)^(−w_in/w_out). The reserve left rounds
	// up, so the pool pays less.
	netIn := one.Add(c.fee.net.Mul(kernel.Quotient(amount, c.before.reserves[pair.In])))
	exponent := c.weights[pair.In].value.Mul(c.weights[pair.Out].inverse)
	c.scaleReservesUp(only(pair.Out), power(netIn, exponent.Neg()), DepositFeeExact)
	return c.result(DepositFeeExact)
}

// SwapExactOut buys amountOut from the pool. The amount in rounds up.
func (p *Pool) SwapExactOut(pair Pair, amountOut *apd.Decimal) (Result, error) {
	var c change
	amount, err := c.loadSwap(p, pair, amountOut, pair.Out)
	if err != nil {
		return Result{}, err
	}
	if err := c.pay(pair.Out, amount); err != nil {
		return Result{}, err
	}
	// r_in = (r_out^(−w_out/w_in) − φ)/(1 − φ). The new reserve rounds up, so
	// the pool receives more.
	exponent := c.weights[pair.Out].value.Mul(c.weights[pair.In].inverse)
	netIn := power(c.growthOf(pair.Out), exponent.Neg())
	c.scaleReservesUp(only(pair.In), netIn.Sub(c.fee.value).Mul(c.fee.gross), DepositFeeExact)
	return c.result(DepositFeeExact)
}

// loadSwap checks a swap and returns the fixed amount, which is of token.
func (c *change) loadSwap(p *Pool, pair Pair, fixed *apd.Decimal, token int) (units.Count, error) {
	if err := c.load(p); err != nil {
		return units.Count{}, err
	}
	if _, err := c.tokenSet([]int{pair.In, pair.Out}); err != nil {
		return units.Count{}, err
	}
	return c.fixedAmount(fixed, token, "the amount")
}

// fixedAmount checks the one amount that the caller of a swap, mint or burn fixes.
func (c *change) fixedAmount(d *apd.Decimal, token int, what string) (units.Count, error) {
	amount, err := unsigned(d, token, what)
	switch {
	case err != nil:
		return amount, err
	case c.before.empty():
		return amount, errEmpty()
	case amount.IsZero():
		return amount, refuse(ErrTooSmall, token, "%s is zero", what)
	}
	return amount, nil
}

// growthOf estimates a token's r.
func (c *change) growthOf(token int) kernel.Real {
	return kernel.Quotient(c.after.reserves[token], c.before.reserves[token])
}

func power(base, exponent kernel.Real) kernel.Real {
	return kernel.Exp(kernel.Ln(base).Mul(exponent))
}
