package amm_test

import (
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// forResults checks a property of the random requests that their pools accept.
// No request, accepted or refused, may change its pool or its arguments.
func forResults(t *testing.T, seed uint64, cases int, curve func(generator) *amm.Curve,
	holds func(generator, *amm.Pool, request, amm.Result) bool,
) {
	t.Helper()
	g := newGenerator(seed)
	accepted := 0
	var c *amm.Curve
	for i := range cases {
		if i%10 == 0 {
			c = curve(g)
		}
		p := g.pool(c)
		q := g.request(p, operations[i%len(operations)])
		before := describe(p) + ": " + q.String()
		r, err := q.run(p)
		if after := describe(p) + ": " + q.String(); after != before {
			t.Fatalf("seed %d: the operation changed its inputs\nfrom %s\nto   %s", seed, before, after)
		}
		if errors.Is(err, amm.ErrInvalid) {
			t.Fatalf("seed %d, %s: %v: got %v, want a valid request", seed, describe(p), q, err)
		}
		if err != nil {
			continue
		}
		accepted++
		if !holds(g, p, q, r) {
			t.Fatalf("seed %d, %s: %v: the property fails for %s, fees %s", seed, describe(p), q, show(r), plain(r.Fees...))
		}
	}
	if accepted < cases/3 {
		t.Errorf("got %d accepted requests of %d, want a third or more", accepted, cases)
	}
}

func TestResultsAreCanonicalAndRepeatable(t *testing.T) {
	forResults(t, 5, 2000, generator.anyCurve, func(_ generator, p *amm.Pool, q request, r amm.Result) bool {
		again := must(q.run(p))
		for _, d := range slices.Concat(r.Amounts, r.Fees, []apd.Decimal{r.Shares}) {
			if d.Exponent != -18 || d.Negative && d.IsZero() {
				return false
			}
		}
		return len(r.Amounts) == p.Curve.Len() && len(r.Fees) == p.Curve.Len() && show(again) == show(r)
	})
}

func TestShareValueNeverFalls(t *testing.T) {
	forResults(t, 6, 14_000, generator.anyCurve, func(_ generator, p *amm.Pool, _ request, r amm.Result) bool {
		return p.ShareValueHolds(r)
	})
}

// Without a fee the rule is V/P itself, so one unit more for the caller on the
// computed side must make V/P fall, whatever the weights.
func TestShareValueSeesOneUnit(t *testing.T) {
	curve := func(g generator) *amm.Curve { return g.curve(2+g.IntN(4), pick[int64](g, 4, 1e6, 1e17), "0", "") }
	forResults(t, 7, 5000, curve, func(_ generator, p *amm.Pool, q request, r amm.Result) bool {
		_, supply, unknown := newReference(p, q.op).known(q)
		for _, i := range unknown {
			must(wide.Sub(&r.Amounts[i], &r.Amounts[i], dec("1e-18")))
		}
		if unknown == nil {
			must(wide.Add(&r.Shares, &r.Shares, dec("1e-18")))
		}
		return !p.ShareValueHolds(r) || supply.Sign() == 0
	})
}

// Undoing an operation on its fixed side, or on its computed side, leaves the
// caller no better off on the other.
func TestNoRoundTripProfits(t *testing.T) {
	forResults(t, 8, 10_000, generator.anyCurve, func(_ generator, p *amm.Pool, q request, r amm.Result) bool {
		back := amm.Pair{In: q.pair.Out, Out: q.pair.In}
		undo := []request{{op: "rebalance", amounts: negAll(r.Amounts)}}
		switch {
		case q.op[:4] == "swap":
			undo = append(undo,
				request{op: "swap_in", pair: back, amount: neg(&r.Amounts[back.In])},
				request{op: "swap_out", pair: back, amount: &r.Amounts[back.Out]})
		case r.Shares.Sign() > 0:
			undo = append(undo, request{op: "burn", amount: &r.Shares, tokens: q.tokens})
		default:
			undo = append(undo, request{op: "mint", amount: neg(&r.Shares), tokens: q.tokens},
				request{op: "deposit", amounts: negAll(r.Amounts)})
		}
		after := apply(p, r)
		if after.Supply.IsZero() {
			return true // the sole owner left, and a new first deposit sets a new scale for shares
		}
		for _, u := range undo {
			if second, err := u.run(after); err == nil && profits(p, apply(after, second)) {
				return false
			}
		}
		return true
	})
}

// profits reports whether whoever took a pool from start to end gained
// something and gave nothing.
func profits(start, end *amm.Pool) bool {
	signs := []int{end.Supply.Cmp(&start.Supply)}
	for i := range start.Reserves {
		signs = append(signs, start.Reserves[i].Cmp(&end.Reserves[i]))
	}
	return slices.Contains(signs, 1) && !slices.Contains(signs, -1)
}

// Holds prove a limit at the corners of a range of states, so every result must
// move one way as one balance rises, to the last place.
func TestResultsAreMonotone(t *testing.T) {
	forResults(t, 9, 14_000, generator.anyCurve, func(g generator, p *amm.Pool, q request, r amm.Result) bool {
		n := p.Curve.Len()
		raised := &amm.Pool{Curve: p.Curve, Reserves: slices.Clone(p.Reserves), Supply: p.Supply}
		k, balance := g.IntN(n+1), &raised.Supply
		if k < n {
			balance = &raised.Reserves[k]
		}
		*balance = *fromUnits(new(big.Int).Add(unitsOf(balance), unitsOf(pick(g, dec("1e-18"), g.amount(balance)))))
		other, err := q.run(raised)
		if err != nil {
			return true
		}
		// rises is +1 if the caller may only gain, -1 if only lose, 0 if neither.
		rises := gainWhenRaised(q, r, k)
		signs := []int{other.Shares.Cmp(&r.Shares)}
		for i := range n {
			signs = append(signs, r.Amounts[i].Cmp(&other.Amounts[i]))
		}
		return !slices.ContainsFunc(signs, func(sign int) bool { return sign != 0 && sign != rises })
	})
}

// gainWhenRaised returns the direction in which the caller's outcome moves when
// reserve k rises, or the supply if k is past the last token.
func gainWhenRaised(q request, r amm.Result, k int) int {
	n := len(r.Amounts)
	switch {
	case k == n && r.Shares.IsZero() && q.op == "rebalance":
		return 1 // a true value from 0 up to a unit, which grows with the supply
	case k == n:
		return r.Shares.Sign()
	case q.op == "burn" && slices.Contains(tokensOf(q, n), k):
		return 1 // its amount may have rounded to zero
	}
	return -r.Amounts[k].Sign()
}

// near reports whether two amounts differ by at most this many units.
func near(a, b *apd.Decimal, tolerance int64) bool {
	return new(big.Int).Sub(unitsOf(a), unitsOf(b)).CmpAbs(big.NewInt(tolerance)) <= 0
}

// ordinaryPool has balances from 10,000 to 100,000, so that a unit of one thing
// is worth a bounded number of units of another.
func (g generator) ordinaryPool(fee string) *amm.Pool {
	p := g.poolOf(g.curve(2+g.IntN(4), pick[int64](g, 20, 1e6), fee, ""), 22, 22)
	for _, d := range append([]*apd.Decimal{&p.Supply}, pointers(p.Reserves)...) {
		must(wide.Add(d, d, apd.New(10_000+g.Int64N(80_000), 0)))
	}
	return p
}

func pointers(values []apd.Decimal) []*apd.Decimal {
	list := make([]*apd.Decimal, len(values))
	for i := range values {
		list[i] = &values[i]
	}
	return list
}

// ordinaryAmounts returns amounts up to a limit, of the given signs.
func (g generator) ordinaryAmounts(n int, limit string, negative ...bool) []apd.Decimal {
	amounts := make([]apd.Decimal, n)
	for _, i := range g.Perm(n)[:1+g.IntN(n)] {
		amounts[i] = *fromUnits(g.upTo(unitsOf(dec(limit))))
		amounts[i].Negative = pick(g, negative...)
	}
	return amounts
}

// Both decomposition theorems, with and without a fee: the pool itself, given
// the two steps one after the other, prices the trade at no shares and the
// proportional part at the amounts of the step.
func TestDecompositionTheorems(t *testing.T) {
	const tolerance = 50 // units, for rounding at prices of up to 10 to 1
	g := newGenerator(10)
	for i := range 1500 {
		p := g.ordinaryPool(g.fee())
		signs := [][]bool{{false}, {true}, {false, true}}[i%3]
		r := must(p.Rebalance(g.ordinaryAmounts(p.Curve.Len(), "9000", signs...)))
		name := describe(p) + ": " + show(r)

		want := []amm.StepKind{amm.StepTrade, amm.StepProportional}
		if r.Shares.Negative {
			slices.Reverse(want)
		}
		steps := p.Decompose(r)
		if len(steps) != 2 || steps[0].Kind != want[0] || steps[1].Kind != want[1] {
			t.Fatalf("%s: got steps %v, want %v", name, steps, want)
		}
		for _, step := range steps {
			q := request{op: "rebalance", amounts: step.Amounts}
			if step.Kind == amm.StepProportional {
				q = request{op: map[bool]string{false: "mint", true: "burn"}[r.Shares.Negative], amount: new(apd.Decimal).Abs(&r.Shares)}
			}
			priced := must(q.run(p))
			for k, got := range append(pointers(priced.Amounts), &priced.Shares) {
				if want := append(pointers(step.Amounts), &step.Shares)[k]; !near(got, want, tolerance) {
					t.Fatalf("%s: %s step, entry %d: got %v, want %v", name, step.Kind, k, got, want)
				}
			}
			p = apply(p, amm.Result{Amounts: step.Amounts, Shares: step.Shares})
		}
	}
}

// In a pool of two tokens the hidden trade is a plain swap, fee included.
func TestHiddenTradeIsASwap(t *testing.T) {
	for _, fee := range []string{"0", "0.003", "0.1"} {
		p := spec{weights: "0.7 0.3", reserves: "500 800", supply: "100", fee: fee}.pool()
		trade := p.Decompose(must(p.Deposit(decs("1500 0"))))[0]
		swap := must(p.SwapExactIn(amm.Pair{In: 0, Out: 1}, &trade.Amounts[0]))
		if !near(&swap.Amounts[1], &trade.Amounts[1], 10) {
			t.Errorf("fee %s: got a swap for %v, want %v", fee, &swap.Amounts[1], &trade.Amounts[1])
		}
	}
}

func TestStepsSumToTheResult(t *testing.T) {
	forResults(t, 11, 5000, generator.anyCurve, func(_ generator, p *amm.Pool, q request, r amm.Result) bool {
		steps, end := p.Decompose(r), p
		for _, step := range steps {
			next := apply(end, amm.Result{Amounts: step.Amounts, Shares: step.Shares})
			if (step.Kind == amm.StepTrade) != step.Shares.IsZero() || describe(next) == describe(end) {
				return false
			}
			end = next
		}
		if (q.op == "mint" || q.op == "burn") && len(q.tokens) == 0 && len(steps) != 1 {
			return false
		}
		return describe(end) == describe(apply(p, r))
	})
}

func TestOrderIndependence(t *testing.T) {
	const tolerance = 20 // units: each operation rounds once, and the supply may double after it
	g := newGenerator(12)
	for i := range 600 {
		fee := []string{"0", "0.01"}[i%2]
		start := g.ordinaryPool(fee)
		legs := make([][]apd.Decimal, 4)
		for k := range legs {
			legs[k] = g.ordinaryAmounts(start.Curve.Len(), "2000", false, true)
		}
		forward, backward := start, start
		for k := range legs {
			forward = apply(forward, must(forward.Rebalance(legs[k])))
			backward = apply(backward, must(backward.Rebalance(legs[len(legs)-1-k])))
		}
		if got, want := plain(backward.Reserves...), plain(forward.Reserves...); got != want {
			t.Fatalf("%s: got reserves %s, want %s", describe(start), got, want)
		}
		// The supply is the same in any order without a fee, and only then.
		if near(&forward.Supply, &backward.Supply, tolerance) != (fee == "0") {
			t.Fatalf("%s: got supplies %v and %v", describe(start), &forward.Supply, &backward.Supply)
		}
	}
}
