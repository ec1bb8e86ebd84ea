package e2e

import (
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

const busMove = `{"id":"w1",
 "legs":[{"pool":"road","op":"withdraw","amounts":{"FREIGHT":"100"},"max_shares":"2"},
         {"pool":"rail","op":"deposit","amounts":{"FREIGHT":"100","PATH":"10"},"min_shares":"6"}],
 "carry":[{"from":"road","to":"rail","amounts":{"FREIGHT":"100"}}]}`

func TestBusWorkflowGivesWhatWasQuotedOnce(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	burnt := busAnswer[messages.Receipt](m, "quote.road", `{"op":"withdraw","amounts":{"FREIGHT":"100"}}`).Shares
	minted := busAnswer[messages.Receipt](m, "quote.rail", `{"op":"deposit","amounts":{"FREIGHT":"100","PATH":"10"}}`).Shares

	legs := busAnswer[messages.WorkflowReceipt](m, "workflow.ann", busMove).Legs
	if len(legs) != 2 || legs[0].Shares.Cmp(burnt) != 0 || legs[1].Shares.Cmp(minted) != 0 {
		t.Fatalf("the legs are %+v, want %s and %s shares", legs, burnt, minted)
	}
	busEqual(t, "free in road", m.account("road", "ann").Balances.String(), "EUR=5000 FREIGHT=5000")
	busEqual(t, "free in rail", m.account("rail", "ann").Balances.String(), "PATH=90")

	first, books := string(m.ask("workflow.ann", busMove).Data), m.books("ann")
	m.restart()
	busEqual(t, "the repeat", string(m.ask("workflow.ann", busMove).Data), first)
	m.refused("workflow.ann", strings.Replace(busMove, `"10"`, `"11"`, 1), messages.ErrIDConflict)
	busEqual(t, "the books", m.books("ann"), books)
	m.audit()
}

func TestBusRefusedWorkflowChangesNothing(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	before := m.books("ann")
	for _, c := range []struct {
		id, from, to string
		code         messages.Code
		pool         string
	}{
		{"limit", `"min_shares":"6"`, `"min_shares":"7"`, messages.ErrLimitExceeded, "rail"},
		{"funds", `"PATH":"10"`, `"PATH":"101"`, messages.ErrInsufficientFunds, "rail"},
		{"carry", `"amounts":{"FREIGHT":"100"}}]`, `"amounts":{"FREIGHT":"5101"}}]`, messages.ErrInsufficientFunds, "road"},
		{"token", `"amounts":{"FREIGHT":"100"}}]`, `"amounts":{"FREIGHT":"100","PATH":"1"}}]`, messages.ErrUnknownToken, "road"},
		{"pool", `"to":"rail"`, `"to":"air"`, messages.ErrUnknownPool, "air"},
	} {
		body := strings.NewReplacer("w1", c.id, c.from, c.to).Replace(busMove)
		first := m.refused("workflow.ann", body, c.code, c.pool)
		busEqual(t, "the pool named", first.Pool, c.pool)
		busEqual(t, "the repeat", string(codec.JSON(new(m.refused("workflow.ann", body, c.code)))), string(codec.JSON(&first)))
	}
	m.refused("workflow.ann", strings.Replace(busMove, `"w1",`, `"late","deadline":"2020-01-01T00:00:00Z",`, 1), messages.ErrExpired)
	busEqual(t, "the books", m.books("ann"), before)
	m.audit()
}

func TestBusCycleThatPaysForItselfNeedsNoFunds(t *testing.T) {
	t.Parallel()
	m := busStart(t, busTwoPools)
	// FREIGHT costs 1 EUR on the road and fetches 1.2 on rail.
	receipt := busAnswer[messages.WorkflowReceipt](m, "workflow.newcomer", `{
	 "legs":[{"pool":"road","op":"swap","sell":"EUR","buy":"FREIGHT","amount_out":"100"},
	         {"pool":"rail","op":"swap","sell":"FREIGHT","buy":"EUR","amount_in":"100"}],
	 "carry":[{"from":"road","to":"rail","amounts":{"FREIGHT":"100"}},{"from":"rail","to":"road","amounts":{"EUR":"102"}}]}`)
	profit := receipt.Legs[0].Amounts["EUR"].Add(receipt.Legs[1].Amounts["EUR"]).Neg()
	kept := m.account("road", "newcomer").Balances["EUR"].Add(m.account("rail", "newcomer").Balances["EUR"])
	if receipt.ID == "" || profit.Sign() <= 0 || kept.Cmp(profit) != 0 {
		t.Errorf("workflow %q made %s EUR, and the account has %s", receipt.ID, profit, kept)
	}
	m.audit()
}
