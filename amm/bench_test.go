package amm_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// benchPool has a fee, and balances that use all 18 places as a traded pool's do.
func benchPool() *amm.Pool {
	return spec{
		weights:  "0.5 0.3 0.2",
		reserves: "1000000.123456789012345678 250000.987654321098765432 40000.555555555555555557",
		supply:   "100000.314159265358979323",
		fee:      "0.003",
	}.pool()
}

// benchAmounts returns amounts from about 1 to 1000, so that a benchmark does
// not keep to one path through the tables.
func benchAmounts() []apd.Decimal {
	g := newGenerator(1)
	amounts := make([]apd.Decimal, 1024)
	for i := range amounts {
		amounts[i] = *dec(fmt.Sprintf("%d.%018d", 1+g.IntN(1000), g.Int64N(1e18)))
	}
	return amounts
}

// againstPow times op, and reports as "x-Pow" how many times faster it is than
// one apd Pow at 34 digits. The two take turns, so a busy machine slows both.
func againstPow(b *testing.B, op func(i int) error) {
	b.Helper()
	const opsPerTurn, powsPerTurn = 4096, 16
	ctx := apd.BaseContext.WithPrecision(34)
	base, exponent := dec("0.9990039711583542713690218445120937"), dec("1.666666666666666666666666666666667")
	var power apd.Decimal
	var powTime time.Duration
	pows := 0

	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if i%opsPerTurn == 0 {
			b.StopTimer()
			start := time.Now()
			for range powsPerTurn {
				must(ctx.Pow(&power, base, exponent))
			}
			powTime += time.Since(start)
			pows += powsPerTurn
			b.StartTimer()
		}
		if err := op(i); err != nil {
			b.Fatal(err)
		}
	}
	pow := float64(powTime) / float64(pows)
	b.ReportMetric(pow, "ns/Pow")
	b.ReportMetric(pow/(float64(b.Elapsed())/float64(b.N)), "x-Pow")
}

func BenchmarkSwap(b *testing.B) {
	p, amounts := benchPool(), benchAmounts()
	sides := []struct {
		name string
		swap func(amm.Pair, *apd.Decimal) (amm.Result, error)
	}{{"ExactIn", p.SwapExactIn}, {"ExactOut", p.SwapExactOut}}
	for _, side := range sides {
		for in := range 3 {
			for _, out := range []int{(in + 1) % 3, (in + 2) % 3} {
				b.Run(fmt.Sprintf("%s/%d-%d", side.name, in, out), func(b *testing.B) {
					againstPow(b, func(i int) error {
						_, err := side.swap(amm.Pair{In: in, Out: out}, &amounts[i%len(amounts)])
						return err
					})
				})
			}
		}
	}
}

func BenchmarkDeposit(b *testing.B) {
	p, amounts := benchPool(), benchAmounts()
	againstPow(b, func(i int) error {
		_, err := p.Deposit(amounts[i%1000:][:3])
		return err
	})
}

func BenchmarkOther(b *testing.B) {
	round := spec{weights: "0.5 0.5", reserves: "100 100", supply: "100"}.pool()
	cases := []struct {
		name string
		pool *amm.Pool
		request
	}{
		{"Withdraw", benchPool(), request{op: "withdraw", amounts: decs("100 7 55")}},
		{"MintSubset", benchPool(), request{op: "mint", amount: dec("12.5"), tokens: []int{0, 2}}},
		{"BurnOne", benchPool(), request{op: "burn", amount: dec("12.5"), tokens: []int{1}}},
		{"BurnAll", benchPool(), request{op: "burn", amount: dec("12.5")}},
		{"ExactProportionalDeposit", paperPool(), request{op: "deposit", amounts: decs("1 10 1000")}},
		{"ExactSwap", round, request{op: "swap_in", pair: amm.Pair{In: 0, Out: 1}, amount: dec("25")}},
	}
	for _, c := range cases {
		b.Run(c.name, func(b *testing.B) {
			againstPow(b, func(int) error {
				_, err := c.run(c.pool)
				return err
			})
		})
	}
}

func BenchmarkFigures(b *testing.B) {
	p := benchPool()
	r := must(p.SwapExactIn(amm.Pair{In: 0, Out: 1}, dec("100")))
	figures := []struct {
		name    string
		compute func()
	}{
		{"Price", func() { p.Price(1, 0) }},
		{"Invariant", func() { p.Invariant() }},
		{"PriceImpact", func() { p.PriceImpact(r) }},
		{"ShareValueHolds", func() { p.ShareValueHolds(r) }},
	}
	for _, f := range figures {
		b.Run(f.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				f.compute()
			}
		})
	}
}

func TestSwapAllocatesOnce(t *testing.T) {
	p, amount, pair := benchPool(), dec("123.45"), amm.Pair{In: 0, Out: 1}
	got := testing.AllocsPerRun(100, func() {
		must(p.SwapExactIn(pair, amount))
		must(p.SwapExactOut(pair, amount))
	})
	if got > 2 {
		t.Errorf("got %v allocations in two swaps, want 2", got)
	}
}
