package amm_test

import (
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// wide has enough digits to add amounts exactly and to check their last place.
var wide = apd.BaseContext.WithPrecision(100)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func dec(s string) *apd.Decimal {
	d, _, err := apd.NewFromString(s)
	return must(d, err)
}

// decs reads decimals with spaces between them.
func decs(s string) []apd.Decimal {
	var list []apd.Decimal
	for field := range strings.FieldsSeq(s) {
		list = append(list, *dec(field))
	}
	return list
}

func ratios(s string) []amm.Ratio {
	var list []amm.Ratio
	for field := range strings.FieldsSeq(s) {
		list = append(list, must(amm.ParseRatio(field)))
	}
	return list
}

// spec describes a pool. Lists have spaces between their entries.
type spec struct {
	weights, reserves, supply, fee string
	model                          amm.DepositFee
}

func (s spec) pool() *amm.Pool {
	var fee amm.Ratio
	if s.fee != "" {
		fee = must(amm.ParseRatio(s.fee))
	}
	curve := must(amm.NewCurve(ratios(s.weights), fee, s.model))
	return &amm.Pool{Curve: curve, Reserves: decs(s.reserves), Supply: *dec(s.supply)}
}

// paperPool is the pool of the paper's examples: WBTC, WETH and USDC.
func paperPool() *amm.Pool {
	return spec{weights: "0.6 0.3 0.1", reserves: "10 100 10000", supply: "1000"}.pool()
}

// apply returns the pool after r.
func apply(p *amm.Pool, r amm.Result) *amm.Pool {
	after := &amm.Pool{Curve: p.Curve, Reserves: make([]apd.Decimal, len(p.Reserves))}
	for i := range p.Reserves {
		must(wide.Add(&after.Reserves[i], &p.Reserves[i], &r.Amounts[i]))
	}
	must(wide.Add(&after.Supply, &p.Supply, &r.Shares))
	return after
}

func plain(values ...apd.Decimal) string {
	var fields []string
	for i := range values {
		reduced, _ := new(apd.Decimal).Reduce(&values[i])
		fields = append(fields, reduced.Text('f'))
	}
	return strings.Join(fields, " ")
}

// show writes a result as "amounts | shares".
func show(r amm.Result) string { return plain(r.Amounts...) + " | " + plain(r.Shares) }

func describe(p *amm.Pool) string {
	var weights []amm.Ratio
	for i := range p.Curve.Len() {
		weights = append(weights, p.Curve.Weight(i))
	}
	return fmt.Sprintf("pool %s | %s, weights %v, fee %v %s",
		plain(p.Reserves...), plain(p.Supply), weights, p.Curve.Fee(), p.Curve.DepositFee())
}

func wantResult(t *testing.T, name string, r amm.Result, err error, want string) {
	t.Helper()
	if err != nil {
		t.Errorf("%s: got error %v, want %s", name, err, want)
	} else if got := show(r); got != want {
		t.Errorf("%s: got %s, want %s", name, got, want)
	}
}

func unitsOf(d *apd.Decimal) *big.Int {
	var scaled apd.Decimal
	must(wide.Quantize(&scaled, d, -18))
	n := scaled.Coeff.MathBigInt()
	if scaled.Negative {
		n.Neg(n)
	}
	return n
}

func fromUnits(n *big.Int) *apd.Decimal {
	return apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(n), -18)
}

func neg(d *apd.Decimal) *apd.Decimal { return new(apd.Decimal).Neg(d) }

func negAll(values []apd.Decimal) []apd.Decimal {
	values = slices.Clone(values)
	for i := range values {
		values[i] = *neg(&values[i])
	}
	return values
}

// request is any operation, so that tests can run one on several pools.
type request struct {
	op      string
	pair    amm.Pair
	amount  *apd.Decimal // of a swap, or the shares
	amounts []apd.Decimal
	tokens  []int
}

var operations = []string{"swap_in", "swap_out", "deposit", "withdraw", "rebalance", "mint", "burn"}

func (q request) run(p *amm.Pool) (amm.Result, error) {
	switch q.op {
	case "swap_in":
		return p.SwapExactIn(q.pair, q.amount)
	case "swap_out":
		return p.SwapExactOut(q.pair, q.amount)
	case "deposit":
		return p.Deposit(q.amounts)
	case "withdraw":
		return p.Withdraw(q.amounts)
	case "rebalance":
		return p.Rebalance(q.amounts)
	case "mint":
		return p.Mint(q.amount, q.tokens)
	case "burn":
		return p.Burn(q.amount, q.tokens)
	}
	panic("unknown operation " + q.op)
}

func (q request) String() string {
	if q.amount == nil {
		return q.op + " " + plain(q.amounts...)
	}
	return fmt.Sprintf("%s %s, pair %v, tokens %v", q.op, plain(*q.amount), q.pair, q.tokens)
}
