package amm

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// Deposit pays in the given amounts, one for each token and none negative.
// The shares minted round down.
//
// A deposit into an empty pool needs every token, and mints the invariant.
func (p *Pool) Deposit(amounts []apd.Decimal) (Result, error) {
	var c change
	if err := c.loadAmounts(p, amounts, depositing); err != nil {
		return Result{}, err
	}
	if c.before.empty() {
		return c.open()
	}
	return c.solveSupply(c.model)
}

// Withdraw takes out the given amounts, one for each token and none negative.
// The shares burned round up.
func (p *Pool) Withdraw(amounts []apd.Decimal) (Result, error) {
	var c change
	if err := c.loadAmounts(p, amounts, withdrawing); err != nil {
		return Result{}, err
	}
	return c.solveSupply(DepositFeeExact)
}

// Rebalance pays in the positive amounts and takes out the negative ones, one
// for each token, and mints or burns the difference. The change in the supply
// rounds down. It charges the exact fee whatever the curve's [DepositFee].
func (p *Pool) Rebalance(amounts []apd.Decimal) (Result, error) {
	var c change
	if err := c.loadAmounts(p, amounts, rebalancing); err != nil {
		return Result{}, err
	}
	return c.solveSupply(DepositFeeExact)
}

// direction says how to read the amounts that a caller fixes.
type direction int

const (
	depositing direction = iota
	withdrawing
	rebalancing
)

// loadAmounts checks the amounts and moves the reserves by them.
func (c *change) loadAmounts(p *Pool, amounts []apd.Decimal, dir direction) error {
	if err := c.load(p); err != nil {
		return err
	}
	if len(amounts) != c.Len() {
		return invalid(none, "there are %d amounts for %d tokens", len(amounts), c.Len())
	}
	read := unsigned
	if dir == rebalancing {
		read = magnitude
	}
	var counts [MaxTokens]units.Count
	var err error
	for i := range amounts {
		if counts[i], err = read(&amounts[i], i, "the amount"); err != nil {
			return err
		}
	}
	if c.before.empty() && dir != depositing {
		return errEmpty()
	}
	for i := range amounts {
		if dir == withdrawing || dir == rebalancing && amounts[i].Negative {
			err = c.pay(i, counts[i])
		} else {
			err = c.receive(i, counts[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// open mints the first shares: P = ∏ B^w, rounded down.
func (c *change) open() (Result, error) {
	for i := range c.weights {
		if c.after.reserves[i].IsZero() {
			return Result{}, refuse(ErrInsufficientReserve, i, "the pool is empty, so a deposit needs some of every token")
		}
	}
	low, high := bracket(c.invariant(&c.after), tolerance)
	c.after.supply = high
	if low != high {
		// V ≥ P is the fee-free rule for a pool that had one unit of everything.
		r := make([]fraction, c.Len())
		for i := range r {
			r[i] = growth(oneUnit, c.after.reserves[i])
		}
		if !c.accepts(r, growth(oneUnit, high), noFee) {
			c.after.supply = low
		}
	}
	return c.result(noFee)
}

// solveSupply finds the supply that goes with the new reserves. It rounds
// down, so the pool mints less or burns more.
func (c *change) solveSupply(model DepositFee) (Result, error) {
	switch {
	case c.proportional():
		c.after.supply, _ = kernel.MulDivDown(c.before.supply, c.after.reserves[0], c.before.reserves[0])
		model = noFee
	case model == DepositFeeBalancerV2:
		low, high := c.bracketSupplyBalancerV2()
		c.chooseSupplyDown(low, high, model)
	default:
		low, high := c.bracketSupply()
		c.chooseSupplyDown(low, high, model)
	}
	if c.after.empty() {
		return Result{}, refuse(ErrInsufficientReserve, none, "would burn the whole supply of %s shares", text(c.before.supply))
	}
	return c.result(model)
}

// proportional reports whether every reserve grows by exactly the same factor.
func (c *change) proportional() bool {
	for i := 1; i < c.Len(); i++ {
		scaled, exact := kernel.MulDivDown(c.before.reserves[i], c.after.reserves[0], c.before.reserves[0])
		if !exact || scaled != c.after.reserves[i] {
			return false
		}
	}
	return true
}

// bracketSupply finds the root of
//
//	F(t) = Σ w·ln(r − φ·max(0, r − e^t)) − t,  where t = ln g,
//
// by Newton's method from the fee-free value. The slope of F is between −1 and
// −0.9 everywhere. So each step divides |F| by 9 or more, whatever slope in
// that range it uses, and the true g is within a relative 2·|F| of e^t. The
// residual alone proves the bracket; the floats only steer.
func (c *change) bracketSupply() (low, high units.Count) {
	var r, term [MaxTokens]kernel.Real // term is w·ln r
	var t kernel.Real
	for i := range c.weights {
		r[i] = one
		if c.after.reserves[i] != c.before.reserves[i] {
			r[i] = c.growthOf(i)
			term[i] = c.weights[i].value.Mul(kernel.Ln(r[i]))
			t = t.Add(term[i])
		}
	}
	supply := kernel.FromCount(c.before.supply)
	if c.fee.ratio.IsZero() {
		return bracket(supply.Mul(kernel.Exp(t)), tolerance)
	}
	for {
		g := kernel.Exp(t)
		feeOnG := c.fee.value.Mul(g).Float64()
		residual, steepness := t.Neg(), 1.0
		for i := range c.weights {
			if !g.Smaller(r[i]) {
				residual = residual.Add(term[i])
				continue
			}
			net := c.fee.taxed(r[i], g)
			residual = residual.Add(c.weights[i].value.Mul(kernel.Ln(net)))
			steepness -= c.weights[i].float * feeOnG / net.Float64()
		}
		low, high = bracket(supply.Mul(g), residual.Add(residual).Abs().Add(tolerance))
		if low == high || residual.Smaller(tolerance) {
			return low, high
		}
		t = t.Add(residual.Mul(kernel.FromFloat(1 / steepness)))
	}
}

// bracketSupplyBalancerV2 evaluates g = ∏ (r − φ·max(0, r − Σ w·r))^w.
func (c *change) bracketSupplyBalancerV2() (low, high units.Count) {
	var r [MaxTokens]kernel.Real
	var mean, t kernel.Real
	for i := range c.weights {
		r[i] = c.growthOf(i)
		mean = mean.Add(c.weights[i].value.Mul(r[i]))
	}
	for i := range c.weights {
		net := r[i]
		if mean.Smaller(net) {
			net = c.fee.taxed(net, mean)
		}
		t = t.Add(c.weights[i].value.Mul(kernel.Ln(net)))
	}
	return bracket(kernel.FromCount(c.before.supply).Mul(kernel.Exp(t)), tolerance)
}
