package mcp

import (
	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/gateway/repeat"
	"github.com/crosspool/crosspool/messages"
)

// operate books or cancels.
func operate(k *call) ([]byte, error) {
	var op messages.Operation
	calendar, err := k.decodeFor("calendar", &op)
	if err != nil {
		return nil, err
	}
	return encoded(k.client.Do(k.step(), calendar, op, client.WithID(k.id)))
}

// planned swaps or moves. It is a workflow even within one pool: operations keep their
// ids apart, so a repeat that chose otherwise would be executed again.
func planned(k *call) ([]byte, error) {
	var intent messages.Intent
	if err := k.decode(&intent); err != nil {
		return nil, err
	}
	if name := missingLimit(&intent); name != "" {
		return nil, messages.ErrBadRequest.Errorf("%s: must be given, and above 0; take this limit from a plan", name)
	}
	request := repeat.Request{Client: k.client, ID: k.id, Intent: repeat.Intent(string(codec.JSON(&intent))), Step: k.step}
	pools := []string{intent.From}
	if first, err := request.Workflow(pools); first != nil || err != nil {
		return encoded(first, err)
	}
	plan, err := k.client.Plan(k.step(), intent)
	if err != nil {
		return encoded(request.WorkflowAfter(err, pools))
	}
	plan.Workflow.ID, plan.Workflow.Intent = request.ID, request.Intent
	return encoded(k.client.Workflow(k.step(), plan.Workflow))
}

// missingLimit names a side of the trade that is neither fixed nor bounded, if there is one.
func missingLimit(intent *messages.Intent) string {
	for _, limit := range []struct {
		name   string
		needed bool
		amount *messages.Amount
	}{
		{name: "min_out", needed: intent.AmountIn != nil, amount: intent.MinOut},
		{name: "max_in", needed: intent.AmountOut != nil, amount: intent.MaxIn},
		{name: "min_shares", needed: intent.Op == messages.OpMove, amount: intent.MinShares},
		{name: "max_shares", needed: intent.Amounts != nil, amount: intent.MaxShares},
	} {
		if limit.needed && (limit.amount == nil || limit.amount.Sign() <= 0) {
			return limit.name
		}
	}
	return ""
}
