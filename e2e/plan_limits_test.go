package e2e

import (
	"errors"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

func TestARouteDoesNotFallBackWhenANodeIsAway(t *testing.T) {
	const pools = `
pools:
  shallow: {tokens: [{token: EUR, weight: 50%, reserve: 1}, {token: KWH, weight: 50%, reserve: 1}], shares: {city: 1}}
`
	const deep = "  deep: {tokens: [{token: EUR, weight: 50%, reserve: 1e6}, {token: KWH, weight: 50%, reserve: 1e6}], shares: {city: 1}}\n"
	m := markettest.Start(t, markettest.Parse(t, pools))
	genesis := markettest.Parse(t, "pools:\n"+deep).Pools[0]
	node, err := poolnode.Start(t.Context(), m.Dial(), poolnode.Config{Genesis: genesis, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	fleet := planClient(t, m, "fleet")
	intent := messages.Intent{Op: messages.OpSwap, Sell: "EUR", Buy: "KWH", AmountIn: new(messages.MustAmount("10000"))}
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		plan, err := fleet.Plan(t.Context(), intent)
		if err == nil && plan.Workflow.Legs[0].Pool == "deep" {
			break
		}
		if time.Now().After(deadline) {
			t.Fatalf("the coordinator has not found the deep pool: %v", err)
		}
	}
	if err := node.Stop(t.Context()); err != nil {
		t.Fatal(err)
	}
	plan, err := fleet.Plan(t.Context(), intent)
	refusal, _ := errors.AsType[*messages.Error](err)
	if !errors.Is(err, messages.ErrLimitExceeded) || refusal.Pool != "deep" || !strings.Contains(refusal.Message, "pool deep does not answer") {
		t.Fatalf("got %v and %v, want limit_exceeded that names deep", plan, err)
	}
}

func TestAPlainPathOnAnExtremeMarket(t *testing.T) {
	var c struct {
		Market jsontext.Value  `json:"market"`
		Intent messages.Intent `json:"intent"`
		Gives  messages.Amount `json:"it_gives"`
	}
	data, err := os.ReadFile("testdata/missed-path.json")
	if err == nil {
		err = json.Unmarshal(data, &c)
	}
	if err != nil {
		t.Fatal(err)
	}
	fleet := planClient(t, markettest.Start(t, markettest.Parse(t, string(c.Market))), "fleet")
	plan, err := fleet.Plan(t.Context(), c.Intent)
	if err != nil {
		t.Fatal(err)
	}
	least := c.Gives.Sub(c.Gives.MulDown(c.Intent.Slippage.Rat()))
	if got := plan.Worst[c.Intent.To].Amounts[c.Intent.Buy]; got.Cmp(least) < 0 {
		t.Errorf("got a worst case of %s, and the plain path's is %s", got, least)
	}
}

func TestAnArbitrageNeedsNoFunds(t *testing.T) {
	// No two pools list both EUR and another token, and the
	// two wide pools trade three tokens at once.
	m := markettest.Start(t, markettest.Parse(t, `
pools:
  road: {fee: 0.3%, shares: {city: 1000}, tokens: [{token: EUR, weight: 1/3, reserve: 1000}, {token: A, weight: 1/3, reserve: 1000}, {token: B, weight: 1/3, reserve: 1000}]}
  rail: {fee: 0.3%, shares: {city: 1000}, tokens: [{token: A, weight: 1/3, reserve: 800}, {token: B, weight: 1/3, reserve: 1300}, {token: C, weight: 1/3, reserve: 1500}]}
  network: {fee: 0.3%, shares: {city: 1000}, tokens: [{token: C, weight: 50%, reserve: 1000}, {token: D, weight: 50%, reserve: 1100}]}
  depot: {fee: 0.3%, shares: {city: 1000}, tokens: [{token: D, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 1000}]}
`))
	pauper := planClient(t, m, "pauper")
	plan := planFor(t, pauper, `{"op":"arbitrage","token":"EUR"}`)
	if _, err := pauper.Workflow(t.Context(), plan.Workflow); err != nil {
		t.Fatal(err)
	}
	got := planHoldings(t, pauper)
	if want := planPlus(nil, plan.Expected); got.String() != want.String() || len(plan.Quotes) != 4 {
		t.Errorf("got %s in %d legs, want %s in 4", got, len(plan.Quotes), want)
	}
	if gain := got["road EUR"].Add(got["depot EUR"]); gain.Float64() < 10 {
		t.Errorf("got %s, want a gain of over 10 EUR", got)
	}
}
