package amm_test

import (
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// These tests try the arithmetic that has cost other weighted pools money.

// shareValueFell compares V/P in whole numbers, apart from the package.
func shareValueFell(start, end *amm.Pool) bool {
	from, to := newReference(start, ""), newReference(end, "")
	from.fee.SetInt64(0)
	return !from.accepts(from.growth(to.reserves), ratio(to.supply, from.supply))
}

func TestTinyOperationsOnAFewUnits(t *testing.T) {
	g := newGenerator(20)
	done := 0
	for range 100 {
		start := g.poolOf(g.curve(2+g.IntN(2), 10, g.fee(), g.model()), 1, 2)
		p := start
		for range 60 {
			q := g.request(start, pick(g, operations...))
			r, err := q.run(p)
			if err != nil || apply(p, r).Supply.IsZero() {
				continue
			}
			done++
			next := apply(p, r)
			if shareValueFell(p, next) || profits(start, next) {
				t.Fatalf("%s: %v: got %s, which loses the pool value", describe(p), q, show(r))
			}
			p = next
		}
	}
	if done < 2000 {
		t.Errorf("got %d operations, want 2000 or more", done)
	}
}

func TestDustBuysNoFreeShares(t *testing.T) {
	g := newGenerator(21)
	for range 300 {
		// A unit of a share is worth far less than a unit of any token.
		p := g.poolOf(g.anyCurve(), 1, 12)
		p.Supply = *g.balance(35)
		q := g.request(p, "mint")
		q.amount = dec("1e-18")
		r := must(q.run(p))
		for _, i := range tokensOf(q, p.Curve.Len()) {
			if r.Amounts[i].Cmp(dec("1e-18")) != 0 {
				t.Fatalf("%s: %v: got %s, want one unit of each token", describe(p), q, show(r))
			}
		}

		// And the other way round.
		p = g.poolOf(p.Curve, 30, 35)
		p.Supply = *g.balance(3)
		dust := make([]apd.Decimal, p.Curve.Len())
		dust[g.IntN(len(dust))] = *dec("1e-18")
		if _, err := p.Deposit(dust); !errors.Is(err, amm.ErrTooSmall) {
			t.Fatalf("%s: dust deposit: got %v, want %v", describe(p), err, amm.ErrTooSmall)
		}
		if r, err := p.Withdraw(dust); unitsOf(&p.Supply).Int64() > 1 && (err != nil || r.Shares.Cmp(dec("-1e-18")) != 0) {
			t.Fatalf("%s: dust withdrawal: got %s, %v, want one unit burned", describe(p), show(r), err)
		}
	}
}

func TestOffRatioDepositThenExit(t *testing.T) {
	g := newGenerator(22)
	for range 1000 {
		p := g.poolOf(g.curve(2+g.IntN(3), 10, g.fee(), g.model()), 19, 34)
		amounts := must(p.Mint(fromUnits(g.upTo(unitsOf(&p.Supply))), nil)).Amounts
		off := &amounts[g.IntN(len(amounts))]
		must(wide.Add(off, off, pick(g, dec("-1e-18"), dec("1e-18"), dec("1e-12"))))
		in := must(p.Deposit(amounts))
		joined := apply(p, in)
		end := apply(joined, must(joined.Burn(&in.Shares, nil)))
		if profits(p, end) || shareValueFell(p, end) {
			t.Fatalf("%s: deposit %s: got %s, which has lost value", describe(p), show(in), describe(end))
		}
	}
}

func TestDoublingAHugePool(t *testing.T) {
	g := newGenerator(23)
	for range 500 {
		p := g.poolOf(g.anyCurve(), 34, 35)
		in := must(p.Deposit(p.Reserves))
		doubled := apply(p, in)
		end := apply(doubled, must(doubled.Burn(&in.Shares, nil)))
		if in.Shares.Cmp(&p.Supply) != 0 || describe(end) != describe(p) {
			t.Fatalf("%s: got %s and then %s, want the supply and the same pool", describe(p), show(in), describe(end))
		}
	}
}

// With w = 1/k, one token alone must grow by exactly g^k. An exponent that was
// rounded, either way, would miss that in a huge pool.
func TestInverseWeightIsExact(t *testing.T) {
	for k := int64(2); k <= 100; k++ {
		weights := []amm.Ratio{must(amm.NewRatio(big.NewRat(1, k))), must(amm.NewRatio(big.NewRat(k-1, k)))}
		small := new(big.Int).Lsh(big.NewInt(1), uint(118-k))
		large := new(big.Int).Lsh(small, uint(k))
		amount := plain(*fromUnits(new(big.Int).Sub(large, small)))
		p := &amm.Pool{Curve: must(amm.NewCurve(weights, amm.Ratio{}, "")), Reserves: []apd.Decimal{*fromUnits(small), *dec("7")}, Supply: *dec("3")}
		in, err := p.Mint(dec("3"), []int{0})
		wantResult(t, describe(p), in, err, amount+" 0 | 3")
		out, err := apply(p, in).Burn(dec("3"), []int{0})
		wantResult(t, describe(p), out, err, "-"+amount+" 0 | -3")
	}
}

func TestTokenNamedTwice(t *testing.T) {
	g := newGenerator(24)
	for range 200 {
		p := g.pool(g.anyCurve())
		q := g.request(p, pick(g, "swap_in", "swap_out", "mint", "burn"))
		q.pair.Out = q.pair.In
		q.tokens = append(slices.Clone(q.tokens), q.pair.In, q.pair.In)
		if _, err := q.run(p); !errors.Is(err, amm.ErrInvalid) {
			t.Fatalf("%s: %v: got %v, want %v", describe(p), q, err, amm.ErrInvalid)
		}
	}
}

func TestTakingEverything(t *testing.T) {
	g := newGenerator(25)
	for range 300 {
		p := g.pool(g.anyCurve())
		pair := amm.Pair{In: 0, Out: 1}
		for _, q := range []request{
			{op: "swap_out", pair: pair, amount: &p.Reserves[1]},
			{op: "withdraw", amounts: p.Reserves},
			{op: "rebalance", amounts: negAll(p.Reserves)},
			{op: "burn", amount: &p.Supply, tokens: []int{1}},
		} {
			if _, err := q.run(p); !errors.Is(err, amm.ErrInsufficientReserve) {
				t.Fatalf("%s: %v: got %v, want %v", describe(p), q, err, amm.ErrInsufficientReserve)
			}
		}
		most := minus(*dec("999999999999999999.999999999999999999"), p.Reserves[0])
		if r, err := p.SwapExactIn(pair, &most); err == nil && apply(p, r).Reserves[1].Sign() <= 0 {
			t.Fatalf("%s: got %s, want a unit left", describe(p), show(r))
		}
		r, err := p.Burn(&p.Supply, pick(g, nil, g.Perm(p.Curve.Len())))
		wantResult(t, describe(p), r, err, show(amm.Result{Amounts: negAll(p.Reserves), Shares: *neg(&p.Supply)}))
	}
}
