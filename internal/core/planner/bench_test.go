package planner_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/messages"
)

// largeMarket is a market and a swap that is large enough to be split.
type largeMarket struct {
	name   string
	pools  []messages.State
	intent messages.Intent
}

func largeMarkets() (markets []largeMarket) {
	for _, c := range []struct {
		name string
		shape
	}{
		{"4 pools", shape{pools: 4, tokens: 4, widest: 3}},
		{"100 pools of one pair", shape{pools: 100, tokens: 2, widest: 2}},
		{"100 pools of 5 tokens", shape{pools: 100, tokens: 5, widest: 5}},
		{"100 pools of 20 tokens", shape{pools: 100, tokens: 20, widest: 4}},
		{"100 pools of up to 32 tokens", shape{pools: 100, tokens: 32, widest: 32}},
	} {
		c.spread, c.decades = 0.01, 1
		pools, prices := randomMarket(rand.New(rand.NewPCG(1, 2)), c.shape)
		markets = append(markets,
			largeMarket{c.name + ", exact in", pools, swapOf(true, 2e4, prices)},
			largeMarket{c.name + ", exact out", pools, swapOf(false, 2e4, prices)})
	}
	var hub []messages.State
	for i := range 100 {
		size := 10000 + 137*i
		hub = append(hub, pool(fmt.Sprint("p", i), "0.3%",
			fmt.Sprint("T", i%7, "=", size), fmt.Sprint("T", 7+i%11, "=", size+i), fmt.Sprint("EUR=", size)))
	}
	return append(markets, largeMarket{"100 pools that share EUR", hub, swapOf(true, 5000, []float64{1, 1})})
}

// largeArbitrages has an arbitrage on each large market.
func largeArbitrages() (markets []largeMarket) {
	for _, m := range largeMarkets() {
		if m.intent.AmountOut != nil {
			name, _, _ := strings.Cut(m.name, ",")
			markets = append(markets, largeMarket{name + ", arbitrage", m.pools, messages.Intent{Op: messages.OpArbitrage, Token: "T0"}})
		}
	}
	pools, _ := randomMarket(rand.New(rand.NewPCG(1, 2)), shape{pools: 100, tokens: 800, widest: 32, spread: 0.05, decades: 3})
	return append(markets, largeMarket{"100 pools of 800 tokens, arbitrage", pools, messages.Intent{Op: messages.OpArbitrage, Token: pools[0].Tokens[0].Token}})
}

func BenchmarkPlan(b *testing.B) {
	for _, m := range append(largeMarkets(), largeArbitrages()...) {
		b.Run(m.name, func(b *testing.B) {
			for b.Loop() {
				plan, err := planner.Plan(now, m.pools, m.intent)
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(len(plan.Quotes)), "legs")
			}
		})
	}
}
