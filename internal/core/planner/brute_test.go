package planner_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/messages"
)

// TestAgainstBruteForce compares the planner, at the default slippage and with
// none, with a search that tries every pair in every pool.
func TestAgainstBruteForce(t *testing.T) {
	for _, name := range []string{"no floors", "floors"} {
		t.Run(name, func(t *testing.T) {
			var worst [2]float64
			compared, split, threeHops := 0, 0, 0
			for seed := range *seeds {
				rng := rand.New(rand.NewPCG(uint64(seed), 1))
				s := shape{pools: 2 + rng.IntN(5), tokens: 2 + rng.IntN(4), widest: 2 + rng.IntN(3), decades: 3 * rng.Float64()}
				s.spread = []float64{0, 0.01, 0.3}[rng.IntN(3)]
				if name == "floors" {
					s.floors = 0.3
				}
				pools, prices := randomMarket(rng, s)
				intent := swapOf(seed%2 == 0, math.Pow(10, 1+4.5*rng.Float64()), prices)
				intent.MaxImpact = new(ratio("100%"))
				want := bruteForce(pools, &intent)
				for i, slippage := range []string{"0", "0.5%"} {
					intent.Slippage = new(ratio(slippage))
					plan, err := planner.Plan(now, pools, intent)
					if err != nil {
						if !math.IsInf(want, -1) && want > -1e17 || !errors.Is(err, messages.ErrNoRoute) && !errors.Is(err, messages.ErrUnknownToken) {
							t.Errorf("seed %d: got %v, want %g", seed, err, want)
						}
						continue
					}
					checkPlan(t, pools, &plan)
					got := total(plan.Expected, intent.Buy).Float64()
					if intent.AmountOut != nil {
						got = total(plan.Expected, intent.Sell).Float64()
					}
					if math.IsInf(want, -1) {
						continue // its starting points all lay past a reserve or a floor
					}
					gap := (want - got) / math.Abs(want)
					// With floors the brute force can stall, and is only a lower bound.
					if gap > 0.001 || gap < -0.001 && s.floors == 0 {
						t.Errorf("seed %d, slippage %s: got %g, want %g within 0.1%%", seed, slippage, got, want)
					}
					worst[i] = max(worst[i], gap)
					if i == 0 {
						compared++
						split += count(isSplit(&plan))
						threeHops += count(slices.ContainsFunc(plan.Workflow.Legs, func(l messages.Leg) bool { return l.Sell != "T0" && l.Buy != "T1" }))
					}
				}
			}
			t.Logf("%d markets, %d split, %d with three hops: worst gap %.4f%% with no slippage, %.4f%% with 0.5%%",
				compared, split, threeHops, 100*worst[0], 100*worst[1])
			if compared < *seeds/2 || split < *seeds/10 || threeHops < *seeds/50 {
				t.Error("the markets are too plain to show anything")
			}
		})
	}
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

func isSplit(plan *messages.Plan) bool {
	sold := map[string]bool{}
	for _, leg := range plan.Workflow.Legs {
		sold[leg.Sell] = true
	}
	return len(sold) < len(plan.Workflow.Legs)
}

// hop is a swap of one pair in one pool.
type hop struct {
	pool                 int
	sell, buy            string
	in, out, ratio, kept float64
	spare                float64
}

func hopsOf(pools []messages.State) (hops []*hop) {
	for i, state := range pools {
		for _, in := range state.Tokens {
			for _, out := range state.Tokens {
				h := &hop{
					pool: i, sell: in.Token, buy: out.Token, in: in.Reserve.Float64(), out: out.Reserve.Float64(),
					ratio: in.Weight.Float64() / out.Weight.Float64(), kept: 1 - state.Fee.Float64(), spare: out.Reserve.Float64(),
				}
				for _, lock := range state.Locks {
					if lock.Tokens[0] == out.Token {
						h.spare -= lock.Below.Float64()
					}
				}
				if in.Token != out.Token {
					hops = append(hops, h)
				}
			}
		}
	}
	return hops
}

// other returns the side of the swap that is not fixed, or NaN if it is refused.
func (h *hop) other(exactIn bool, x float64) float64 {
	in, out := x, x
	if exactIn {
		out = h.out * (1 - math.Pow(h.in/(h.in+h.kept*x), h.ratio))
	} else {
		in = h.in * (math.Pow(h.out/(h.out-x), 1/h.ratio) - 1) / h.kept
	}
	switch {
	case out > h.spare:
		return math.NaN()
	case exactIn:
		return out
	}
	return in
}

// routesOf returns every chain of up to three pools that visits no token twice.
func routesOf(hops []*hop, sofar []*hop, at, buy string) (routes [][]*hop) {
	if at == buy {
		return [][]*hop{slices.Clone(sofar)}
	}
	for _, h := range hops {
		again := slices.ContainsFunc(sofar, func(o *hop) bool { return o.pool == h.pool || o.sell == h.buy })
		if h.sell == at && !again && len(sofar) < 3 {
			routes = append(routes, routesOf(hops, append(sofar, h), h.buy, buy)...)
		}
	}
	return routes
}

// bruteForce returns the most output, or the least input made negative. It
// gives each pool each of its pairs in turn, and for every largest set of routes
// that this leaves it searches the shares of the routes.
func bruteForce(pools []messages.State, intent *messages.Intent) float64 {
	routes := routesOf(hopsOf(pools), nil, intent.Sell, intent.Buy)
	fixed := intent.AmountIn
	if fixed == nil {
		fixed = intent.AmountOut
		for _, route := range routes {
			slices.Reverse(route)
		}
	}
	best := math.Inf(-1)
	var assign func(pool int, open [][]*hop)
	assign = func(pool int, open [][]*hop) {
		if pool == len(pools) {
			if isLargest(open, routes) {
				best = max(best, bestShares(open, intent.AmountIn != nil, fixed.Float64()))
			}
			return
		}
		var pairs []*hop
		for _, h := range slices.Concat(open...) {
			if h.pool == pool && !slices.Contains(pairs, h) {
				pairs = append(pairs, h)
			}
		}
		if len(pairs) == 0 {
			assign(pool+1, open)
		}
		for _, pair := range pairs {
			assign(pool+1, slices.DeleteFunc(slices.Clone(open), func(route []*hop) bool { return clash(route, pair) }))
		}
	}
	if len(routes) > 0 {
		assign(0, routes)
	}
	return best
}

func clash(route []*hop, with ...*hop) bool {
	for _, a := range route {
		for _, b := range with {
			if a.pool == b.pool && a != b {
				return true
			}
		}
	}
	return false
}

func isLargest(open, all [][]*hop) bool {
	used, fitting := slices.Concat(open...), 0
	for _, route := range all {
		fitting += count(!clash(route, used...))
	}
	return fitting == len(open)
}

// bestShares moves ever smaller amounts between every two routes while that pays.
func bestShares(routes [][]*hop, exactIn bool, amount float64) float64 {
	var shares []float64
	best := math.Inf(-1)
	consider := func(trial []float64) bool {
		score := run(routes, exactIn, trial)
		if !(score > best) || shares != nil && score-best < 1e-9*math.Abs(best) {
			return false
		}
		best, shares = score, slices.Clone(trial)
		return true
	}
	trial := slices.Repeat([]float64{amount / float64(len(routes))}, len(routes))
	consider(trial)
	for i := range routes {
		clear(trial)
		trial[i] = amount
		consider(trial)
	}
	for step := amount / 2; shares != nil && step > amount*1e-5; step /= 3 {
		for again, rounds := true, 0; again && rounds < 50; rounds++ {
			again = false
			for from := range routes {
				for to := range routes {
					if moved := min(step, shares[from]); moved > 0 && from != to {
						copy(trial, shares)
						trial[from] -= moved
						trial[to] += moved
						again = consider(trial) || again
					}
				}
			}
		}
	}
	return best
}

// run trades the shares. Routes that share a hop trade on it together and
// divide the result: first hops first, then middle ones, then last ones.
func run(routes [][]*hop, exactIn bool, shares []float64) (result float64) {
	held := slices.Clone(shares)
	hops := make([]*hop, len(routes))
	for turn := range 3 {
		for i, route := range routes {
			if turn == 0 || len(route) == 3 {
				hops[i] = route[turn]
			} else if turn == 2 && len(route) == 2 {
				hops[i] = route[1]
			}
		}
		for first, h := range hops {
			sum := 0.0
			for i := first; h != nil && i < len(hops); i++ {
				if hops[i] == h {
					sum += held[i]
				}
			}
			rate := 0.0
			if sum != 0 {
				rate = h.other(exactIn, sum) / sum
			}
			for i := first; h != nil && i < len(hops); i++ {
				if hops[i] == h {
					held[i], hops[i] = held[i]*rate, nil
				}
			}
		}
	}
	for _, x := range held {
		result += x
	}
	if exactIn {
		return result
	}
	return -result
}
