package planner_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

func intentOf(t *testing.T, body string) (intent messages.Intent) {
	t.Helper()
	if err := json.Unmarshal([]byte(body), &intent); err != nil {
		t.Fatal(err)
	}
	return intent
}

func city() []messages.State {
	return []messages.State{
		pool("charging", "0.3%", "CHARGE=100000", "GRID=50000", "EUR=40000"),
		pool("network", "0.3%", "SLICE=8000", "EUR=16000"),
		pool("rail", "0.3%", "FREIGHT=25000", "PATH=1000", "EUR=20000"),
		pool("road", "0.3%", "FREIGHT=50000", "PORT=2000", "SLOT=500", "EUR=40000"),
	}
}

// pairs gives a plan's legs without their amounts.
func pairs(plan *messages.Plan) string {
	var parts []string
	for _, leg := range plan.Workflow.Legs {
		parts = append(parts, fmt.Sprintf("%s %s>%s", leg.Pool, leg.Sell, leg.Buy))
	}
	return strings.Join(parts, ", ")
}

// outline gives a plan's legs and carries without their amounts.
func outline(plan *messages.Plan) string {
	parts := []string{pairs(plan)}
	for _, carry := range plan.Workflow.Carry {
		parts = append(parts, fmt.Sprintf("%s %s>%s", strings.Join(carry.Amounts.Tokens(), "+"), carry.From, carry.To))
	}
	return strings.Join(parts, ", ") + "; needs " + strings.Join(needs(plan), ", ")
}

func changed(pools []messages.State, i int, change func(messages.State) messages.State) []messages.State {
	pools[i] = change(pools[i])
	return pools
}

func status(s messages.Status) func(messages.State) messages.State {
	return func(state messages.State) messages.State { return withStatus(state, s) }
}

func floor(token, below string) func(messages.State) messages.State {
	return func(state messages.State) messages.State { return withFloor(state, token, amount(below)) }
}

const charging, network, rail, road = 0, 1, 2, 3

func chain(length int) (pools []messages.State) {
	for i := range length {
		pools = append(pools, pool(fmt.Sprint("p", i), "0", fmt.Sprint("T", i, "=1000"), fmt.Sprint("T", i+1, "=1000")))
	}
	return pools
}

func TestSwapShapes(t *testing.T) {
	for _, c := range []struct {
		name, intent, want string
		pools              []messages.State
	}{{
		name: "through the settlement token", pools: city(),
		intent: `{"op":"swap","from":"charging","sell":"CHARGE","buy":"SLICE","amount_in":"100"}`,
		want:   "charging CHARGE>EUR, network EUR>SLICE, EUR charging>network; needs charging CHARGE",
	}, {
		name: "an exact output, delivered", pools: city(),
		intent: `{"op":"swap","sell":"slice","buy":"freight","amount_out":"1","to":"rail"}`,
		want:   "network SLICE>EUR, road EUR>FREIGHT, EUR network>road, FREIGHT road>rail; needs network SLICE",
	}, {
		name: "a large swap is split, and paid for from the larger leg's pool", pools: city(),
		intent: `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"3000"}`,
		want:   "rail EUR>FREIGHT, road EUR>FREIGHT, EUR road>rail; needs road EUR",
	}, {
		name: "a small one is not, and from need not be on the route", pools: changed(city(), charging, status(messages.StatusClosed)),
		intent: `{"op":"swap","from":"charging","sell":"EUR","buy":"FREIGHT","amount_in":"1"}`,
		want:   "road EUR>FREIGHT, EUR charging>road; needs charging EUR",
	}, {
		name: "around a paused pool", pools: changed(city(), road, status(messages.StatusPaused)),
		intent: `{"op":"swap","from":"road","sell":"EUR","buy":"FREIGHT","amount_in":"3000"}`,
		want:   "rail EUR>FREIGHT, EUR road>rail; needs road EUR",
	}, {
		name: "around a floor", pools: changed(city(), road, floor("FREIGHT", "50000")),
		intent: `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"3000"}`,
		want:   "rail EUR>FREIGHT; needs rail EUR",
	}, {
		name: "right down to a floor", pools: changed(city(), network, floor("SLICE", "7999.9")),
		intent: `{"op":"swap","sell":"EUR","buy":"SLICE","amount_out":"0.1"}`,
		want:   "network EUR>SLICE; needs network EUR",
	}, {
		name: "more than any one pool has", pools: city(),
		intent: `{"op":"swap","from":"rail","sell":"EUR","buy":"FREIGHT","amount_out":"70000"}`,
		want:   "road EUR>FREIGHT, rail EUR>FREIGHT, EUR rail>road; needs rail EUR",
	}, {
		name: "three pools", pools: chain(3),
		intent: `{"op":"swap","sell":"T0","buy":"T3","amount_in":"1"}`,
		want:   "p0 T0>T1, p1 T1>T2, p2 T2>T3, T1 p0>p1, T2 p1>p2; needs p0 T0",
	}} {
		t.Run(c.name, func(t *testing.T) {
			plan := mustPlan(t, c.pools, intentOf(t, c.intent))
			if got := outline(&plan); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestPriceImpactCoversTheRoute(t *testing.T) {
	// 100 becomes 1000/11 and then 1000/12, and 100 at the prices before.
	for _, fixed := range []string{`"amount_in":"100"`, `"amount_out":"83.333333333333333333"`} {
		plan := mustPlan(t, chain(2), intentOf(t, `{"op":"swap","sell":"T0","buy":"T2",`+fixed+`}`))
		if plan.PriceImpact != "0.166667" {
			t.Errorf("%s: got %s, want 0.166667", fixed, plan.PriceImpact)
		}
	}
}

type refusalCase struct {
	name, intent, want string
	pools              []messages.State
}

func checkRefusals(t *testing.T, cases []refusalCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			_, err := planner.Plan(now, c.pools, intentOf(t, c.intent))
			if err == nil || !strings.HasPrefix(err.Error(), c.want) {
				t.Errorf("got  %v\nwant %s", err, c.want)
			}
		})
	}
}

func TestSwapRefusals(t *testing.T) {
	const toSlice = `{"op":"swap","sell":"CHARGE","buy":"SLICE",`
	checkRefusals(t, []refusalCase{{
		name: "no amount", pools: city(), intent: toSlice + `"from":"charging"}`,
		want: "bad_request: amount_in: is missing",
	}, {
		name: "unknown pool", pools: city(), intent: toSlice + `"amount_in":"1","to":"sea"}`,
		want: "unknown_pool: to: there is no pool sea; the market has charging, network, rail, road",
	}, {
		name: "no pools", intent: toSlice + `"amount_in":"1"}`,
		want: "unknown_token: sell: no pool lists CHARGE",
	}, {
		name: "not in from", pools: city(), intent: toSlice + `"amount_in":"1","from":"rail"}`,
		want: "unknown_token: sell: pool rail does not list CHARGE; it lists FREIGHT, PATH, EUR",
	}, {
		name: "not in to", pools: city(), intent: toSlice + `"amount_in":"1","to":"rail"}`,
		want: "unknown_token: buy: pool rail does not list SLICE",
	}, {
		name: "to is closed", pools: changed(city(), rail, status(messages.StatusClosed)),
		intent: `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1","to":"rail"}`,
		want:   "closed: to: pool rail is closed",
	}, {
		name: "no chain", pools: slices.Delete(chain(3), 1, 2), intent: `{"op":"swap","sell":"T0","buy":"T3","amount_in":"1"}`,
		want: "no_route: buy: no chain of pools leads from T0 to T3",
	}, {
		name: "too long", pools: chain(4), intent: `{"op":"swap","sell":"T0","buy":"T4","amount_in":"1"}`,
		want: "no_route: buy: the shortest chain from T0 to T4 has 4 pools, and a route has at most 3",
	}, {
		name: "empty", pools: changed(city(), network, status(messages.StatusEmpty)), intent: toSlice + `"amount_in":"1"}`,
		want: "no_route: amount_in: no route can take 1 CHARGE for SLICE: pool network is empty",
	}, {
		name: "a floor", pools: changed(city(), network, floor("SLICE", "7999")), intent: toSlice + `"amount_in":"100"}`,
		want: "no_route: amount_in: no route can take 100 CHARGE for SLICE: pool network has 8000 SLICE and a floor of 7999",
	}, {
		name: "more than there is", pools: city(), intent: `{"op":"swap","sell":"EUR","buy":"SLICE","amount_out":"8000"}`,
		want: "no_route: amount_out: no route can pay 8000 SLICE for EUR: pool network has 8000 SLICE",
	}, {
		name: "dust", pools: city(), intent: toSlice + `"amount_in":"1e-18"}`,
		want: "too_small: ",
	}})
}

// checkSwap checks the promises of a swap's plan: what it needs, what it
// delivers and where, and that the slippage covers the whole route.
func checkSwap(t *testing.T, pools []messages.State, intent messages.Intent, plan *messages.Plan) {
	t.Helper()
	needed := needs(plan)
	if len(needed) != 1 || !strings.HasSuffix(needed[0], intent.From+" "+intent.Sell) {
		t.Fatalf("needs %q, want only %s in %q", needed, intent.Sell, intent.From)
	}
	for key := range bookOf(plan.Worst) {
		if key != needed[0] && !strings.HasSuffix(key, intent.To+" "+intent.Buy) {
			t.Fatalf("the worst case leaves %s, want only %s in %q", key, intent.Buy, intent.To)
		}
	}
	slippage := intent.Slippage.Rat()
	intent.Slippage = new(ratio("0"))
	ideal := mustPlan(t, pools, intent)
	if text(ideal.Worst) != text(ideal.Expected) {
		t.Fatalf("with no slippage got worst %s, want %s", text(ideal.Worst), text(ideal.Expected))
	}
	fixed, want, floating, home := intent.Buy, intent.AmountOut, intent.Sell, intent.From
	if intent.AmountIn != nil {
		fixed, want, floating, home = intent.Sell, new(intent.AmountIn.Neg()), intent.Buy, intent.To
	}
	if total(plan.Expected, fixed).Cmp(*want) != 0 || total(plan.Worst, fixed).Cmp(*want) != 0 {
		t.Fatalf("got %s of %s, want exactly %s", total(plan.Worst, fixed), fixed, want)
	}
	quotes := []messages.Amount{total(plan.Expected, floating)}
	// A route that leaves room at a floor for its slack is another route, and so
	// is one that is chosen because less of its slack stays behind.
	floors := slices.ContainsFunc(pools, func(s messages.State) bool { return s.Locks != nil })
	if !floors && home == "" && pairs(plan) == pairs(&ideal) {
		quotes = append(quotes, total(ideal.Expected, floating))
	}
	for _, quoted := range quotes {
		if got, least := total(plan.Worst, floating), quoted.Sub(quoted.Abs().MulDown(slippage)); got.Cmp(least) < 0 {
			t.Fatalf("got a worst case of %s %s, want at least %s", got, floating, least)
		}
	}
}

func checkSlack(t *testing.T, plan *messages.Plan) {
	t.Helper()
	for i, leg := range plan.Workflow.Legs {
		if quoted := plan.Quotes[i].Change(""); text(atLimits(leg)) == text(quoted.Amounts) {
			t.Fatalf("leg %s has no slack", text(leg))
		}
	}
}

func poolListing(rng *rand.Rand, pools []messages.State, token string) string {
	state := pools[rng.IntN(len(pools))]
	if _, ok := state.Token(token); ok {
		return state.Pool
	}
	return ""
}

func TestSwapPromises(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 2))
			pools, prices := randomMarket(rng, shape{
				pools: 3 + rng.IntN(8), tokens: 2 + rng.IntN(5), widest: 3, spread: 0.05, decades: 2, floors: 0.3 * float64(rng.IntN(2)),
			})
			intent := swapOf(seed%2 == 0, math.Pow(10, 5*rng.Float64()), prices)
			intent.MaxImpact = new(ratio("100%"))
			intent.From, intent.To = poolListing(rng, pools, "T0"), poolListing(rng, pools, "T1")
			intent.Slippage = new(ratio([]string{"0.01%", "0.5%", "1/3", "99%"}[rng.IntN(4)]))
			plan, err := planner.Plan(now, pools, intent)
			if err != nil && (errors.Is(err, messages.ErrNoRoute) || errors.Is(err, messages.ErrUnknownToken)) {
				return
			}
			rng.Shuffle(len(pools), func(i, j int) { pools[i], pools[j] = pools[j], pools[i] })
			if again := mustPlan(t, pools, intent); text(again) != text(plan) {
				t.Fatalf("with the pools in another order got %s, want %s", text(again), text(plan))
			}
			checkSwap(t, pools, intent, &plan)
			checkSlack(t, &plan)
		})
	}
}

// TestExtremes mixes pools of a few units with pools near the ceiling. Whenever
// one path would take the swap, the plan must do as well.
func TestExtremes(t *testing.T) {
	for seed := range 3 * *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 3))
			pools, size := extremeMarket(rng)
			intent := swapOf(seed%2 == 0, size(), []float64{1, 1})
			intent.Slippage, intent.MaxImpact = new(ratio("0")), new(ratio("100%"))
			want, floating := bestPath(t, pools, &intent, 3)
			plan, err := planner.Plan(now, pools, intent)
			if err != nil {
				if want != nil {
					t.Fatalf("got %v, want a plan for %s or better", err, want)
				}
				return
			}
			if got := total(plan.Expected, floating); want != nil && got.Cmp(*want) < 0 {
				t.Fatalf("got %s %s, and one path gives %s", got, floating, want)
			}
			intent.Slippage = new(ratio("0.5%"))
			direct, _ := bestPath(t, pools, &intent, 1)
			if direct != nil && direct.Abs().Float64() > 9e17 || total(plan.Expected, floating).Abs().Float64() > 9e17 {
				return // the slack would reach the ceiling
			}
			plan = mustPlan(t, pools, intent)
			checkSwap(t, pools, intent, &plan)
			if got := total(plan.Expected, floating); direct != nil && got.Cmp(*direct) < 0 {
				t.Fatalf("with slippage got %s %s, and one pool gives %s", got, floating, direct)
			}
		})
	}
}

// extremeMarket returns pools, and a source of sizes like their reserves'.
func extremeMarket(rng *rand.Rand) (pools []messages.State, size func() float64) {
	pools, _ = randomMarket(rng, shape{pools: 2 + rng.IntN(5), tokens: 2 + rng.IntN(3), widest: 3})
	middle, width := 34*rng.Float64()-17, 36*math.Pow(rng.Float64(), 2)
	size = func() float64 { return min(9.9e17, math.Pow(10, middle+width*(rng.Float64()-0.5))) }
	for at, state := range pools {
		if len(state.Tokens) == 2 && rng.IntN(2) == 0 {
			state.Tokens[0].Weight, state.Tokens[1].Weight = ratio("1%"), ratio("99%")
		}
		for i, token := range state.Tokens {
			reserve := size()
			state.Tokens[i].Reserve = amountNear(reserve)
			if rng.IntN(6) == 0 {
				pools[at] = withFloor(pools[at], token.Token, amountNear(reserve*rng.Float64()))
			}
		}
	}
	return pools, size
}

// bestPath returns the best change in the floating token that exact quotes give
// along any one path of up to so many pools.
func bestPath(t *testing.T, pools []messages.State, intent *messages.Intent, most int) (best *messages.Amount, floating string) {
	t.Helper()
	fixed, floating := intent.AmountIn, intent.Buy
	if fixed == nil {
		fixed, floating = intent.AmountOut, intent.Sell
	}
	hops := hopsOf(pools)
	if most == 1 {
		hops = slices.DeleteFunc(hops, func(h *hop) bool { return h.sell != intent.Sell || h.buy != intent.Buy })
	}
	for _, route := range routesOf(hops, nil, intent.Sell, intent.Buy) {
		change := changeAlong(t, pools, route, intent.AmountIn != nil, *fixed)
		if change != nil && (best == nil || change.Cmp(*best) > 0) {
			best = change
		}
	}
	return best, floating
}

// changeAlong returns the output, or the input made negative, or nil if a pool refuses.
func changeAlong(t *testing.T, pools []messages.State, route []*hop, exactIn bool, passed messages.Amount) *messages.Amount {
	t.Helper()
	if !exactIn {
		slices.Reverse(route)
	}
	var change messages.Amount
	for _, h := range route {
		priced, err := pricing.FromState(&pools[h.pool])
		if err != nil {
			t.Fatal(err)
		}
		op, floating := messages.Operation{Op: messages.OpSwap, Sell: h.sell, Buy: h.buy, AmountIn: &passed}, h.buy
		if !exactIn {
			op.AmountIn, op.AmountOut, floating = nil, &passed, h.sell
		}
		receipt, refusal := priced.Quote(now, &op, false)
		if refusal != nil {
			return nil
		}
		change = receipt.Amounts[floating].Neg()
		passed = change.Abs()
	}
	return &change
}

func TestLargeMarkets(t *testing.T) {
	for _, m := range largeMarkets()[2:] {
		t.Run(m.name, func(t *testing.T) {
			m.intent.Slippage = new(ratio("0.5%"))
			plan := mustPlan(t, m.pools, m.intent)
			checkSwap(t, m.pools, m.intent, &plan)
			checkSlack(t, &plan)
			direct, floating := bestPath(t, m.pools, &m.intent, 1)
			if got := total(plan.Expected, floating); len(plan.Quotes) < 8 || direct != nil && got.Cmp(*direct) <= 0 {
				t.Errorf("got %s in %d legs, want a wide split that beats one pool's %s", got, len(plan.Quotes), direct)
			}
		})
	}
}
