package amm_test

import (
	"math/big"
	"math/rand/v2"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// generator makes pools and requests from a seed.
type generator struct{ *rand.Rand }

func newGenerator(seed uint64) generator { return generator{rand.New(rand.NewPCG(seed, 0))} }

func pick[T any](g generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func tenTo(n int) *big.Int { return new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil) }

// upTo returns a number from 1 to limit.
func (g generator) upTo(limit *big.Int) *big.Int {
	n := new(big.Int)
	for range 3 {
		n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(g.Uint64()))
	}
	return n.Mod(n, limit).Add(n, big.NewInt(1))
}

// balance returns a number of units with about this many digits. Some are
// round, as those are the ones that give exact results.
func (g generator) balance(digits int) *apd.Decimal {
	if g.IntN(3) == 0 {
		return apd.New(1+g.Int64N(9), int32(digits-19))
	}
	return fromUnits(g.upTo(new(big.Int).Sub(tenTo(digits), big.NewInt(1))))
}

// curve returns weights over a denominator near parts.
func (g generator) curve(tokens int, parts int64, fee string, model amm.DepositFee) *amm.Curve {
	shares := make([]int64, tokens)
	var total int64
	for i := range shares {
		shares[i] = parts/50 + 1 + g.Int64N(max(1, parts/int64(tokens)))
		total += shares[i]
	}
	weights := make([]amm.Ratio, tokens)
	for i := range weights {
		weights[i] = must(amm.NewRatio(big.NewRat(shares[i], total)))
	}
	return must(amm.NewCurve(weights, must(amm.ParseRatio(fee)), model))
}

func (g generator) fee() string {
	return pick(g, "0", "0", "0.003", "0.1", "1/30", "1e-45")
}

func (g generator) model() amm.DepositFee {
	return pick(g, amm.DepositFeeExact, amm.DepositFeeExact, amm.DepositFeeBalancerV2)
}

// anyCurve has plain, awkward or the most lopsided weights.
func (g generator) anyCurve() *amm.Curve {
	if g.IntN(8) == 0 {
		return must(amm.NewCurve(ratios(pick(g, "0.01 0.99", "0.98 0.01 0.01")), ratios(g.fee())[0], g.model()))
	}
	return g.curve(pick(g, 2, 2, 3, 3, 5, 8), pick[int64](g, 4, 20, 1e6, 1e17), g.fee(), g.model())
}

// pool returns a pool of dust, of ordinary size, near the ceiling, or a mix.
func (g generator) pool(curve *amm.Curve) *amm.Pool {
	size := pick(g, [2]int{1, 1}, [2]int{1, 3}, [2]int{19, 25}, [2]int{34, 36}, [2]int{1, 36})
	return g.poolOf(curve, size[0], size[1])
}

func (g generator) poolOf(curve *amm.Curve, minDigits, maxDigits int) *amm.Pool {
	balance := func() apd.Decimal { return *g.balance(minDigits + g.IntN(maxDigits-minDigits+1)) }
	p := &amm.Pool{Curve: curve, Supply: balance()}
	for range curve.Len() {
		p.Reserves = append(p.Reserves, balance())
	}
	return p
}

// amount returns a valid positive amount that suits a balance.
func (g generator) amount(balance *apd.Decimal) *apd.Decimal {
	n := unitsOf(balance)
	switch g.IntN(8) {
	case 0:
		n.SetInt64(1 + g.Int64N(3))
	case 1:
		n.Sub(n, big.NewInt(g.Int64N(3)))
	case 2:
		n.Mul(n, big.NewInt(1+g.Int64N(8)))
	case 3:
		n.Quo(n, big.NewInt(pick[int64](g, 2, 4, 5, 10)))
	case 4:
		return g.balance(1 + g.IntN(36))
	default:
		n = g.upTo(n)
		n.Rsh(n, uint(g.IntN(3)*g.IntN(12)))
	}
	if n.Sign() <= 0 || n.Cmp(tenTo(36)) >= 0 {
		n.SetInt64(1)
	}
	return fromUnits(n)
}

// request returns a well-formed request, which the pool may well refuse.
func (g generator) request(p *amm.Pool, op string) request {
	n := p.Curve.Len()
	order := g.Perm(n)
	q := request{op: op, pair: amm.Pair{In: order[0], Out: order[1]}}
	switch op {
	case "swap_in":
		q.amount = g.amount(&p.Reserves[q.pair.In])
	case "swap_out":
		q.amount = g.amount(&p.Reserves[q.pair.Out])
	case "mint", "burn":
		q.amount, q.tokens = g.amount(&p.Supply), order[:g.IntN(n+1)]
	default:
		q.amounts = make([]apd.Decimal, n)
		for _, i := range order[:1+g.IntN(n)] {
			q.amounts[i] = *g.amount(&p.Reserves[i])
			q.amounts[i].Negative = op == "rebalance" && g.IntN(2) == 0
		}
	}
	return q
}
