package e2e

import (
	"cmp"
	"fmt"
	"math/big"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

const busSwap = `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"10"}`

func TestBusOnlyTheGovernorGoverns(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	for _, body := range []string{`{"op":"pause"}`, `{"op":"resume"}`, `{"op":"settle"}`, `{"op":"set_fee","fee":"1%"}`, `{"op":"set_locks","locks":[]}`} {
		m.refused("op.road.haulier", body, messages.ErrNotPermitted, "authority")
	}
	m.refused("op.road.authority", `{"op":"adjust","amounts":{"FREIGHT":"-1"}}`, messages.ErrNotPermitted, "haulier")
}

func TestBusLocks(t *testing.T) {
	t.Parallel()
	// A window of the market file's, from an hour ago for three hours.
	zone, err := time.LoadLocation("Asia/Kathmandu")
	if err != nil {
		t.Fatal(err)
	}
	from := time.Now().In(zone).Add(-time.Hour).Truncate(time.Minute)
	end := from.Add(3 * time.Hour)
	window := fmt.Sprintf(`locks: [{tokens: [FREIGHT], from: "%s", to: "%s", zone: Asia/Kathmandu}]`, from.Format("15:04"), end.Format("15:04"))
	m := busStart(t, strings.Replace(busTwoPools, "fee: 0.3%", "fee: 0.3%\n    "+window, 1))
	for range 2 {
		for _, body := range []string{
			`{"op":"withdraw","amounts":{"FREIGHT":"1"}}`, `{"op":"withdraw","shares":"1"}`, `{"op":"rebalance","amounts":{"FREIGHT":"-1","EUR":"1"}}`,
		} {
			m.refused("op.road.ann", body, messages.ErrLocked, "FREIGHT from "+from.Format("15:04"), "until "+end.Format(time.RFC3339))
		}
		m.refused("workflow.ann", strings.Replace(busMove, `"id":"w1",`, "", 1), messages.ErrLocked)
		m.do("road", "ann", busSwap)
		m.do("road", "ann", `{"op":"rebalance","amounts":{"FREIGHT":"1","EUR":"-1"}}`)
		m.restart()
	}

	m.do("road", "authority", `{"op":"set_locks","locks":[{"tokens":["freight"],"below":"59900"}]}`)
	m.restart()
	m.do("road", "ann", `{"op":"withdraw","amounts":{"FREIGHT":"1"}}`)
	m.refused("op.road.ann", `{"op":"withdraw","amounts":{"FREIGHT":"500"}}`, messages.ErrLocked, "floor of 59900")
	largest := m.refused("op.road.ann", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_out":"500"}`, messages.ErrLocked, "floor of 59900").Largest
	m.do("road", "ann", string(codec.JSON(largest)))
	busEqual(t, "the reserve", m.state("road").Tokens[0].Reserve.String(), "59900")
	m.refused("op.road.ann", busSwap, messages.ErrLocked)

	m.do("road", "authority", `{"op":"set_locks","locks":[]}`)
	m.restart()
	m.do("road", "ann", busSwap)
	m.audit()
}

func TestBusPauseTrapsNobody(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	m.do("road", "authority", `{"op":"pause"}`)
	m.do("road", "authority", `{"op":"set_fee","fee":"1%"}`)
	m.restart()
	busEqual(t, "status", m.state("road").Status, messages.StatusPaused)
	for _, body := range []string{busSwap, `{"op":"deposit","shares":"1"}`, `{"op":"withdraw","shares":"1","tokens":["EUR"]}`, `{"op":"withdraw","amounts":{"EUR":"1"}}`} {
		m.refused("op.road.ann", body, messages.ErrPaused)
	}
	busEqual(t, "a proportional withdrawal", m.do("road", "ann", `{"op":"withdraw","shares":"1"}`).Amounts.String(), "EUR=-40 FREIGHT=-60")
	m.do("road", "ann", `{"op":"transfer","to":"bob","shares":"1"}`)
	m.do("road", "ann", `{"op":"redeem","amounts":{"FREIGHT":"1"}}`)
	busAnswer[messages.WorkflowReceipt](m, "workflow.ann", `{"carry":[{"from":"road","to":"rail","amounts":{"EUR":"1"}}]}`)

	m.do("road", "authority", `{"op":"resume"}`)
	m.restart()
	busEqual(t, "the new fee", m.do("road", "ann", busSwap).Fees.String(), "EUR=0.1")
	m.audit()
}

func TestBusOwnersBearAWriteDownProRata(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	m.refused("op.road.haulier", `{"op":"adjust","amounts":{"FREIGHT":"-60000"}}`, messages.ErrInsufficientReserve)
	m.do("road", "haulier", `{"op":"adjust","amounts":{"FREIGHT":"-30000"},"ref":"storm"}`)
	m.restart()
	ann := m.account("road", "ann")
	busEqual(t, "shares", ann.Shares.String(), "400")
	busEqual(t, "position", ann.Position.Amounts.String(), "EUR=16000 FREIGHT=12000")
	busEqual(t, "value", ann.Position.Value, "40000")
	busEqual(t, "price", m.state("road").Tokens[0].Price, "2")
	m.audit()
}

func TestBusRefusalsGiveTheMostThatWouldPass(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	unit := messages.MustAmount("1e-18")
	for _, body := range []string{
		`{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1e6"}`,
		`{"op":"deposit","shares":"1e6"}`,
		`{"op":"swap","sell":"FREIGHT","buy":"EUR","amount_out":"1e6"}`,
		`{"op":"withdraw","amounts":{"EUR":"1e6"}}`,
	} {
		m.do("road", "bank", `{"op":"issue","to":"ann","amounts":{"EUR":"1000"}}`)
		var refusal messages.Refusal
		if err := json.Unmarshal(m.ask("op.road.ann", body).Data, &refusal); err != nil || refusal.Error == nil || refusal.Error.Largest == nil {
			t.Fatalf("%s: got %+v, %v", body, refusal.Error, err)
		}
		largest := string(codec.JSON(refusal.Error.Largest))
		size := *cmp.Or(refusal.Error.Largest.AmountIn, refusal.Error.Largest.AmountOut, refusal.Error.Largest.Shares, new(refusal.Error.Largest.Amounts["EUR"]))
		m.refused("op.road.ann", strings.Replace(largest, size.String(), size.Add(unit).String(), 1), messages.ErrInsufficientFunds, size.String())
		m.restart()
		m.do("road", "ann", largest)
	}
	m.audit()
}

func TestBusSettlesAHundredThousandOwnersToTheLastUnit(t *testing.T) {
	t.Parallel()
	const owners = 100_000
	file := markettest.Parse(t, busTwoPools)
	road := &file.Pools[0]
	supply := messages.MustAmount("1000")
	for i := range owners {
		shares := messages.AmountOfUnits(big.NewInt(int64(1 + i*i*7919%1_000_000_007)))
		road.Shares[fmt.Sprint("owner", i)], supply = shares, supply.Add(shares)
	}
	m := &busMarket{Market: markettest.Start(t, file), t: t}
	m.nc = m.Dial()
	receipt := m.do("road", "authority", `{"op":"settle"}`)
	busEqual(t, "the totals", receipt.Amounts.String(), "EUR=-40000 FREIGHT=-60000")
	busEqual(t, "the shares", receipt.Shares, supply.Neg())
	m.restart()

	state := m.state("road")
	if state.Status != messages.StatusClosed || !state.Shares.IsZero() || !state.Tokens[0].Reserve.IsZero() {
		t.Errorf("the pool is %+v, want it closed and empty", state)
	}
	for i := 0; i < owners; i += 997 {
		name := fmt.Sprint("owner", i)
		part := new(big.Rat).SetFrac(road.Shares[name].Units(), supply.Units())
		account, reserve := m.account("road", name), messages.MustAmount("60000")
		if got := account.Balances["FREIGHT"]; got.Cmp(reserve.MulDown(part)) < 0 || got.Cmp(reserve.MulUp(part)) > 0 || !account.Shares.IsZero() {
			t.Fatalf("%s has %s FREIGHT and %s shares, want %s and none", name, got, account.Shares, reserve.MulDown(part))
		}
	}
	m.refused("op.road.ann", busSwap, messages.ErrClosed)
	m.refused("op.road.authority", `{"op":"resume"}`, messages.ErrClosed)
	m.refused("op.road.bank", `{"op":"issue","amounts":{"EUR":"1"}}`, messages.ErrClosed)
	m.do("road", "ann", `{"op":"redeem","amounts":{"FREIGHT":"6000"}}`)
	// The audit adds up every account, and so proves that no unit went missing.
	m.audit()
}

func TestBusMigratesToNewWeightsWithoutCreatingTokens(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	m.do("road", "authority", `{"op":"settle"}`)
	m.Options.File = markettest.Parse(t, busTwoPools+`
  road2:
    tokens: [{token: FREIGHT, weight: 50%}, {token: EUR, weight: 50%}]`)
	m.restart()
	busEqual(t, "status", m.state("road2").Status, messages.StatusEmpty)
	m.refused("op.road2.ann", busSwap, messages.ErrInsufficientReserve)

	for _, c := range []struct{ account, amounts, shares string }{
		{account: "haulier", amounts: `{"FREIGHT":"36000","EUR":"16000"}`, shares: "24000"},
		{account: "ann", amounts: `{"FREIGHT":"18000","EUR":"8000"}`, shares: "12000"},
	} {
		legs := busAnswer[messages.WorkflowReceipt](m, "workflow."+c.account, fmt.Sprintf(
			`{"legs":[{"pool":"road2","op":"deposit","amounts":%[1]s}],"carry":[{"from":"road","to":"road2","amounts":%[1]s}]}`, c.amounts)).Legs
		busEqual(t, c.account+"'s shares", legs[0].Shares.String(), c.shares)
		m.restart()
	}
	busEqual(t, "status", m.state("road2").Status, messages.StatusOpen)
	busEqual(t, "what the haulier left behind", m.account("road", "haulier").Balances.String(), "EUR=8000")
	m.audit()
}
