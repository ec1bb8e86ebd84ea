package command

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// FactList is a list of labelled lines that leaves out the empty ones.
type FactList struct{ *Table }

func newFactList() FactList { return FactList{NewTable("", "")} }

// Add appends a line, unless its text is empty.
func (f FactList) Add(label, text string) {
	if text != "" {
		f.Table.Add(label, text)
	}
}

// ReceiptFacts describes a receipt or a quote from the side of who asked for it.
func ReceiptFacts(r *messages.Receipt) FactList {
	facts := newFactList()
	given, got := sidesOf(ownChange(*r))
	facts.Add("for", r.For)
	switch {
	case r.DryRun:
		facts.Add("give", given)
		facts.Add("get", got)
	case r.Op == messages.OpTransfer && r.Booking != 0:
		facts.Add("gave", fmt.Sprint("booking ", r.Booking))
	case r.Op == messages.OpIssue:
		facts.Add("issued", ListAmounts(r.Amounts, ShortAmount))
	case r.Op == messages.OpAdjust:
		facts.Add("reserves", ListAmounts(r.Amounts, SignedAmount))
	case r.Op == messages.OpSettle:
		facts.Add("refunded", ListAmounts(r.Amounts, func(a messages.Amount) string { return ShortAmount(a.Abs()) }))
	default:
		facts.Add("gave", given)
		facts.Add("got", got)
	}
	facts.Add("to", r.To)
	facts.Add("ref", r.Ref)
	facts.Add("fee included", ListAmounts(r.Fees, ShortAmount))
	facts.Add("overrun", UnlessZero(r.Overrun))
	facts.Add("left unpaid", UnlessZero(r.Unpaid))
	if r.PriceImpact != "" {
		facts.Add("price impact", impactText(r.PriceImpact))
	}
	return facts
}

// ownChange is what an operation itself cost or brought the account that paid for it.
func ownChange(r messages.Receipt) messages.Holdings {
	r.Carried, r.Takings = nil, nil
	return r.Change(cmp.Or(r.For, r.Account))
}

// AddSteps shows a liquidity operation as the trade it hides and the rest.
func (f FactList) AddSteps(quote *messages.Receipt) {
	if quote.Op == messages.OpSwap {
		return
	}
	for _, step := range quote.Steps {
		part := messages.Receipt{Op: quote.Op, Amounts: step.Amounts, Shares: step.Shares}
		given, got := sidesOf(part.Change(""))
		label := "proportional part"
		if step.Kind == amm.StepTrade {
			label = "hidden trade"
		}
		f.Add(label, cmp.Or(given, "nothing")+" for "+cmp.Or(got, "nothing"))
	}
}

func printReceipt(w io.Writer, r *messages.Receipt) {
	fmt.Fprintf(w, "Done: %s in %s as %s (seq %d, id %s)\n", r.Op, r.Pool, r.Account, r.Seq, Printable(r.ID))
	ReceiptFacts(r).Print(w, "  ")
}

func printQuote(w io.Writer, quote *messages.Receipt, op *messages.Operation) {
	fmt.Fprintf(w, "Dry run: %s in %s, funds aside\n", quote.Op, quote.Pool)
	facts := ReceiptFacts(quote)
	facts.Add("limit", LimitText(op))
	facts.AddSteps(quote)
	facts.Print(w, "  ")
}

// LimitText is empty for an operation with no limit.
func LimitText(op *messages.Operation) string {
	switch {
	case op.MinOut != nil:
		return "at least " + ShortAmount(*op.MinOut) + " " + op.Buy
	case op.MaxIn != nil:
		return "at most " + ShortAmount(*op.MaxIn) + " " + op.Sell
	case op.MinShares != nil && op.MinShares.Sign() < 0:
		return "burn at most " + ShortAmount(op.MinShares.Neg()) + " shares"
	case op.MinShares != nil:
		return "at least " + ShortAmount(*op.MinShares) + " shares"
	case op.MaxShares != nil:
		return "at most " + ShortAmount(*op.MaxShares) + " shares"
	case op.MaxCost != nil:
		return "a cost of at most " + ShortAmount(*op.MaxCost)
	case op.MinAmounts != nil:
		return "at least " + ListAmounts(op.MinAmounts, ShortAmount)
	case op.MaxAmounts != nil:
		return "at most " + ListAmounts(op.MaxAmounts, ShortAmount)
	}
	return ""
}

// PrintLegs shows each leg's own trade, and then the carries.
func PrintLegs(w io.Writer, legs []messages.Receipt, carries []messages.Carry) {
	table := NewTable("POOL", "LEG", "GIVE", "GET", "FEE")
	for _, leg := range legs {
		given, got := sidesOf(ownChange(leg))
		table.Add(leg.Pool, string(leg.Op), given, got, ListAmounts(leg.Fees, ShortAmount))
	}
	table.Print(w, "  ")
	for _, carry := range carries {
		fmt.Fprintf(w, "  carry %s from %s to %s\n", ListAmounts(carry.Amounts, ShortAmount), carry.From, carry.To)
	}
}

// printPlan heads the plan of an arbitrage with its gain in a token, and any other with its impact.
func printPlan(w io.Writer, plan *messages.Plan, gained string) {
	outcome := "price impact " + impactText(plan.PriceImpact)
	if plan.PriceImpact == "" && len(plan.Quotes) == 1 {
		outcome = string(plan.Quotes[0].Op) // a booking has no price impact
	}
	if gained != "" {
		var gain messages.Amount
		for _, change := range plan.Expected {
			gain = gain.Add(change.Amounts[gained])
		}
		outcome = "gain " + ShortAmount(gain) + " " + gained
	}
	fmt.Fprintf(w, "Plan: %s, fees %s\n", outcome, cmp.Or(ListAmounts(plan.Fees, ShortAmount), "none"))
	PrintLegs(w, plan.Quotes, plan.Workflow.Carry)
	for _, obstacle := range plan.Skipped {
		fmt.Fprintf(w, "  skipped: %s\n", Printable(obstacle.Message))
	}
	for _, obstacle := range plan.Capped {
		fmt.Fprintf(w, "  capped: %s\n", Printable(obstacle.Message))
	}
	fmt.Fprintln(w)
	table := NewTable("POOL", "YOUR BALANCE", "#EXPECTED", "#AT WORST")
	for _, pool := range plan.Workflow.Pools() {
		expected, worst := AssetsOf(plan.Expected[pool]), AssetsOf(plan.Worst[pool])
		all := maps.Clone(expected)
		maps.Copy(all, worst)
		for _, asset := range all.Tokens() {
			table.Add(pool, asset, SignedAmount(expected[asset]), SignedAmount(worst[asset]))
		}
	}
	table.Print(w, "  ")
}

func printWorkflowReceipt(w io.Writer, done *messages.WorkflowReceipt) {
	fmt.Fprintf(w, "Done: workflow (id %s)\n", Printable(done.ID))
	printChanges(w, done)
}

// printChanges shows what a workflow did to the account's balances, and where.
func printChanges(w io.Writer, done *messages.WorkflowReceipt) {
	table := NewTable("POOL", "YOUR BALANCE", "#CHANGE")
	for _, r := range slices.Concat(done.Legs, done.Carries) {
		change := AssetsOf(r.Change(r.Account))
		for _, asset := range change.Tokens() {
			table.Add(r.Pool, asset, SignedAmount(change[asset]))
		}
	}
	table.Print(w, "  ")
}
