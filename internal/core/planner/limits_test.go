package planner_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/messages"
)

// deepAndShallow has the deep pool first.
func deepAndShallow() []messages.State {
	return []messages.State{pool("deep", "0.3%", "EUR=1000000", "KWH=1000000"), pool("shallow", "0.3%", "EUR=1", "KWH=1")}
}

const tenThousand = `{"op":"swap","sell":"EUR","buy":"KWH","amount_in":"10000"`

func TestRuinIsRefused(t *testing.T) {
	paused := changed(deepAndShallow(), 0, status(messages.StatusPaused))
	dear := pool("dear", "0", "EUR=1000000", "KWH=1000")
	checkRefusals(t, []refusalCase{{
		name: "paused", pools: paused, intent: tenThousand + `}`,
		want: "limit_exceeded: would pay 0.999899709156554006 KWH and lose 99.99% of its value, which needs min_out or max_impact; pool deep is paused",
	}, {
		name: "closed", pools: changed(deepAndShallow(), 0, status(messages.StatusClosed)), intent: tenThousand + `}`,
		want: "limit_exceeded: ",
	}, {
		name: "never heard", pools: []messages.State{{Pool: "deep", Status: planner.StatusUnavailable}, deepAndShallow()[1]}, intent: tenThousand + `}`,
		want: "limit_exceeded: would pay 0.999899709156554006 KWH and lose 99.99% of its value, which needs min_out or max_impact; pool deep does not answer",
	}, {
		name: "at its floor", pools: changed(deepAndShallow(), 0, floor("KWH", "1000000")), intent: tenThousand + `}`,
		want: "limit_exceeded: would pay 0.999899709156554006 KWH and lose 99.99% of its value, which needs min_out or max_impact; pool deep has 1000000 KWH and a floor of 1000000",
	}, {
		name: "near its floor", pools: changed(deepAndShallow(), 0, floor("KWH", "999900")), intent: tenThousand + `}`,
		want: "limit_exceeded: would pay 100.99",
	}, {
		name: "what is left is deep, and dear", pools: []messages.State{paused[0], dear}, intent: tenThousand + `}`,
		want: "limit_exceeded: would pay 9.90099",
	}, {
		name: "an exact output", pools: paused, intent: `{"op":"swap","sell":"EUR","buy":"KWH","amount_out":"0.9"}`,
		want: "limit_exceeded: would cost 9.02",
	}, {
		name: "min_out", pools: deepAndShallow(), intent: tenThousand + `,"min_out":"9900"}`,
		want: "limit_exceeded: would pay 9871.58",
	}, {
		name: "max_in", pools: deepAndShallow(), intent: `{"op":"swap","sell":"EUR","buy":"KWH","amount_out":"100","max_in":"100"}`,
		want: "limit_exceeded: would cost 100.31",
	}, {
		name: "max_impact", pools: deepAndShallow(), intent: tenThousand + `,"max_impact":"1%"}`,
		want: "limit_exceeded: would have a price impact of 1.2842%, above max_impact 1%",
	}, {
		name: "the other side's limit", pools: deepAndShallow(), intent: tenThousand + `,"max_in":"1"}`,
		want: "bad_request: max_in: does not apply to swap by amount_in",
	}, {
		name: "5 for 5%", pools: deepAndShallow(), intent: tenThousand + `,"max_impact":"5"}`,
		want: "bad_request: max_impact: 5 is above 1",
	}, {
		name: "a misspelt pool", pools: deepAndShallow(), intent: tenThousand + `,"avoid":["shalow"]}`,
		want: "unknown_pool: avoid: there is no pool shalow",
	}, {
		name: "no pool at all", pools: deepAndShallow(), intent: tenThousand + `,"only":[]}`,
		want: "bad_request: only: is empty",
	}})
}

func TestPlansListTheirObstacles(t *testing.T) {
	paused := changed(deepAndShallow(), 0, status(messages.StatusPaused))
	for _, c := range []struct {
		name, intent, want string
		pools              []messages.State
	}{
		{name: "a limit accepts the loss", pools: paused, intent: tenThousand + `,"min_out":"0"}`, want: "deep paused"},
		{name: "so does max_impact", pools: paused, intent: tenThousand + `,"max_impact":"1"}`, want: "deep paused"},
		{name: "a pool that is avoided is none", pools: paused, intent: tenThousand + `,"avoid":["deep"]}`},
		{name: "nor one that only leaves out", pools: paused, intent: tenThousand + `,"only":["Shallow"]}`},
		{name: "a floor that binds", pools: changed(city(), road, floor("FREIGHT", "49900")), intent: `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"3000"}`, want: "road floor"},
		{name: "a floor far away", pools: changed(city(), road, floor("FREIGHT", "100")), intent: `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"3000"}`},
		{name: "a pause off the way", pools: changed(city(), rail, status(messages.StatusPaused)), intent: `{"op":"swap","sell":"EUR","buy":"SLICE","amount_in":"1e6"}`},
	} {
		t.Run(c.name, func(t *testing.T) {
			plan := mustPlan(t, c.pools, intentOf(t, c.intent))
			var got []string
			for _, o := range slices.Concat(plan.Skipped, plan.Capped) {
				got = append(got, o.Pool, o.Reason)
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

// A limit that lies within the slippage must bind the workflow's worst case.
func TestLimitsBindTheWorstCase(t *testing.T) {
	for seed := range *seeds / 2 {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 7))
			pools, prices := randomMarket(rng, shape{pools: 3 + rng.IntN(5), tokens: 2 + rng.IntN(4), widest: 3, spread: 0.05, decades: 2})
			intent := swapOf(seed%2 == 0, math.Pow(10, 4*rng.Float64()), prices)
			intent.From, intent.To, intent.Slippage = poolListing(rng, pools, "T0"), poolListing(rng, pools, "T1"), new(ratio("0"))
			ideal, err := planner.Plan(now, pools, intent)
			if err != nil {
				return
			}
			floating, field := "T1", &intent.MinOut
			if intent.AmountOut != nil {
				floating, field = "T0", &intent.MaxIn
			}
			best := total(ideal.Expected, floating)
			least := best.Sub(best.Abs().MulDown(ratio(fmt.Sprint(rng.IntN(3), "/1000")).Rat()))
			*field, intent.Slippage = new(least.Abs()), new(ratio("5%"))
			if got := total(mustPlan(t, pools, intent).Worst, floating); got.Cmp(least) < 0 {
				t.Errorf("got a worst case of %s, want at least %s", got, least)
			}
		})
	}
}

func TestMaxImpactBindsTheWorstCase(t *testing.T) {
	// At the prices before, 100 T0 are worth 100 T2.
	plan := mustPlan(t, chain(2), intentOf(t, `{"op":"swap","sell":"T0","buy":"T2","amount_in":"100","max_impact":"17%","slippage":"10%"}`))
	if got := total(plan.Worst, "T2").Float64(); got < 83 || got > 83.001 {
		t.Errorf("got a worst case of %g, want 83", got)
	}
}

func TestAMovesLimits(t *testing.T) {
	const byAmounts, byShares = `{"op":"move","from":"road","to":"rail","amounts":{"FREIGHT":"100"}`, `{"op":"move","from":"road","to":"rail","shares":"1","tokens":["FREIGHT"]`
	plan := mustPlan(t, city(), intentOf(t, byAmounts+`,"max_shares":"0.502","min_shares":"1.328"}`))
	if got := plan.Worst["road"].Shares.String() + " " + plan.Worst["rail"].Shares.String(); got != "-0.502 1.328" {
		t.Errorf("by amounts: got the worst case %s, want the two limits", got)
	}
	plan = mustPlan(t, city(), intentOf(t, byShares+`,"min_amounts":{"FREIGHT":"199.2"},"min_shares":"2.64","slippage":"50%"}`))
	if got := plan.Workflow.Legs[0].MinAmounts["FREIGHT"]; got.Cmp(amount("199.2")) < 0 || plan.Worst["rail"].Shares.String() != "2.64" {
		t.Errorf("by shares: got %s, want both limits kept", text(plan.Workflow))
	}
	checkRefusals(t, []refusalCase{
		{name: "min_shares", pools: city(), intent: byAmounts + `,"min_shares":"2"}`, want: "limit_exceeded: would mint 1.3"},
		{name: "max_shares", pools: city(), intent: byAmounts + `,"max_shares":"0.5"}`, want: "limit_exceeded: would burn 0.5"},
		{name: "min_amounts", pools: city(), intent: byShares + `,"min_amounts":{"FREIGHT":"200"}}`, want: "limit_exceeded: would pay 199."},
		{name: "max_impact", pools: city(), intent: byShares + `,"max_impact":"0.1%"}`, want: "limit_exceeded: would have a price impact"},
		{name: "a swap's", pools: city(), intent: byShares + `,"min_out":"1"}`, want: "bad_request: min_out: does not apply to move"},
	})
}

// Whatever the floors, a split can take all that lies above them.
func TestAllAboveTheFloors(t *testing.T) {
	for seed := range *seeds / 3 {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 8))
			pools, _ := randomMarket(rng, shape{pools: 2 + rng.IntN(15), tokens: 2, widest: 2, spread: 0.1, decades: 3})
			var spare, cost messages.Amount
			for i, state := range pools {
				bought, _ := state.Token("T1")
				above := amountNear(bought.Reserve.Float64() * 0.5 * math.Pow(10, -3*rng.Float64()))
				pools[i] = withFloor(state, "T1", bought.Reserve.Sub(above))
				one := &hop{pool: i, sell: "T0", buy: "T1"}
				// One unit less than the cost is sure to stay above the floor.
				spare, cost = spare.Add(above), cost.Sub(*changeAlong(t, pools, []*hop{one}, false, above)).Sub(amount("1e-18"))
			}
			intent := messages.Intent{Op: messages.OpSwap, Sell: "T0", Buy: "T1", AmountOut: &spare, MaxImpact: new(ratio("1"))}
			if seed%2 == 0 {
				intent.AmountIn, intent.AmountOut = &cost, nil
			}
			if plan := mustPlan(t, pools, intent); len(plan.Quotes) != len(pools) {
				t.Errorf("got %d legs, want %d", len(plan.Quotes), len(pools))
			}
		})
	}
}

// The floor shuts the direct swap, and the way round it ends in the same pool.
func TestAFloorThatThePlanGoesRound(t *testing.T) {
	pools := []messages.State{
		withFloor(pool("deep", "0", "EUR=1000000", "KWH=1000000", "BAY=1000000"), "KWH", amount("999900")),
		pool("shallow", "0", "EUR=1", "BAY=1"),
	}
	const tooLargeAnyway = `{"op":"swap","sell":"EUR","buy":"KWH","amount_in":"2e6"}`
	if plan := mustPlan(t, pools, intentOf(t, tooLargeAnyway)); len(plan.Capped) > 0 {
		t.Errorf("got %v capped, and no leg is near a floor", plan.Capped)
	}
	checkRefusals(t, []refusalCase{
		{name: "the floor is why it loses half", pools: pools, intent: tenThousand + `}`, want: "limit_exceeded: would pay 0.9998"},
		{name: "the floor shuts a pool out", pools: changed(deepAndShallow(), 0, floor("KWH", "1000000")), intent: tooLargeAnyway, want: "limit_exceeded: "},
		{name: "a leg stops at the floor", pools: changed(deepAndShallow(), 0, floor("KWH", "999900")), intent: tooLargeAnyway, want: "limit_exceeded: "},
	})
}
