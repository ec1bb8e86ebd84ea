package planner_test

import (
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/messages"
)

func TestMoveByAmounts(t *testing.T) {
	plan := mustPlan(t, city(), intentOf(t, `{"op":"move","from":"road","to":"rail","amounts":{"FREIGHT":"100"},"add":{"PATH":"20"}}`))
	if got, want := text(plan.Workflow.Carry), `[{"from":"road","to":"rail","amounts":{"FREIGHT":"100"}}]`; got != want {
		t.Errorf("got carry %s, want %s", got, want)
	}
	if got, want := plan.Workflow.Legs[1].Amounts.String(), "FREIGHT=100 PATH=20"; got != want {
		t.Errorf("got a deposit of %s, want %s", got, want)
	}
	if got, want := needs(&plan), []string{"rail PATH", "road shares"}; !slices.Equal(got, want) {
		t.Errorf("needs %q, want %q", got, want)
	}
}

func TestMoveBySharesLeavesWhatCannotCross(t *testing.T) {
	plan := mustPlan(t, city(), intentOf(t, `{"op":"move","from":"road","to":"rail","shares":"40","tokens":["FREIGHT","SLOT"]}`))
	if got := plan.Workflow.Carry[0].Amounts.Tokens(); !slices.Equal(got, []string{"FREIGHT"}) {
		t.Errorf("carries %q, want only FREIGHT", got)
	}
	if got, want := plan.Expected["road"].Amounts["SLOT"], plan.Quotes[0].Amounts["SLOT"].Neg(); got.Sign() <= 0 || got.Cmp(want) != 0 {
		t.Errorf("got %s SLOT left in road, want %s", got, want)
	}
}

func TestMoveOutOfAPausedPoolIntoAnEmptyOne(t *testing.T) {
	pools := []messages.State{
		withStatus(pool("old", "1%", "A=400", "B=100"), messages.StatusPaused),
		withStatus(pool("new", "1%", "A=0", "B=0"), messages.StatusEmpty),
	}
	plan := mustPlan(t, pools, intentOf(t, `{"op":"move","from":"old","to":"new","shares":"1000","slippage":"0"}`))
	got := text(plan.Expected) + " " + string(plan.PriceImpact)
	if want := `{"new":{"amounts":{},"shares":"200"},"old":{"amounts":{},"shares":"-1000"}} 0`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestMoveImpactCompounds(t *testing.T) {
	plan := mustPlan(t, city(), intentOf(t, `{"op":"move","from":"road","to":"rail","amounts":{"FREIGHT":"5000"}}`))
	want := 1 - (1-plan.Quotes[0].PriceImpact.Float64())*(1-plan.Quotes[1].PriceImpact.Float64())
	if got := plan.PriceImpact.Float64(); got < want-1e-6 || got > want+1e-6 {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestMoveRefusals(t *testing.T) {
	const move = `{"op":"move","from":"road","to":"rail",`
	locked := city()
	locked[road].Locks = []messages.Lock{{Tokens: []string{"FREIGHT"}, From: "17:00", To: "20:00"}}
	checkRefusals(t, []refusalCase{{
		name: "unknown pool", pools: city()[:road], intent: move + `"shares":"1"}`,
		want: "unknown_pool: from: there is no pool road",
	}, {
		name: "not in the source", pools: city(), intent: move + `"shares":"1","tokens":["PATH"]}`,
		want: "unknown_token: tokens: pool road does not list PATH",
	}, {
		name: "not in the target", pools: city(), intent: move + `"amounts":{"FREIGHT":"1","SLOT":"1"}}`,
		want: "unknown_token: amounts: pool rail does not list SLOT",
	}, {
		name: "add not in the target", pools: city(), intent: move + `"shares":"1","add":{"PORT":"1"}}`,
		want: "unknown_token: add: pool rail does not list PORT",
	}, {
		name: "nothing crosses", pools: city(), intent: move + `"shares":"1","tokens":["PORT","SLOT"]}`,
		want: "no_route: to: pool rail lists none of the tokens withdrawn (PORT, SLOT)",
	}, {
		name: "a window", pools: locked, intent: move + `"shares":"1"}`,
		want: "locked: FREIGHT cannot be withdrawn until 2026-12-21T20:00:00Z",
	}, {
		name: "a paused target", pools: changed(city(), rail, status(messages.StatusPaused)), intent: move + `"shares":"1"}`,
		want: "paused: pool rail is paused",
	}, {
		name: "a whole reserve", pools: city(), intent: move + `"amounts":{"FREIGHT":"50000"}}`,
		want: "insufficient_reserve: FREIGHT",
	}, {
		name: "past the ceiling", pools: city(), intent: move + `"amounts":{"EUR":"5"},"add":{"EUR":"999999999999999999"}}`,
		want: "too_large: add: ",
	}})
}

// sharesRate returns the shares got in p01 for each share given in p00.
func sharesRate(changes map[string]messages.Holdings) *big.Rat {
	return new(big.Rat).SetFrac(changes["p01"].Shares.Units(), changes["p00"].Shares.Neg().Units())
}

func TestMovePromises(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(uint64(seed), 4))
			// Any two pools of a market of three tokens have one in common.
			pools, _ := randomMarket(rng, shape{pools: 2, tokens: 3, widest: 3, spread: 0.3, decades: 2})
			intent := messages.Intent{Op: messages.OpMove, From: "p00", To: "p01", Amounts: messages.Amounts{}}
			for _, token := range pools[0].Tokens {
				if _, ok := pools[1].Token(token.Token); ok {
					intent.Amounts[token.Token] = amountNear(token.Reserve.Float64() * rng.Float64())
				}
			}
			if seed%2 == 0 {
				intent.Amounts, intent.Shares = nil, new(amountNear(1000*rng.Float64()))
			}
			added := pools[1].Tokens[0]
			if rng.IntN(2) == 0 {
				intent.Add = messages.Amounts{added.Token: amountNear(added.Reserve.Float64() * rng.Float64())}
			}
			intent.Slippage = new(ratio("0"))
			ideal := mustPlan(t, pools, intent)
			intent.Slippage = new(ratio([]string{"0.01%", "0.5%", "1/3", "99%"}[rng.IntN(4)]))
			plan := mustPlan(t, pools, intent)

			want := "p00 shares"
			if intent.Add != nil {
				want += ", p01 " + added.Token
			}
			if got := strings.Join(needs(&plan), ", "); got != want || text(plan.Worst["p01"].Amounts) != text(ideal.Expected["p01"].Amounts) {
				t.Errorf("needs %s, want %s and no more than is added: %s", got, want, text(plan.Worst))
			}
			least := new(big.Rat).Sub(big.NewRat(1, 1), intent.Slippage.Rat())
			if got := sharesRate(plan.Worst); got.Cmp(least.Mul(least, sharesRate(ideal.Expected))) < 0 {
				t.Errorf("got a worst rate of %s, want at least %s", got.FloatString(9), least.FloatString(9))
			}
			for pool := range plan.Worst {
				if text(plan.Worst[pool]) == text(plan.Expected[pool]) {
					t.Errorf("the leg in %s has no slack", pool)
				}
			}
		})
	}
}
