package planner_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/messages"
)

// gainOf plans an arbitrage of T0, checks that it needs nothing, and returns
// what it expects to gain, or 0 for no_route.
func gainOf(t *testing.T, pools []messages.State, intent messages.Intent) (gain float64, plan messages.Plan) {
	t.Helper()
	plan, err := planner.Plan(now, pools, intent)
	if err != nil {
		if !errors.Is(err, messages.ErrNoRoute) && !errors.Is(err, messages.ErrUnknownToken) {
			t.Fatal(err)
		}
		return 0, plan
	}
	checkPlan(t, pools, &plan)
	expected, worst := total(plan.Expected, intent.Token), total(plan.Worst, intent.Token)
	if needed := needs(&plan); needed != nil || worst.Sign() <= 0 {
		t.Fatalf("needs %q and gains %s at worst, want no funds and a gain", needed, worst)
	}
	if least := expected.Sub(expected.MulDown(messages.DefaultSlippage().Rat())); worst.Cmp(least) < 0 {
		t.Fatalf("got a worst case of %s, want at least %s", worst, least)
	}
	return expected.Float64(), plan
}

var arbitrageOfT0 = messages.Intent{Op: messages.OpArbitrage, Token: "T0"}

// bruteArbitrage searches the amounts themselves. The pools all list T0, whose
// change follows from the others', and a step passes some of another token from
// one pool to another, or does two such things at once.
func bruteArbitrage(rng *rand.Rand, pools []messages.State) (best float64) {
	type pass struct{ from, fromToken, to, toToken int }
	var passes []pass
	changes := make([][]float64, len(pools))
	for i, from := range pools {
		changes[i] = make([]float64, len(from.Tokens))
		for j, to := range pools[:i] {
			for a, token := range from.Tokens {
				if b := slices.IndexFunc(to.Tokens, func(t messages.TokenState) bool { return t.Token == token.Token }); b >= 0 && token.Token != "T0" {
					passes = append(passes, pass{i, a, j, b})
				}
			}
		}
	}
	models := modelsOf(pools)
	try := func(step float64, some ...pass) bool {
		apply := func(sign float64) {
			for _, p := range some {
				size := sign * step * math.Min(models[p.from].reserves[p.fromToken], models[p.to].reserves[p.toToken])
				changes[p.from][p.fromToken] -= size
				changes[p.to][p.toToken] += size
			}
		}
		apply(1)
		gain := 0.0
		for i := range models {
			gain += models[i].pays(changes[i])
		}
		if gain > best+1e-9*best+1e-9 {
			best = gain
			return true
		}
		apply(-1)
		return false
	}
	for step := 0.25; step > 1e-7; step /= 2 {
		for again := true; again; {
			again = false
			for _, p := range passes {
				other := passes[rng.IntN(len(passes))]
				again = try(step, p) || try(-step, p) || try(step, p, other) || try(-step, p, other) || again
			}
		}
	}
	return best
}

// model is a pool's rule in floats.
type model struct {
	reserves, weights, floors []float64
	kept                      float64
	money                     int
}

func modelsOf(pools []messages.State) (models []model) {
	for _, state := range pools {
		m := model{kept: 1 - state.Fee.Float64(), floors: make([]float64, len(state.Tokens))}
		for i, token := range state.Tokens {
			m.reserves, m.weights = append(m.reserves, token.Reserve.Float64()), append(m.weights, token.Weight.Float64())
			if token.Token == "T0" {
				m.money = i
			}
			for _, lock := range state.Locks {
				if lock.Tokens[0] == token.Token {
					m.floors[i] = lock.Below.Float64()
				}
			}
		}
		models = append(models, m)
	}
	return models
}

// pays returns the T0 that the pool pays for changes in its other reserves.
func (m *model) pays(changes []float64) float64 {
	growth := 0.0
	for i, change := range changes {
		if m.reserves[i]+change <= m.floors[i] {
			return math.Inf(-1)
		}
		growth += m.weights[i] * math.Log1p(min(change, m.kept*change)/m.reserves[i])
	}
	change := m.reserves[m.money] * math.Expm1(-growth/m.weights[m.money])
	return min(-max(change, change/m.kept), m.reserves[m.money]-m.floors[m.money])
}

// bruteCycles returns the most that one cycle of swaps from T0 back to T0 gains.
func bruteCycles(pools []messages.State) (best float64) {
	hops := hopsOf(pools)
	for _, first := range hops {
		if first.sell != "T0" {
			continue
		}
		for _, rest := range routesOf(hops, nil, first.buy, "T0") {
			if slices.ContainsFunc(rest, func(h *hop) bool { return h.pool == first.pool }) {
				continue
			}
			gain := func(in float64) float64 {
				out := first.other(true, in)
				for _, h := range rest {
					out = h.other(true, out)
				}
				return out - in
			}
			low, high := 0.0, 100*first.in
			for range 80 {
				if third := (high - low) / 3; gain(low+third) < gain(high-third) {
					low += third
				} else {
					high -= third
				}
			}
			if g := gain(low); g > best {
				best = g
			}
		}
	}
	return best
}

func TestArbitrageAgainstBruteForce(t *testing.T) {
	var worst float64
	gaining, rebalances, near := 0, 0, 0
	for seed := range *seeds {
		rng := rand.New(rand.NewPCG(uint64(seed), 5))
		s := shape{pools: 2 + rng.IntN(5), tokens: 2 + rng.IntN(4), widest: 2 + rng.IntN(3), decades: 3 * rng.Float64()}
		s.spread, s.floors = []float64{0.005, 0.05, 0.5}[rng.IntN(3)], 0.3*float64(rng.IntN(2))
		pools, _ := randomMarket(rng, s)
		withMoney := slices.DeleteFunc(slices.Clone(pools), func(s messages.State) bool { _, ok := s.Token("T0"); return !ok })
		want := max(bruteCycles(pools), bruteArbitrage(rng, withMoney))
		got, plan := gainOf(t, pools, arbitrageOfT0)
		if want < 1e-6 {
			continue
		}
		gap := (want - got) / want
		if gap > 0.001 {
			t.Errorf("seed %d: got %g, want %g within 0.1%%", seed, got, want)
		}
		worst, gaining, near = max(worst, gap), gaining+1, near+count(gap > -0.001)
		rebalances += count(slices.ContainsFunc(plan.Workflow.Legs, func(l messages.Leg) bool { return l.Op == messages.OpRebalance }))
	}
	t.Logf("%d markets with a gain, %d with a rebalance, %d where the brute force comes within 0.1%%: worst gap %.4f%%", gaining, rebalances, near, 100*worst)
	if gaining < *seeds/2 || rebalances < *seeds/10 || near < gaining/3 {
		t.Error("the markets are too plain, or the brute force too weak, to show anything")
	}
}

// However far apart prices and sizes are, a plan needs nothing and cannot lose.
func TestArbitrageOnExtremes(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			pools, _ := extremeMarket(rand.New(rand.NewPCG(uint64(seed), 6)))
			gainOf(t, pools, arbitrageOfT0)
		})
	}
}

func TestArbitrageOnLargeMarkets(t *testing.T) {
	for _, m := range largeArbitrages()[1:] {
		t.Run(m.name, func(t *testing.T) {
			got, plan := gainOf(t, m.pools, m.intent)
			m.intent.Only = []string{}
			for _, state := range m.pools[:messages.MaxLegs] {
				m.intent.Only = append(m.intent.Only, state.Pool)
			}
			few, _ := gainOf(t, m.pools, m.intent)
			if got <= few {
				t.Errorf("got %g in %d legs, and the first 16 pools alone give %g", got, len(plan.Quotes), few)
			}
		})
	}
}

func TestArbitrageShapes(t *testing.T) {
	wide := func() []messages.State {
		return []messages.State{pool("a", "0.3%", "T0=1000", "X=1000", "Y=1000"), pool("b", "0.3%", "T0=1000", "X=800", "Y=900")}
	}
	window := func(state messages.State) messages.State {
		state.Locks = []messages.Lock{{Tokens: []string{"X"}, From: "17:00", To: "20:00"}}
		return state
	}
	for _, c := range []struct {
		name, intent, want string
		pools              []messages.State
	}{{
		name:   "a cycle that the token is no part of",
		pools:  []messages.State{pool("a", "0", "X=100", "Y=100"), pool("b", "0", "X=100", "Y=200"), pool("exit", "0", "X=100", "T0=100")},
		intent: `{"op":"arbitrage","token":"t0"}`,
		want:   "a Y>X, b X>Y, exit X>T0",
	}, {
		name: "five pools", pools: append(chain(4), pool("q", "0", "T4=1000", "T0=1100")), intent: `{"op":"arbitrage","token":"T0"}`,
		want: "p0 T0>T1, p1 T1>T2, p2 T2>T3, p3 T3>T4, q T4>T0",
	}, {
		name: "three tokens at once are a rebalance", pools: []messages.State{pool("a", "0", "T0=1000", "X=1000", "Y=1000"), pool("b", "0", "T0=1000", "X=800", "Y=700")},
		intent: `{"op":"arbitrage","token":"T0"}`,
		want:   "a >, b >",
	}, {
		name: "a window lets only a swap take its token", pools: changed(wide(), 0, window), intent: `{"op":"arbitrage","token":"T0"}`,
		want: "a T0>X, b X>T0",
	}} {
		t.Run(c.name, func(t *testing.T) {
			intent := intentOf(t, c.intent)
			intent.Token = "T0"
			if _, plan := gainOf(t, c.pools, intent); pairs(&plan) != c.want {
				t.Errorf("got  %s\nwant %s", pairs(&plan), c.want)
			}
		})
	}
}

func TestArbitrageRefusals(t *testing.T) {
	gap := func() []messages.State {
		return []messages.State{pool("a", "0.3%", "EUR=1000", "X=1000"), pool("b", "0.3%", "EUR=1100", "X=1000")}
	}
	const arbitrage = `{"op":"arbitrage","token":"EUR"`
	checkRefusals(t, []refusalCase{{
		name: "no gap", pools: city(), intent: arbitrage + `}`,
		want: "no_route: token: no trades gain any EUR after fees",
	}, {
		name: "paused", pools: changed(gap(), 1, status(messages.StatusPaused)), intent: arbitrage + `}`,
		want: "no_route: token: no trades gain any EUR after fees; pool b is paused",
	}, {
		name: "a floor", pools: changed(gap(), 0, floor("X", "1000")), intent: arbitrage + `}`,
		want: "no_route: token: no trades gain any EUR after fees",
	}, {
		name: "avoided", pools: gap(), intent: arbitrage + `,"avoid":["b"]}`,
		want: "no_route: ",
	}, {
		name: "too little", pools: gap(), intent: arbitrage + `,"min_out":"2"}`,
		want: "limit_exceeded: would gain 1.04",
	}, {
		name: "unknown token", pools: gap(), intent: `{"op":"arbitrage","token":"USD"}`,
		want: "unknown_token: token: no pool lists USD",
	}, {
		name: "no token", pools: gap(), intent: `{"op":"arbitrage"}`,
		want: "bad_request: token: is missing",
	}, {
		name: "a swap's field", pools: gap(), intent: arbitrage + `,"amount_in":"1"}`,
		want: "bad_request: amount_in: does not apply to arbitrage",
	}})
}
