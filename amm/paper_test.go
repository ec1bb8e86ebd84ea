package amm_test

import (
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// These tests check the figures of Astarita, Guido, Shaffiee Haghshenas and
// Shaffiee Haghshenas (2026, preprint).

// wantPrinted checks values against figures, to one unit of the last printed digit.
func wantPrinted(t *testing.T, name, figures string, got ...apd.Decimal) {
	t.Helper()
	want := decs(figures)
	if len(got) != len(want) {
		t.Fatalf("%s: got %s, want %s", name, plain(got...), figures)
	}
	for i := range want {
		var diff apd.Decimal
		must(wide.Sub(&diff, &got[i], &want[i]))
		if diff.Abs(&diff).Cmp(apd.New(1, want[i].Exponent)) > 0 {
			t.Errorf("%s: got %s, want %s", name, plain(got...), figures)
		}
	}
}

func quo(a, b apd.Decimal) (q apd.Decimal) {
	must(wide.Quo(&q, &a, &b))
	return q
}

func minus(a, b apd.Decimal) (d apd.Decimal) {
	must(wide.Sub(&d, &a, &b))
	return d
}

func ln(x apd.Decimal) (y apd.Decimal) {
	must(wide.Ln(&y, &x))
	return y
}

func supplyGrowth(p *amm.Pool, r amm.Result) apd.Decimal { return quo(apply(p, r).Supply, p.Supply) }

func TestPaperSection44(t *testing.T) {
	p := paperPool()
	direct := must(p.Deposit(decs("6 12 0")))
	first, second := supplyGrowth(p, must(p.Deposit(decs("6 0 0")))), supplyGrowth(p, must(p.Deposit(decs("0 12 0"))))
	wantPrinted(t, "factors", "1.3258 1.0346 1.3716", first, second, supplyGrowth(p, direct))
	wantPrinted(t, "their logarithms", "0.2820 0.0340", ln(first), ln(second))
	wantPrinted(t, "direct shares", "371.63", direct.Shares)

	swap := must(p.SwapExactIn(amm.Pair{In: 0, Out: 1}, dec("1.2625")))
	swapped := apply(p, swap)
	wantPrinted(t, "swap", "-21.16", swap.Amounts[1])
	wantPrinted(t, "swap's factors", "0.8879 0.7884", quo(p.Reserves[0], swapped.Reserves[0]), quo(swapped.Reserves[1], p.Reserves[1]))
	wantPrinted(t, "after the swap", "11.2625 78.8371 10000", swapped.Reserves...)
	wantPrinted(t, "invariants", "39.81 39.81", p.Invariant(), swapped.Invariant())

	rest := []apd.Decimal{minus(*dec("6"), swap.Amounts[0]), minus(*dec("12"), swap.Amounts[1]), {}}
	wantPrinted(t, "remaining deposit", "4.7375 33.1629 0", rest...)
	wantPrinted(t, "its ratios", "0.42064 0.42065", quo(rest[0], swapped.Reserves[0]), quo(rest[1], swapped.Reserves[1]))
	deposit := must(swapped.Deposit(rest))
	end := apply(swapped, deposit)
	wantPrinted(t, "end", "16.000 112.000 10000.000 54.61 371.63", append(end.Reserves, end.Invariant(), deposit.Shares)...)
}

func TestPaperSection55(t *testing.T) {
	p := paperPool()
	direct := must(p.Withdraw(decs("2 5 0")))
	wantPrinted(t, "factors", "0.8747 0.9847 0.8613",
		supplyGrowth(p, must(p.Withdraw(decs("2 0 0")))), supplyGrowth(p, must(p.Withdraw(decs("0 5 0")))), supplyGrowth(p, direct))
	wantPrinted(t, "burned", "-0.1387 -138.67", quo(direct.Shares, p.Supply), direct.Shares)

	steps := p.Decompose(direct)
	wantPrinted(t, "proportional part", "-1.387 -13.87 -1386.67 -138.67", append(steps[0].Amounts, steps[0].Shares)...)
	between := apply(p, must(p.Burn(neg(&direct.Shares), nil)))
	wantPrinted(t, "between", "8.613 86.13 8613.33 34.29", append(between.Reserves, between.Invariant())...)
	wantPrinted(t, "trade", "-0.613 8.87 1386.67", steps[1].Amounts...)
	end := apply(between, must(between.Rebalance(steps[1].Amounts)))
	wantPrinted(t, "end", "8.000 95.000 10000.000 34.29 861.33", append(end.Reserves, end.Invariant(), end.Supply)...)
}

func TestPaperAppendices(t *testing.T) {
	examples := []struct {
		name string
		request
		amounts, shares, invariant, growth string
	}{
		{name: "proportional deposit", request: request{op: "deposit", amounts: decs("1 10 1000")},
			amounts: "1.00 10.00 1000", shares: "100.00", invariant: "43.79", growth: "1.1000"},
		{name: "partial deposit", request: request{op: "deposit", amounts: decs("1 10 0")},
			amounts: "1.00 10.00 0", shares: "89.57", invariant: "43.38", growth: "1.0896"},
		{name: "single deposit", request: request{op: "deposit", amounts: decs("2 0 0")},
			amounts: "2.00 0 0", shares: "115.60", invariant: "44.41", growth: "1.1156"},
		{name: "any deposit", request: request{op: "deposit", amounts: decs("6 12 0")},
			amounts: "6.00 12.00 0", shares: "371.63", invariant: "54.61", growth: "1.3716"},
		{name: "partial withdrawal", request: request{op: "burn", amount: dec("100"), tokens: []int{0, 1}},
			amounts: "-1.105 -11.05 0", shares: "-100.00", invariant: "35.83", growth: "0.9000"},
		{name: "single withdrawal", request: request{op: "burn", amount: dec("100"), tokens: []int{0}},
			amounts: "-1.611 0 0", shares: "-100.00", invariant: "35.83", growth: "0.9000"},
	}
	p := paperPool()
	wantPrinted(t, "V before", "39.81", p.Invariant())
	for _, e := range examples {
		r := must(e.run(p))
		after := apply(p, r).Invariant()
		wantPrinted(t, e.name+": amounts", e.amounts, r.Amounts...)
		wantPrinted(t, e.name+": shares", e.shares, r.Shares)
		wantPrinted(t, e.name+": V", e.invariant, after)
		wantPrinted(t, e.name+": growth of V", e.growth, quo(after, p.Invariant()))
		wantPrinted(t, e.name+": growth of P", e.growth, supplyGrowth(p, r))
	}

	partial, single := must(examples[4].run(p)), must(examples[5].run(p))
	wantPrinted(t, "example 5", "-0.1105 0.8895", quo(partial.Amounts[0], p.Reserves[0]), quo(apply(p, partial).Reserves[1], p.Reserves[1]))
	wantPrinted(t, "example 6", "-1.6105 8.389", single.Amounts[0], apply(p, single).Reserves[0])
	for _, r := range []amm.Result{partial, single} {
		wantPrinted(t, "check by amounts", "0.9000", supplyGrowth(p, must(p.Rebalance(r.Amounts))))
	}
}
