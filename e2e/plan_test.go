package e2e

import (
	"errors"
	"fmt"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

// planCity has parallel pools for FREIGHT, and STORAGE three pools from SLICE.
const planCity = `
tokens:
  FREIGHT: {issuer: city}
  SLOT: {issuer: city}
  PATH: {issuer: city}
  SLICE: {issuer: city}
  STORAGE: {issuer: city}
  EUR: {issuer: city}
pools:
  road:
    fee: 0.3%
    governor: city
    tokens: [{token: FREIGHT, weight: 50%, reserve: 50000}, {token: SLOT, weight: 10%, reserve: 500}, {token: EUR, weight: 40%, reserve: 40000}]
    shares: {city: 1000}
  rail:
    fee: 0.1%
    tokens: [{token: FREIGHT, weight: 1/3, reserve: 20000}, {token: PATH, weight: 1/3, reserve: 1000}, {token: EUR, weight: 1/3, reserve: 20000}]
    shares: {city: 1000}
  network:
    fee: 0.3%
    tokens: [{token: SLICE, weight: 50%, reserve: 8000}, {token: EUR, weight: 50%, reserve: 16000}]
    shares: {city: 1000}
  depot:
    tokens: [{token: STORAGE, weight: 80%, reserve: 9000}, {token: FREIGHT, weight: 20%, reserve: 7000}]
    shares: {city: 1000}
`

var planPools = []string{"road", "rail", "network", "depot"}

func planClient(t *testing.T, m *markettest.Market, account string) *client.Client {
	t.Helper()
	c, err := client.New(m.DialAs(account), account)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func planFor(t *testing.T, c *client.Client, body string) *messages.Plan {
	t.Helper()
	var intent messages.Intent
	if err := json.Unmarshal([]byte(body), &intent); err != nil {
		t.Fatal(err)
	}
	plan, err := c.Plan(t.Context(), intent)
	if err != nil {
		t.Fatalf("plan %s: %v", body, err)
	}
	return plan
}

// planHoldings returns all that an account has, by "pool TOKEN" or "pool shares".
func planHoldings(t *testing.T, c *client.Client) messages.Amounts {
	t.Helper()
	holdings := map[string]messages.Holdings{}
	for _, pool := range planPools {
		account, err := c.Account(t.Context(), pool)
		if err != nil {
			t.Fatal(err)
		}
		holdings[pool] = messages.Holdings{Amounts: account.Balances, Shares: account.Shares}
	}
	return planPlus(nil, holdings)
}

func planPlus(start messages.Amounts, changes map[string]messages.Holdings) messages.Amounts {
	sum := messages.Amounts{}
	for key, a := range start {
		sum.Add(key, a)
	}
	for pool, change := range changes {
		sum.Add(pool+" shares", change.Shares)
		for token, a := range change.Amounts {
			sum.Add(pool+" "+token, a)
		}
	}
	return sum
}

// planFund gives a new account exactly what a plan spends at worst, and checks
// that this is no more than the named inputs.
func planFund(t *testing.T, city, trader *client.Client, plan *messages.Plan, inputs string) messages.Amounts {
	t.Helper()
	for pool, change := range plan.Worst {
		var err error
		for token, a := range change.Amounts {
			if a.Sign() < 0 && err == nil {
				_, err = city.Issue(t.Context(), pool, trader.AccountName(), messages.Amounts{token: a.Neg()})
			}
		}
		if change.Shares.Sign() < 0 && err == nil {
			_, err = city.Transfer(t.Context(), pool, trader.AccountName(), messages.Holdings{Shares: change.Shares.Neg()})
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	funds := planHoldings(t, trader)
	if got := fmt.Sprint(funds.Tokens()); got != inputs {
		t.Fatalf("the plan spends %s, want %s", got, inputs)
	}
	return funds
}

func TestPlansEndAsExpected(t *testing.T) {
	m := markettest.Start(t, markettest.Parse(t, planCity))
	city := planClient(t, m, "city")
	for i, c := range []struct {
		name, intent, inputs string
		legs                 int
	}{{
		name: "split", inputs: "[network EUR]", legs: 2,
		intent: `{"op":"swap","from":"network","to":"depot","sell":"EUR","buy":"FREIGHT","amount_in":"2000"}`,
	}, {
		name: "three pools, exact in", inputs: "[network SLICE]", legs: 4,
		intent: `{"op":"swap","sell":"SLICE","buy":"STORAGE","amount_in":"500"}`,
	}, {
		name: "three pools, exact out", inputs: "[depot STORAGE]", legs: 4,
		intent: `{"op":"swap","sell":"STORAGE","buy":"SLICE","amount_out":"500"}`,
	}, {
		name: "no slippage", inputs: "[road SLOT]", legs: 2,
		intent: `{"op":"swap","sell":"SLOT","buy":"SLICE","amount_out":"10","slippage":"0"}`,
	}, {
		name: "move by amounts", inputs: "[rail PATH road shares]", legs: 2,
		intent: `{"op":"move","from":"road","to":"rail","amounts":{"FREIGHT":"100"},"add":{"PATH":"20"}}`,
	}, {
		name: "move by shares", inputs: "[road shares]", legs: 2,
		intent: `{"op":"move","from":"road","to":"rail","shares":"40","tokens":["FREIGHT","SLOT"]}`,
	}} {
		t.Run(c.name, func(t *testing.T) {
			trader := planClient(t, m, fmt.Sprint("trader", i))
			plan := planFor(t, trader, c.intent)
			if len(plan.Workflow.Legs) != c.legs {
				t.Errorf("got %s, want %d legs", codec.JSON(&plan.Workflow), c.legs)
			}
			funds := planFund(t, city, trader, plan, c.inputs)
			if _, err := trader.Workflow(t.Context(), plan.Workflow); err != nil {
				t.Fatal(err)
			}
			if got, want := planHoldings(t, trader).String(), planPlus(funds, plan.Expected).String(); got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		})
	}
}

func TestPlanKeepsItsWorstCaseWhenPricesMove(t *testing.T) {
	m := markettest.Start(t, markettest.Parse(t, planCity))
	city, trader := planClient(t, m, "city"), planClient(t, m, "trader")
	plan := planFor(t, trader, `{"op":"swap","sell":"PATH","buy":"SLICE","amount_in":"1"}`)
	funds := planFund(t, city, trader, plan, "[rail PATH]")
	adjust := func(slices string) {
		t.Helper()
		if _, err := city.Adjust(t.Context(), "network", messages.Amounts{"SLICE": messages.MustAmount(slices)}); err != nil {
			t.Fatal(err)
		}
	}

	adjust("-48") // 0.6% fewer for the same money
	if _, err := trader.Workflow(t.Context(), plan.Workflow); !errors.Is(err, messages.ErrLimitExceeded) {
		t.Fatalf("got %v, want limit_exceeded", err)
	}
	adjust("16") // 0.4% fewer
	if _, err := trader.Workflow(t.Context(), plan.Workflow); err != nil {
		t.Fatal(err)
	}
	const bought = "network SLICE"
	got, worst, expected := planHoldings(t, trader)[bought], planPlus(funds, plan.Worst)[bought], planPlus(funds, plan.Expected)[bought]
	if got.Cmp(worst) < 0 || got.Cmp(expected) >= 0 {
		t.Errorf("got %s SLICE, want from %s to below %s", got, worst, expected)
	}
}
