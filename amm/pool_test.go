package amm_test

import (
	"errors"
	"math"
	"math/big"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

var firstForSecond = amm.Pair{In: 0, Out: 1}

func TestExactValuesStayExact(t *testing.T) {
	// Two equal weights and a third, over a denominator of 10^40.
	const awkward = "0.3000000000000000000000000000000000000001 0.3000000000000000000000000000000000000001 0.3999999999999999999999999999999999999998"
	cases := []struct {
		name string
		spec
		request
		want string
	}{
		{"proportional deposit", spec{weights: awkward, reserves: "10 20 30", supply: "1000", fee: "0.01"},
			request{op: "deposit", amounts: decs("1 2 3")}, "1 2 3 | 100"},
		{"50/50 swap", spec{weights: "0.5 0.5", reserves: "100 100", supply: "1"},
			request{op: "swap_in", pair: firstForSecond, amount: dec("25")}, "25 -20 | 0"},
		{"swap with a fee", spec{weights: awkward, reserves: "90 100 7", supply: "1", fee: "0.1"},
			request{op: "swap_in", pair: firstForSecond, amount: dec("100")}, "100 -50 0 | 0"},
		{"the same by its output", spec{weights: awkward, reserves: "90 100 7", supply: "1", fee: "0.1"},
			request{op: "swap_out", pair: firstForSecond, amount: dec("50")}, "100 -50 0 | 0"},
		{"rebalance to g = 2", spec{weights: awkward, reserves: "10 10 10", supply: "5"},
			request{op: "rebalance", amounts: decs("70 -5 10")}, "70 -5 10 | 5"},
		{"deposit with a fee", spec{weights: "0.5 0.5", reserves: "9 5", supply: "1", fee: "0.1"},
			request{op: "deposit", amounts: decs("29 0")}, "29 0 | 1"},
		{"the same by shares", spec{weights: "0.5 0.5", reserves: "9 5", supply: "1", fee: "0.1"},
			request{op: "mint", amount: dec("1"), tokens: []int{0}}, "29 0 | 1"},
		{"Balancer V2 deposit", spec{weights: "0.5 0.5", reserves: "19 5", supply: "1", fee: "0.1", model: amm.DepositFeeBalancerV2},
			request{op: "deposit", amounts: decs("60 0")}, "60 0 | 1"},
		{"first deposit", spec{weights: awkward, reserves: "0 0 0", supply: "0"},
			request{op: "deposit", amounts: decs("2 8 4")}, "2 8 4 | 4"},
		{"first deposit a hair short", spec{weights: "0.5 0.5", reserves: "0 0", supply: "0"},
			request{op: "deposit", amounts: decs("100000000000000000.000000000000000001 99999999999999999.999999999999999999")},
			"100000000000000000.000000000000000001 99999999999999999.999999999999999999 | 99999999999999999.999999999999999999"},
		{"swap a hair short", spec{weights: awkward, reserves: "1e17 1e17 1", supply: "1"},
			request{op: "swap_in", pair: firstForSecond, amount: dec("2e-18")}, "0.000000000000000002 -0.000000000000000001 0 | 0"},
	}
	for _, c := range cases {
		r, err := c.run(c.pool())
		wantResult(t, c.name, r, err, c.want)
		if !c.pool().ShareValueHolds(r) {
			t.Errorf("%s: got a fall in V/P, want none", c.name)
		}
	}
}

func TestLargestPool(t *testing.T) {
	// Sixteen pairs of equal weights. In each, one token doubles and one halves.
	var s spec
	var amounts []apd.Decimal
	for i := range amm.MaxTokens / 2 {
		w := new(big.Rat).SetFrac(big.NewInt(int64(2*i-15)), tenTo(60))
		s.weights += strings.Repeat(" "+w.Add(w, big.NewRat(1, 32)).String(), 2)
		reserve := big.NewInt(int64(1_000_003 * (i + 1)))
		s.reserves += " " + reserve.String() + " " + new(big.Int).Lsh(reserve, 1).String()
		amounts = append(amounts, decs(reserve.String()+" -"+reserve.String())...)
	}
	s.supply = "1000"
	r, err := s.pool().Rebalance(amounts)
	wantResult(t, "rebalance", r, err, plain(amounts...)+" | 0")

	r = must(s.pool().Burn(dec("1"), []int{amm.MaxTokens - 1}))
	if r.Amounts[amm.MaxTokens-1].Sign() >= 0 || !s.pool().ShareValueHolds(r) {
		t.Errorf("got %s, want some of the last token", show(r))
	}
}

func TestRefusals(t *testing.T) {
	empty := spec{weights: "0.5 0.5", reserves: "0 0", supply: "0"}.pool()
	swap := func(amount *apd.Decimal) request { return request{op: "swap_in", pair: firstForSecond, amount: amount} }
	huge := apd.NewWithBigInt(new(apd.BigInt).Lsh(apd.NewBigInt(1), 1<<20), -30)
	cases := []struct {
		pool *amm.Pool // the paper's if nil
		request
		kind error
		want string
	}{
		{request: swap(nil), kind: amm.ErrInvalid, want: "token 0: the amount is missing"},
		{request: swap(dec("NaN")), kind: amm.ErrInvalid, want: "token 0: the amount is not a finite number"},
		{request: swap(dec("Inf")), kind: amm.ErrInvalid, want: "token 0: the amount is not a finite number"},
		{request: swap(dec("-1.5")), kind: amm.ErrInvalid, want: "token 0: the amount is negative: -1.5"},
		{request: swap(dec("1e18")), kind: amm.ErrInvalid, want: "token 0: the amount is not below 10^18"},
		{request: swap(huge), kind: amm.ErrInvalid, want: "token 0: the amount is not below 10^18"},
		{request: swap(apd.New(1, math.MaxInt32)), kind: amm.ErrInvalid, want: "token 0: the amount is not below 10^18"},
		{request: swap(apd.New(1, math.MinInt32)), kind: amm.ErrInvalid, want: "token 0: the amount has more than 18 decimal places"},
		{request: swap(dec("1.0000000000000000001")), kind: amm.ErrInvalid, want: "token 0: the amount has more than 18 decimal places"},
		{request: swap(dec("-0")), kind: amm.ErrTooSmall, want: "token 0: the amount is zero"},
		{request: swap(dec("999999999999999990")), kind: amm.ErrTooLarge,
			want: "token 0: would add 999999999999999990 to a reserve of 10, which must stay below 10^18"},
		{request: request{op: "swap_in", pair: amm.Pair{In: 2, Out: 0}, amount: dec("1e-18")}, kind: amm.ErrTooSmall,
			want: "would give less than the smallest amount, 0.000000000000000001"},
		{request: request{op: "swap_out", pair: amm.Pair{In: 2, Out: 0}, amount: dec("9.999999")}, kind: amm.ErrTooLarge,
			want: "token 2: would raise a reserve of 10000 to 10^18 or more"},
		{request: request{op: "swap_out", pair: amm.Pair{In: -1, Out: 0}, amount: dec("1")}, kind: amm.ErrInvalid,
			want: "there is no token -1 in a pool of 3"},
		{request: request{op: "mint", amount: dec("1"), tokens: []int{3}}, kind: amm.ErrInvalid, want: "there is no token 3 in a pool of 3"},
		{request: request{op: "burn", amount: dec("1001")}, kind: amm.ErrInsufficientReserve, want: "would burn 1001 shares of a supply of 1000"},
		{request: request{op: "withdraw", amounts: decs("12 0 0")}, kind: amm.ErrInsufficientReserve, want: "token 0: would take 12 of a reserve of 10"},
		{request: request{op: "withdraw", amounts: decs("12 -1 0")}, kind: amm.ErrInvalid, want: "token 1: the amount is negative: -1"},
		{request: request{op: "deposit", amounts: decs("1 1")}, kind: amm.ErrInvalid, want: "there are 2 amounts for 3 tokens"},
		{request: request{op: "rebalance", amounts: decs("0 0 0")}, kind: amm.ErrTooSmall,
			want: "would give less than the smallest amount, 0.000000000000000001"},
		{pool: empty, request: swap(dec("1")), kind: amm.ErrInsufficientReserve, want: "the pool is empty"},
		{pool: empty, request: request{op: "mint", amount: dec("1")}, kind: amm.ErrInsufficientReserve, want: "the pool is empty"},
		{pool: empty, request: request{op: "rebalance", amounts: decs("1 1")}, kind: amm.ErrInsufficientReserve, want: "the pool is empty"},
		{pool: empty, request: request{op: "deposit", amounts: decs("1 0")}, kind: amm.ErrInsufficientReserve,
			want: "token 1: the pool is empty, so a deposit needs some of every token"},
	}
	for i, c := range cases {
		if c.pool == nil {
			c.pool = paperPool()
		}
		_, err := c.run(c.pool)
		var refusal *amm.Error
		if !errors.Is(err, c.kind) || !errors.As(err, &refusal) || err.Error() != c.want {
			t.Errorf("case %d: got %v, want %v: %s", i, err, c.kind, c.want)
		}
	}
}

func TestMalformedPools(t *testing.T) {
	valid := spec{weights: "0.5 0.5", reserves: "5 5", supply: "5"}.pool()
	r := must(valid.Deposit(decs("1 0")))
	pools := map[string]*amm.Pool{
		"nil":              nil,
		"no curve":         {},
		"zero curve":       {Curve: &amm.Curve{}},
		"too few reserves": {Curve: valid.Curve, Reserves: decs("5"), Supply: *dec("5")},
		"zero reserve":     {Curve: valid.Curve, Reserves: decs("5 0"), Supply: *dec("5")},
		"zero supply":      {Curve: valid.Curve, Reserves: decs("5 5")},
		"negative reserve": {Curve: valid.Curve, Reserves: decs("5 -5"), Supply: *dec("5")},
		"NaN supply":       {Curve: valid.Curve, Reserves: decs("5 5"), Supply: *dec("NaN")},
	}
	for name, p := range pools {
		for _, op := range operations {
			q := request{op: op, pair: firstForSecond, amount: dec("1"), amounts: decs("1 1")}
			if _, err := q.run(p); !errors.Is(err, amm.ErrInvalid) {
				t.Errorf("%s, %s: got %v, want %v", name, op, err, amm.ErrInvalid)
			}
		}
		if got := plain(p.Price(0, 1), p.Invariant(), p.PriceImpact(r)); got != "0 0 0" || p.Decompose(r) != nil || p.ShareValueHolds(r) {
			t.Errorf("%s: got figures %s, steps %v, holds %v, want none", name, got, p.Decompose(r), p.ShareValueHolds(r))
		}
	}
}

func TestAnyExponentGivesTheSameResult(t *testing.T) {
	p := paperPool()
	want := show(must(p.SwapExactIn(firstForSecond, dec("20"))))
	for _, text := range []string{"2e1", "20.0", "20.000000000000000000", "20." + strings.Repeat("0", 60)} {
		r, err := p.SwapExactIn(firstForSecond, dec(text))
		wantResult(t, text, r, err, want)
	}
}

func TestShareValueHolds(t *testing.T) {
	p := spec{weights: "0.5 0.5", reserves: "100 100", supply: "10"}.pool()
	cases := []struct {
		name, amounts, shares string
		want                  bool
	}{
		{"nothing", "0 0", "0", true},
		{"a gift", "1e-18 0", "0", true},
		{"a free share", "0 0", "1e-18", false},
		{"an exact swap", "25 -20", "0", true},
		{"one unit more", "25 -20.000000000000000001", "0", false},
		{"closing", "-100 -100", "-10", true},
		{"a whole reserve", "1e17 -100", "-9", false},
		{"more than a reserve", "-101 -100", "-10", false},
		{"too few amounts", "1", "0", false},
	}
	for _, c := range cases {
		if got := p.ShareValueHolds(amm.Result{Amounts: decs(c.amounts), Shares: *dec(c.shares)}); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

func TestFees(t *testing.T) {
	s := spec{weights: "0.5 0.5", reserves: "100 100", supply: "100", fee: "0.003"}
	if got := plain(must(s.pool().SwapExactIn(firstForSecond, dec("10"))).Fees...); got != "0.03 0" {
		t.Errorf("swap: got fees %s, want 0.03 0", got)
	}
	exact := must(s.pool().Deposit(decs("300 0")))
	s.model = amm.DepositFeeBalancerV2
	v2 := must(s.pool().Deposit(decs("300 0")))
	wantPrinted(t, "Balancer V2's fee and its share of the exact one", "0.450000 0.75", v2.Fees[0], quo(v2.Fees[0], exact.Fees[0]))
	if got := must(s.pool().Rebalance(decs("300 0"))); show(got) != show(exact) {
		t.Errorf("rebalance under Balancer V2: got %s, want %s", show(got), show(exact))
	}
}

func TestPrices(t *testing.T) {
	const most = "999999999999999999.999999999999999999"
	cases := []struct{ weights, reserves, price, invariant string }{
		{"0.6 0.3 0.1", "10 100 10000", "20", "39.8107170553497251"},
		{"0.6 0.1 0.3", "10 10000 100", "6000", "39.8107170553497251"},
		{"0.5 0.5", "3 12", "4", "6"},
		{"0.5 0.5", "3 2", "0.666666666666666667", "2.4494897427831781"},
		{"0.5 0.5", "1 1.000000000000000005", "1.00000000000000001", "1"},
		{"0.5 0.5", "1 9.999999999999999999", "10", "3.16227766016837933"},
		{"0.5 0.5", "1e-18 1e-18", "1", "1E-18"},
		{"0.5 0.5", most + " " + most, "1", "1E+18"},
		{"0.99 0.01", "1e-18 " + most, "9.9E+37", "2.29086765276777305E-18"},
		{"0.01 0.99", most + " 1e-18", "1.0101010101010101E-38", "2.29086765276777305E-18"},
	}
	for _, c := range cases {
		p := spec{weights: c.weights, reserves: c.reserves, supply: "1"}.pool()
		price, invariant := p.Price(0, 1), p.Invariant()
		if price.String() != c.price || invariant.String() != c.invariant {
			t.Errorf("%s: got price %v and invariant %v, want %s and %s", describe(p), &price, &invariant, c.price, c.invariant)
		}
	}
	empty := spec{weights: "0.5 0.5", reserves: "0 0", supply: "0"}.pool()
	if got := plain(empty.Price(0, 1), empty.Invariant(), paperPool().Price(0, 3), paperPool().Price(1, 1)); got != "0 0 0 1" {
		t.Errorf("got %s, want 0 0 0 1", got)
	}
}

func TestPriceImpact(t *testing.T) {
	p := spec{weights: "0.5 0.5", reserves: "100 100", supply: "100", fee: "0.003"}.pool()
	cases := []struct {
		pool *amm.Pool
		request
		want string
	}{
		{paperPool(), request{op: "withdraw", amounts: decs("2 5 0")}, "0.026445"},
		{paperPool(), request{op: "deposit", amounts: decs("1 10 1000")}, "0.000000"},
		{paperPool(), request{op: "burn", amount: dec("1000")}, "0.000000"},
		{p, request{op: "swap_in", pair: firstForSecond, amount: dec("1e-6")}, "0.003000"},
		{p, request{op: "swap_out", pair: firstForSecond, amount: dec("50")}, "0.501500"},
	}
	for _, c := range cases {
		if got := c.pool.PriceImpact(must(c.run(c.pool))); got.Text('f') != c.want {
			t.Errorf("%v: got %v, want %s", c.request, &got, c.want)
		}
	}
}

func TestNewCurve(t *testing.T) {
	cases := []struct {
		weights, fee string
		model        amm.DepositFee
		want         string
	}{
		{"1", "0", "", "a pool has 2 to 32 tokens, not 1"},
		{strings.Repeat("1/33 ", 33), "0", "", "a pool has 2 to 32 tokens, not 33"},
		{"0.991 0.009", "0", "", "token 1: weight 0.009 is below the minimum of 0.01 (1%)"},
		{"0.333 0.333 0.333", "0", "", "the weights sum to 0.999, not 1"},
		{"0.5 0.5", "10.01%", "", "fee 0.1001 is above the maximum of 0.1 (10%)"},
		{"0.5 0.5", "0", "none", `deposit fee "none" is neither "exact" nor "balancer-v2"`},
	}
	for _, c := range cases {
		if _, err := amm.NewCurve(ratios(c.weights), ratios(c.fee)[0], c.model); !errors.Is(err, amm.ErrInvalid) || err.Error() != c.want {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
	c := must(amm.NewCurve(ratios("1% 99%"), ratios("10%")[0], ""))
	if c.Len() != 2 || c.Weight(1).String() != "0.99" || c.Fee().String() != "0.1" || c.DepositFee() != amm.DepositFeeExact {
		t.Errorf("got %d tokens, weight %v, fee %v %q, want 2, 0.99, 0.1 exact", c.Len(), c.Weight(1), c.Fee(), c.DepositFee())
	}
}
