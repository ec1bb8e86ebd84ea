package amm

import (
	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// Mint deposits what it takes to mint the given shares. The tokens named, or
// all if none is, are paid in proportion to their reserves. Amounts round up.
func (p *Pool) Mint(shares *apd.Decimal, tokens []int) (Result, error) {
	var c change
	minted, set, err := c.loadShares(p, shares, tokens)
	if err != nil {
		return Result{}, err
	}
	c.after.supply = plus(c.before.supply, minted)
	if c.after.supply.Cmp(units.Ceiling) >= 0 {
		return Result{}, refuse(ErrTooLarge, none,
			"would add %s shares to a supply of %s, which must stay below 10^18", text(minted), text(c.before.supply))
	}
	if set == c.allTokens() {
		return c.followSupplyUp()
	}

	// After its fee, each token must grow by g^(1/W), where W is the set's
	// weight. The new reserves round up, so the pool receives more.
	g := kernel.Quotient(c.after.supply, c.before.supply)
	net := power(g, c.inverseWeightOf(set))
	var r kernel.Real
	if c.model == DepositFeeBalancerV2 {
		// r = (g^(1/W) − k)/(1 − k), with k = φ·(1 − W)
		k := c.fee.value.Mul(c.weightOf(^set))
		r = net.Sub(k).Mul(kernel.Inverse(one.Sub(k)))
	} else {
		// r = (g^(1/W) − φ·g)/(1 − φ)
		r = net.Sub(c.fee.value.Mul(g)).Mul(c.fee.gross)
	}
	c.scaleReservesUp(set, r, c.model)
	return c.result(c.model)
}

// Burn withdraws what the given shares are worth. The tokens named, or all if
// none is, are paid in proportion to their reserves. Amounts round down.
// The whole supply can be burned only over all tokens, which empties the pool.
func (p *Pool) Burn(shares *apd.Decimal, tokens []int) (Result, error) {
	var c change
	burned, set, err := c.loadShares(p, shares, tokens)
	if err != nil {
		return Result{}, err
	}
	if burned.Cmp(c.before.supply) > 0 {
		return Result{}, refuse(ErrInsufficientReserve, none, "would burn %s shares of a supply of %s", text(burned), text(c.before.supply))
	}
	c.after.supply = c.before.supply.Sub(burned)
	if set == c.allTokens() {
		return c.followSupplyUp()
	}
	if c.after.empty() {
		return Result{}, refuse(ErrInsufficientReserve, none, "would burn the whole supply of %s shares without taking every token", text(burned))
	}

	// The tokens left alone pay the fee, and count as rest = 1 − φ·(1 − g). So
	// r = (g/rest^(1−W))^(1/W) = rest·(g/rest)^(1/W). The reserves left round
	// up, so the pool pays less.
	g := kernel.Quotient(c.after.supply, c.before.supply)
	lnRest := kernel.Ln(c.fee.taxed(one, g))
	r := kernel.Exp(kernel.Ln(g).Sub(lnRest).Mul(c.inverseWeightOf(set)).Add(lnRest))
	c.scaleReservesUp(set, r, DepositFeeExact)
	return c.result(DepositFeeExact)
}

func (c *change) loadShares(p *Pool, shares *apd.Decimal, tokens []int) (units.Count, tokenSet, error) {
	if err := c.load(p); err != nil {
		return units.Count{}, 0, err
	}
	set, err := c.tokenSet(tokens)
	if err != nil {
		return units.Count{}, 0, err
	}
	amount, err := c.fixedAmount(shares, none, "the number of shares")
	return amount, set, err
}

// followSupplyUp solves r = g for every token, in whole numbers.
func (c *change) followSupplyUp() (Result, error) {
	for i := range c.weights {
		c.after.reserves[i] = kernel.MulDivUp(c.before.reserves[i], c.after.supply, c.before.supply)
	}
	return c.result(noFee)
}

// tokenSet checks a list of tokens. An empty list means all of them.
func (c *Curve) tokenSet(tokens []int) (tokenSet, error) {
	if len(tokens) == 0 {
		return c.allTokens(), nil
	}
	var set tokenSet
	for _, token := range tokens {
		if !c.has(token) {
			return 0, invalid(none, "there is no token %d in a pool of %d", token, c.Len())
		}
		if set.has(token) {
			return 0, invalid(token, "is named twice")
		}
		set |= only(token)
	}
	return set, nil
}

func (c *Curve) weightOf(set tokenSet) kernel.Real {
	var sum kernel.Real
	for i := range c.weights {
		if set.has(i) {
			sum = sum.Add(c.weights[i].value)
		}
	}
	return sum
}

func (c *Curve) inverseWeightOf(set tokenSet) kernel.Real {
	for i := range c.weights {
		if set == only(i) {
			return c.weights[i].inverse
		}
	}
	return kernel.Inverse(c.weightOf(set))
}
