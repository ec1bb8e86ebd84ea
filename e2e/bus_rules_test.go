package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

const busNewPools = `
tokens: {FREIGHT: {issuer: haulier}, EUR: {issuer: bank}}
pools:
  fresh:
    fee: 10%
    governor: authority
    tokens: [{token: FREIGHT, weight: 50%}, {token: EUR, weight: 50%}]
    balances: {ann: {EUR: 50000, FREIGHT: 50000}, bob: {EUR: 50000, FREIGHT: 50000}}
  dust:
    tokens: [{token: FREIGHT, weight: 50%, reserve: 100}, {token: EUR, weight: 50%, reserve: 100}]
    shares: {ann: 0.000000001}
    balances: {ann: {EUR: 100}}
`

func TestBusAThinPoolCannotBeInflated(t *testing.T) {
	t.Parallel()
	m := busStart(t, busNewPools)
	m.refused("op.fresh.ann", `{"op":"deposit","amounts":{"FREIGHT":"1e-18","EUR":"1e-18"}}`, messages.ErrTooSmall, "0.000001")
	m.do("fresh", "ann", `{"op":"deposit","amounts":{"FREIGHT":"1e-6","EUR":"1e-6"}}`)
	for _, op := range []string{
		`"op":"withdraw","amounts":{"EUR":"1e-7"}`, `"op":"withdraw","shares":"1e-7","tokens":["EUR"]`, `"op":"rebalance","amounts":{"EUR":"-1e-7"}`,
	} {
		m.refused("op.fresh.ann", "{"+op+"}", messages.ErrInsufficientReserve, "would leave")
	}
	m.do("fresh", "ann", `{"op":"withdraw","shares":"0.000000999999999"}`)
	for op, code := range map[string]messages.Code{
		`"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1000"`: messages.ErrInsufficientReserve,
		`"op":"rebalance","amounts":{"EUR":"1000","FREIGHT":"1000"}`:  messages.ErrInsufficientReserve,
		`"op":"deposit","amounts":{"EUR":"1e-12"}`:                    messages.ErrTooSmall,
		`"op":"deposit","shares":"1e-18"`:                             messages.ErrTooSmall,
	} {
		m.refused("op.fresh.ann", "{"+op+"}", code, "0.000001")
		m.refused("quote.fresh", "{"+op+"}", code, "0.000001")
		m.refused("workflow.ann", `{"legs":[{"pool":"fresh",`+op+`}]}`, code, "0.000001")
	}
	m.refused("op.fresh.bank", `{"op":"adjust","amounts":{"EUR":"1000"}}`, messages.ErrInsufficientReserve, "0.000001")
	m.refused("plan", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1e-16","only":["fresh"]}`, messages.ErrNoRoute, "fresh has under 0.000001 shares")

	m.do("fresh", "bob", `{"op":"deposit","amounts":{"FREIGHT":"36000","EUR":"16000"}}`)
	if worth := m.account("fresh", "ann").Position.Value.Float64(); worth > 1e-12 {
		t.Errorf("the first depositor's shares are worth %g EUR", worth)
	}

	m.restart()
	m.refused("op.fresh.bob", `{"op":"withdraw","amounts":{"FREIGHT":"35999.9999999","EUR":"15999.9999999"}}`, messages.ErrInsufficientReserve, "would leave")
	m.do("dust", "ann", `{"op":"withdraw","amounts":{"EUR":"1"}}`)
	plan := busAnswer[messages.Plan](m, "plan", `{"op":"swap","from":"dust","sell":"EUR","buy":"FREIGHT","amount_in":"1","only":["dust"]}`)
	busAnswer[messages.WorkflowReceipt](m, "workflow.ann", string(codec.JSON(&plan.Workflow)))
	m.audit()
}

func TestBusResumeReopensAnEmptiedPool(t *testing.T) {
	t.Parallel()
	m := busStart(t, busNewPools)
	const deposit = `{"op":"deposit","amounts":{"FREIGHT":"4","EUR":"1"}}`
	m.do("fresh", "ann", deposit)
	m.do("fresh", "ann", `{"op":"withdraw","shares":"2"}`)
	m.refused("op.fresh.bob", deposit, messages.ErrClosed)
	m.refused("op.fresh.ann", `{"op":"resume"}`, messages.ErrNotPermitted)
	m.do("fresh", "authority", `{"op":"resume"}`)
	busEqual(t, "status", m.state("fresh").Status, messages.StatusEmpty)
	m.do("fresh", "bob", deposit)
	m.do("fresh", "authority", `{"op":"settle"}`)
	m.restart()
	m.refused("op.fresh.authority", `{"op":"resume"}`, messages.ErrClosed)
	m.audit()
}

func TestBusAWriteDownPassesAFloor(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	const swap = `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"}`
	m.do("road", "authority", `{"op":"set_locks","locks":[{"tokens":["FREIGHT"],"below":"59000"}]}`)
	m.do("road", "ann", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_out":"1000"}`)
	m.do("road", "haulier", `{"op":"adjust","amounts":{"FREIGHT":"-9000"}}`)
	busEqual(t, "40% of the rest", m.do("road", "haulier", `{"op":"adjust","percent":{"FREIGHT":"-40"}}`).Amounts.String(), "FREIGHT=-20000")
	m.refused("op.road.haulier", `{"op":"adjust","percent":{"EUR":"-40"}}`, messages.ErrNotPermitted)
	m.refused("op.road.haulier", `{"op":"adjust","percent":{"FREIGHT":"-100"}}`, messages.ErrInsufficientReserve)
	m.refused("op.road.haulier", `{"op":"adjust","percent":{"FREIGHT":"-1"},"amounts":{"freight":"1"}}`, messages.ErrBadRequest, "percent")

	m.do("road", "authority", `{"op":"pause"}`)
	if paused := m.refused("op.road.ann", swap, messages.ErrPaused, "floor of 59000"); strings.Contains(paused.Message, "still open") {
		t.Errorf("%q offers an exit that the floor forbids", paused.Message)
	}
	m.do("road", "authority", `{"op":"set_locks","locks":[{"tokens":["FREIGHT"],"below":"1"}]}`)
	m.refused("op.road.ann", swap, messages.ErrPaused, "still open, as far as its floors allow")
	m.audit()
}

func TestBusAFullBalanceCannotBlockASettlement(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	m.do("road", "authority", `{"op":"set_locks","locks":[{"tokens":["FREIGHT"],"below":"59000"}]}`)
	m.do("road", "bank", `{"op":"issue","to":"ann","amounts":{"EUR":"999999999999994999"}}`)
	m.do("road", "authority", `{"op":"settle"}`)
	busEqual(t, "the other owner's refund", m.account("road", "haulier").Balances.String(), "EUR=24000 FREIGHT=36000")
	m.restart()
	m.refused("op.road.bob", `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"1"}`, messages.ErrClosed)
	m.refused("op.road.authority", `{"op":"resume"}`, messages.ErrClosed)
	m.do("road", "ann", `{"op":"redeem","amounts":{"EUR":"1e17"}}`)
	busEqual(t, "the late refund", m.do("road", "ann", `{"op":"withdraw","shares":"400"}`).Amounts.String(), "EUR=-16000 FREIGHT=-24000")
	busEqual(t, "status", m.state("road").Status, messages.StatusClosed)
	m.audit()
}

func TestBusAnIssuerLearnsOfRedemptions(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools+`
calendars:
  depot: {owner: haulier, unit: kWh, money: EUR, slot: 1h, capacity: 25, price: {empty: 0.3, full: 1}, balances: {ann: {EUR: 10}}}
`)
	m.do("road", "ann", `{"op":"redeem","amounts":{"FREIGHT":"40","EUR":"1"},"ref":"trip 9"}`)
	m.do("road", "bob", `{"op":"redeem","amounts":{"EUR":"2"}}`)
	m.do("depot", "ann", `{"op":"redeem","amounts":{"EUR":"3"}}`)
	m.restart()
	m.do("road", "ann", `{"op":"redeem","amounts":{"FREIGHT":"5"}}`)
	for _, c := range []struct{ subject, body, want string }{
		{subject: "road.haulier", want: "ann FREIGHT=40 trip 9; ann FREIGHT=5 ; next 0, map[FREIGHT:64955]"},
		{subject: "road.bank", body: `{"limit":1}`, want: "ann EUR=1 trip 9; next 1, map[EUR:45097]"},
		{subject: "road.bank", body: `{"after":1}`, want: "bob EUR=2 ; next 0, map[EUR:45097]"},
		{subject: "depot.bank", want: "ann EUR=3 ; next 0, map[EUR:7]"},
		{subject: "road.ann", want: "next 0, map[]"},
	} {
		page, got := busAnswer[messages.Redemptions](m, "redemptions."+c.subject, c.body), ""
		for _, r := range page.Receipts {
			got += fmt.Sprintf("%s %s %s; ", r.Account, r.Amounts, r.Ref)
		}
		busEqual(t, c.subject+" "+c.body, got+fmt.Sprint("next ", page.Next, ", ", page.Outstanding), c.want)
	}
	m.refused("redemptions.road.bank", `{"limit":1001}`, messages.ErrBadRequest, "limit")
	m.audit()
}

func TestBusWorkflowsAndPlansSayWhatWouldPass(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	const workflow = `{"legs":[{"pool":"rail","op":"swap","sell":"EUR","buy":"FREIGHT","amount_in":"%s"}],
		"carry":[{"from":"road","to":"rail","amounts":{"EUR":"60"}},{"from":"rail","to":"road","amounts":{"FREIGHT":"45"}}]}`
	refusal := m.refused("workflow.bob", fmt.Sprintf(workflow, "500"), messages.ErrInsufficientFunds, "the most that would pass is 60 EUR in")
	busAnswer[messages.WorkflowReceipt](m, "workflow.bob", fmt.Sprintf(workflow, refusal.Largest.AmountIn))

	m.do("road", "authority", `{"op":"set_locks","locks":[{"tokens":["FREIGHT"],"below":"59900"}]}`)
	const route = `{"op":"swap","sell":"EUR","buy":"FREIGHT","amount_out":"%s","only":["road"]}`
	refusal = m.refused("plan", fmt.Sprintf(route, "5000"), messages.ErrNoRoute, "the most that would pass is 100 FREIGHT out")
	busAnswer[messages.Plan](m, "plan", fmt.Sprintf(route, refusal.Largest.AmountOut))
	m.refused("plan", `{"op":"move","from":"road","to":"rail","amounts":{"FREIGHT":"777"}}`, messages.ErrLocked, "the most that would pass is FREIGHT=100")
}
