package planner_test

import (
	"fmt"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/messages"
)

// This is the example in docs/planning.md.
func ExamplePlan() {
	pools := []messages.State{
		pool("charging", "0", "CHARGE=1000", "EUR=1000"),
		pool("network", "0", "SLICE=1000", "EUR=1000"),
	}
	plan, err := planner.Plan(now, pools, messages.Intent{Op: messages.OpSwap, Sell: "CHARGE", Buy: "SLICE", AmountIn: new(amount("100"))})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, name := range plan.Workflow.Pools() {
		fmt.Printf("%s: expected %s, worst %s\n", name, plan.Expected[name].Amounts, plan.Worst[name].Amounts)
	}
	fmt.Println("carry:", plan.Workflow.Carry[0].Amounts)
	// Output:
	// charging: expected CHARGE=-100 EUR=0.068181818181818181, worst CHARGE=-100
	// network: expected SLICE=83.276038085713690438, worst SLICE=82.916666666666666666
	// carry: EUR=90.840909090909090909
}
