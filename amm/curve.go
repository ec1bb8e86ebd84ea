package amm

import (
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/amm/internal/kernel"
	"github.com/crosspool/crosspool/internal/values/units"
)

// Curve is what a pool's operations leave unchanged: its weights, its fee and
// its fee model. It is made by [NewCurve], never changes, and is safe for
// concurrent use.
type Curve struct {
	weights []weight
	fee     feeRate
	model   DepositFee
	// totalParts is the weights' common denominator.
	totalParts *big.Int
}

// weight holds one weight in each form that the arithmetic uses.
type weight struct {
	ratio          Ratio
	parts          *big.Int // of Curve.totalParts
	value, inverse kernel.Real
	float          float64
}

// feeRate holds the fee φ in each form that the arithmetic uses.
type feeRate struct {
	ratio Ratio
	exact fraction
	// num/den is φ, unless it needs more digits than a count has: then den is 0.
	num, den units.Count
	// value, net and gross are φ, 1 − φ and 1/(1 − φ).
	value, net, gross kernel.Real
}

// DepositFee names the way a pool charges its fee on deposits.
type DepositFee string

const (
	// DepositFeeExact charges the fee of the swap that a deposit hides.
	// The empty string means the same.
	DepositFeeExact DepositFee = "exact"
	// DepositFeeBalancerV2 charges the fee on each token's growth above the
	// weighted arithmetic mean, which is a little less. It applies to
	// [Pool.Deposit] and [Pool.Mint] only.
	DepositFeeBalancerV2 DepositFee = "balancer-v2"
)

// MaxTokens is the largest number of tokens in a pool.
const MaxTokens = 32

// The kernel's error bound and the convergence of Newton's method rest on
// these two limits.
var (
	minWeight = big.NewRat(1, 100)
	maxFee    = big.NewRat(1, 10)
)

// NewCurve checks and prepares a curve. It needs 2 to [MaxTokens] weights of
// at least 1% that sum to exactly 1, and a fee of at most 10%. Its errors
// match [ErrInvalid].
func NewCurve(weights []Ratio, fee Ratio, model DepositFee) (*Curve, error) {
	if err := checkWeights(weights); err != nil {
		return nil, err
	}
	if fee.Rat().Cmp(maxFee) > 0 {
		return nil, invalid(none, "fee %s is above the maximum of 0.1 (10%%)", fee)
	}
	if model == "" {
		model = DepositFeeExact
	}
	if !slices.Contains([]DepositFee{DepositFeeExact, DepositFeeBalancerV2}, model) {
		return nil, invalid(none, "deposit fee %.40q is neither %q nor %q", model, DepositFeeExact, DepositFeeBalancerV2)
	}

	c := &Curve{fee: newFeeRate(fee), model: model, totalParts: big.NewInt(1)}
	for _, w := range weights {
		den := w.Rat().Denom()
		c.totalParts.Mul(c.totalParts, den.Quo(den, new(big.Int).GCD(nil, nil, den, c.totalParts)))
	}
	for _, w := range weights {
		exact := w.Rat()
		parts := new(big.Int).Mul(c.totalParts, exact.Num())
		c.weights = append(c.weights, weight{
			ratio:   w,
			parts:   parts.Quo(parts, exact.Denom()),
			value:   kernel.FromRat(exact),
			inverse: kernel.FromRat(new(big.Rat).Inv(exact)),
			float:   w.Float64(),
		})
	}
	return c, nil
}

func checkWeights(weights []Ratio) error {
	if len(weights) < 2 || len(weights) > MaxTokens {
		return invalid(none, "a pool has 2 to %d tokens, not %d", MaxTokens, len(weights))
	}
	sum := new(big.Rat)
	for i, w := range weights {
		if w.Rat().Cmp(minWeight) < 0 {
			return invalid(i, "weight %s is below the minimum of 0.01 (1%%)", w)
		}
		sum.Add(sum, w.Rat())
	}
	if sum.Cmp(big.NewRat(1, 1)) != 0 {
		return invalid(none, "the weights sum to %s, not 1", Ratio{sum.String()})
	}
	return nil
}

func newFeeRate(fee Ratio) feeRate {
	exact := fee.Rat()
	net := new(big.Rat).Sub(big.NewRat(1, 1), exact)
	f := feeRate{
		ratio: fee,
		exact: fraction{exact.Num(), exact.Denom()},
		value: kernel.FromRat(exact),
		net:   kernel.FromRat(net),
		gross: kernel.FromRat(new(big.Rat).Inv(net)),
	}
	if exact.Denom().BitLen() <= 128 {
		f.num, f.den = countOf(exact.Num()), countOf(exact.Denom())
	}
	return f
}

// Len returns the number of tokens.
func (c *Curve) Len() int { return len(c.weights) }

// Weight returns the weight of token i, or 0 if there is no such token.
func (c *Curve) Weight(i int) Ratio {
	if !c.has(i) {
		return Ratio{}
	}
	return c.weights[i].ratio
}

// Fee returns the swap fee.
func (c *Curve) Fee() Ratio { return c.fee.ratio }

// DepositFee returns the fee model, which is never empty.
func (c *Curve) DepositFee() DepositFee { return c.model }

func (c *Curve) has(token int) bool { return token >= 0 && token < len(c.weights) }
