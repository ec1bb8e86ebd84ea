package amm_test

import (
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// reference knows the acceptance rule and nothing else: no solved form, no
// logarithm. It finds each unknown by bisection, in exact rationals.
type reference struct {
	weights  []*big.Rat
	fee      *big.Rat
	common   *big.Rat // the weights' common denominator
	reserves []*big.Int
	supply   *big.Int
	v2       bool
}

func newReference(p *amm.Pool, op string) reference {
	ref := reference{fee: p.Curve.Fee().Rat(), common: big.NewRat(1, 1), supply: unitsOf(&p.Supply)}
	ref.v2 = p.Curve.DepositFee() == amm.DepositFeeBalancerV2 && (op == "deposit" || op == "mint")
	for i := range p.Reserves {
		ref.reserves = append(ref.reserves, unitsOf(&p.Reserves[i]))
		ref.weights = append(ref.weights, p.Curve.Weight(i).Rat())
		ref.common.Mul(ref.common, new(big.Rat).SetInt(new(big.Rat).Mul(ref.common, ref.weights[i]).Denom()))
	}
	return ref
}

func ratio(to, from *big.Int) *big.Rat { return new(big.Rat).SetFrac(to, from) }

func (ref reference) growth(reserves []*big.Int) []*big.Rat {
	r := make([]*big.Rat, len(reserves))
	for i := range r {
		r[i] = ratio(reserves[i], ref.reserves[i])
	}
	return r
}

// fees returns φ·max(0, r − threshold) for each token.
func (ref reference) fees(r []*big.Rat, g *big.Rat) []*big.Rat {
	threshold := g
	if ref.v2 {
		threshold = new(big.Rat)
		for i := range r {
			threshold.Add(threshold, new(big.Rat).Mul(ref.weights[i], r[i]))
		}
	}
	fees := make([]*big.Rat, len(r))
	for i := range r {
		fees[i] = new(big.Rat)
		if r[i].Cmp(threshold) > 0 {
			fees[i].Mul(fees[i].Sub(r[i], threshold), ref.fee)
		}
	}
	return fees
}

// accepts raises both sides of the rule to a common denominator of the weights.
func (ref reference) accepts(r []*big.Rat, g *big.Rat) bool {
	common := ref.common
	left, right := new(big.Int).Exp(g.Denom(), common.Num(), nil), new(big.Int).Exp(g.Num(), common.Num(), nil)
	for i, fee := range ref.fees(r, g) {
		net, exponent := fee.Sub(r[i], fee), new(big.Rat).Mul(common, ref.weights[i]).Num()
		left.Mul(left, new(big.Int).Exp(net.Num(), exponent, nil))
		right.Mul(right, new(big.Int).Exp(net.Denom(), exponent, nil))
	}
	return left.Cmp(right) >= 0
}

// least returns the least n from 1 to limit for which ok holds, or limit.
func least(limit *big.Int, ok func(*big.Int) bool) *big.Int {
	low, high := new(big.Int), limit
	for new(big.Int).Sub(high, low).BitLen() > 1 {
		mid := new(big.Int).Add(low, high)
		if mid.Rsh(mid, 1); ok(mid) {
			high = mid
		} else {
			low = mid
		}
	}
	return high
}

// known returns the balances after the fixed side of a request, and the tokens
// to solve for. With none, the supply is the unknown.
func (ref reference) known(q request) (reserves []*big.Int, supply *big.Int, unknown []int) {
	reserves, supply = slices.Clone(ref.reserves), ref.supply
	plus := func(n *big.Int, d *apd.Decimal) *big.Int { return new(big.Int).Add(n, unitsOf(d)) }
	switch q.op {
	case "swap_in":
		reserves[q.pair.In], unknown = plus(reserves[q.pair.In], q.amount), []int{q.pair.Out}
	case "swap_out":
		reserves[q.pair.Out], unknown = plus(reserves[q.pair.Out], neg(q.amount)), []int{q.pair.In}
	case "mint":
		supply, unknown = plus(supply, q.amount), tokensOf(q, len(reserves))
	case "burn":
		supply, unknown = plus(supply, neg(q.amount)), tokensOf(q, len(reserves))
	default:
		if q.op == "withdraw" {
			q.amounts = negAll(q.amounts)
		}
		for i := range reserves {
			reserves[i] = plus(reserves[i], &q.amounts[i])
		}
	}
	return reserves, supply, unknown
}

func tokensOf(q request, n int) []int {
	tokens := slices.Clone(q.tokens)
	for i := 0; len(q.tokens) == 0 && i < n; i++ {
		tokens = append(tokens, i)
	}
	return tokens
}

// acceptsScaled moves every token of a set as far as one of them.
func (ref reference) acceptsScaled(reserves []*big.Int, supply *big.Int, set []int, factor *big.Rat) bool {
	r := ref.growth(reserves)
	for _, i := range set {
		r[i] = factor
	}
	return ref.accepts(r, ratio(supply, ref.supply))
}

// faults lists what is wrong with a pool's balances.
func faults(reserves []*big.Int, supply *big.Int) (kinds []error) {
	for _, n := range append(slices.Clone(reserves), supply) {
		if n.Sign() <= 0 {
			kinds = append(kinds, amm.ErrInsufficientReserve)
		} else if n.Cmp(tenTo(36)) >= 0 {
			kinds = append(kinds, amm.ErrTooLarge)
		}
	}
	return kinds
}

// solve returns the result, or every kind of error that would be right.
func (ref reference) solve(q request) (amm.Result, []error) {
	reserves, supply, unknown := ref.known(q)
	if supply.Sign() == 0 && len(unknown) == len(reserves) {
		return ref.result(slices.Repeat([]*big.Int{supply}, len(reserves)), supply)
	}
	if kinds := faults(reserves, supply); kinds != nil {
		return amm.Result{}, kinds
	}
	limit := new(big.Int).Add(tenTo(36), big.NewInt(1))
	if unknown == nil {
		refused := least(limit, func(n *big.Int) bool { return !ref.accepts(ref.growth(reserves), ratio(n, ref.supply)) })
		supply = new(big.Int).Sub(refused, big.NewInt(1))
	}
	for _, i := range unknown {
		reserves[i] = least(limit, func(n *big.Int) bool { return ref.acceptsScaled(reserves, supply, unknown, ratio(n, ref.reserves[i])) })
	}
	if kinds := faults(reserves, supply); kinds != nil {
		return amm.Result{}, kinds
	}
	return ref.result(reserves, supply)
}

func (ref reference) result(reserves []*big.Int, supply *big.Int) (amm.Result, []error) {
	r := amm.Result{Shares: *fromUnits(new(big.Int).Sub(supply, ref.supply))}
	for i := range reserves {
		r.Amounts = append(r.Amounts, *fromUnits(new(big.Int).Sub(reserves[i], ref.reserves[i])))
	}
	if r.Shares.Sign() <= 0 && !slices.ContainsFunc(r.Amounts, func(d apd.Decimal) bool { return d.Negative }) {
		return r, []error{amm.ErrTooSmall}
	}
	return r, nil
}

func TestAgreesWithReference(t *testing.T) {
	g := newGenerator(2)
	solved := 0
	for i := range 1400 {
		p := g.pool(g.curve(pick(g, 2, 2, 3, 4), pick[int64](g, 2, 5, 12), g.fee(), g.model()))
		q := g.request(p, operations[i%len(operations)])
		name := describe(p) + ": " + q.String()
		got, err := q.run(p)
		want, kinds := newReference(p, q.op).solve(q)
		if kinds == nil {
			solved++
			wantResult(t, name, got, err, show(want))
		} else if !slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) }) {
			t.Errorf("%s: got %s and error %v, want one of %v", name, show(got), err, kinds)
		}
	}
	if solved < 700 {
		t.Errorf("got %d solved cases, want 700 or more", solved)
	}
}

// Bisection is slow, so this checks only its last step, on many more cases:
// the rule accepts the result, and refuses one unit more for the caller.
func TestResultsAreTight(t *testing.T) {
	curve := func(g generator) *amm.Curve {
		if g.IntN(40) == 0 {
			return must(amm.NewCurve(ratios("0.01 0.99"), ratios(g.fee())[0], g.model()))
		}
		return g.curve(pick(g, 2, 2, 3), pick[int64](g, 2, 5, 12), g.fee(), g.model())
	}
	forResults(t, 3, 14_000, curve, func(_ generator, p *amm.Pool, q request, r amm.Result) bool {
		ref, after := newReference(p, q.op), newReference(apply(p, r), q.op)
		if after.supply.Sign() == 0 {
			return true
		}
		_, _, unknown := ref.known(q)
		for _, i := range unknown {
			less := new(big.Int).Sub(after.reserves[i], big.NewInt(1))
			if !ref.acceptsScaled(after.reserves, after.supply, unknown, ratio(after.reserves[i], ref.reserves[i])) ||
				ref.acceptsScaled(after.reserves, after.supply, unknown, ratio(less, ref.reserves[i])) {
				return false
			}
		}
		growth, more := ref.growth(after.reserves), new(big.Int).Add(after.supply, big.NewInt(1))
		return ref.accepts(growth, ratio(after.supply, ref.supply)) && (unknown != nil || !ref.accepts(growth, ratio(more, ref.supply)))
	})
}

func TestFeesMatchTheRule(t *testing.T) {
	forResults(t, 4, 5000, generator.anyCurve, func(_ generator, p *amm.Pool, q request, r amm.Result) bool {
		ref, after := newReference(p, q.op), newReference(apply(p, r), q.op)
		growth := ref.growth(after.reserves)
		proportional := q.amounts == nil && q.op[:4] != "swap" && len(tokensOf(q, len(growth))) == len(growth) ||
			!slices.ContainsFunc(growth, func(r *big.Rat) bool { return r.Cmp(growth[0]) != 0 })
		for i, fee := range ref.fees(growth, ratio(after.supply, ref.supply)) {
			if proportional {
				fee.SetInt64(0)
			}
			// Two roundings take off less than 1 + φ units.
			short := fee.Sub(fee.Mul(fee, new(big.Rat).SetInt(ref.reserves[i])), new(big.Rat).SetInt(unitsOf(&r.Fees[i])))
			if short.Sign() < 0 || short.Cmp(big.NewRat(11, 10)) >= 0 {
				return false
			}
		}
		return true
	})
}
