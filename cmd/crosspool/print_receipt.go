package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// factList is a list of labelled lines that leaves out the empty ones.
type factList struct{ *textTable }

func newFactList() factList { return factList{newTextTable("", "")} }

func (f factList) add(label, text string) {
	if text != "" {
		f.textTable.add(label, text)
	}
}

// receiptFacts describes a receipt or a quote from the side of who asked for it.
func receiptFacts(r *messages.Receipt) factList {
	facts := newFactList()
	given, got := sidesOf(r.Change(r.Account))
	switch {
	case r.DryRun:
		facts.add("give", given)
		facts.add("get", got)
	case r.Op == messages.OpIssue:
		facts.add("issued", listAmounts(r.Amounts, shortAmount))
	case r.Op == messages.OpAdjust:
		facts.add("reserves", listAmounts(r.Amounts, signedAmount))
	case r.Op == messages.OpSettle:
		facts.add("refunded", listAmounts(r.Amounts, func(a messages.Amount) string { return shortAmount(a.Abs()) }))
	default:
		facts.add("gave", given)
		facts.add("got", got)
	}
	facts.add("to", r.To)
	facts.add("ref", r.Ref)
	facts.add("fee included", listAmounts(r.Fees, shortAmount))
	if r.PriceImpact != "" {
		facts.add("price impact", impactText(r.PriceImpact))
	}
	return facts
}

// addSteps shows a liquidity operation as the trade it hides and the rest.
func (f factList) addSteps(quote *messages.Receipt) {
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
		f.add(label, cmp.Or(given, "nothing")+" for "+cmp.Or(got, "nothing"))
	}
}

func printReceipt(w io.Writer, r *messages.Receipt) {
	fmt.Fprintf(w, "Done: %s in %s as %s (seq %d, id %s)\n", r.Op, r.Pool, r.Account, r.Seq, printable(r.ID))
	receiptFacts(r).print(w, "  ")
}

func printQuote(w io.Writer, quote *messages.Receipt, op *messages.Operation) {
	fmt.Fprintf(w, "Dry run: %s in %s, funds aside\n", quote.Op, quote.Pool)
	facts := receiptFacts(quote)
	facts.add("limit", limitText(op))
	facts.addSteps(quote)
	facts.print(w, "  ")
}

// limitText is empty for an operation with no limit.
func limitText(op *messages.Operation) string {
	switch {
	case op.MinOut != nil:
		return "at least " + shortAmount(*op.MinOut) + " " + op.Buy
	case op.MaxIn != nil:
		return "at most " + shortAmount(*op.MaxIn) + " " + op.Sell
	case op.MinShares != nil && op.MinShares.Sign() < 0:
		return "burn at most " + shortAmount(op.MinShares.Neg()) + " shares"
	case op.MinShares != nil:
		return "at least " + shortAmount(*op.MinShares) + " shares"
	case op.MaxShares != nil:
		return "at most " + shortAmount(*op.MaxShares) + " shares"
	case op.MinAmounts != nil:
		return "at least " + listAmounts(op.MinAmounts, shortAmount)
	case op.MaxAmounts != nil:
		return "at most " + listAmounts(op.MaxAmounts, shortAmount)
	}
	return ""
}

// printLegs shows each leg's own trade, and then the carries.
func printLegs(w io.Writer, legs []messages.Receipt, carries []messages.Carry) {
	table := newTextTable("POOL", "LEG", "GIVE", "GET", "FEE")
	for _, leg := range legs {
		leg.Carried = nil
		given, got := sidesOf(leg.Change(leg.Account))
		table.add(leg.Pool, string(leg.Op), given, got, listAmounts(leg.Fees, shortAmount))
	}
	table.print(w, "  ")
	for _, carry := range carries {
		fmt.Fprintf(w, "  carry %s from %s to %s\n", listAmounts(carry.Amounts, shortAmount), carry.From, carry.To)
	}
}

func printPlan(w io.Writer, plan *messages.Plan) {
	fmt.Fprintf(w, "Plan: price impact %s, fees %s\n", impactText(plan.PriceImpact), cmp.Or(listAmounts(plan.Fees, shortAmount), "none"))
	printLegs(w, plan.Quotes, plan.Workflow.Carry)
	fmt.Fprintln(w)
	table := newTextTable("POOL", "YOUR BALANCE", "#EXPECTED", "#AT WORST")
	for _, pool := range plan.Workflow.Pools() {
		expected, worst := assetsOf(plan.Expected[pool]), assetsOf(plan.Worst[pool])
		all := maps.Clone(expected)
		maps.Copy(all, worst)
		for _, asset := range all.Tokens() {
			table.add(pool, asset, signedAmount(expected[asset]), signedAmount(worst[asset]))
		}
	}
	table.print(w, "  ")
}

func printWorkflowReceipt(w io.Writer, done *messages.WorkflowReceipt) {
	fmt.Fprintf(w, "Done: workflow (id %s)\n", printable(done.ID))
	printChanges(w, done)
}

// printChanges shows what a workflow did to the account's balances, and where.
func printChanges(w io.Writer, done *messages.WorkflowReceipt) {
	table := newTextTable("POOL", "YOUR BALANCE", "#CHANGE")
	for _, r := range slices.Concat(done.Legs, done.Carries) {
		change := assetsOf(r.Change(r.Account))
		for _, asset := range change.Tokens() {
			table.add(r.Pool, asset, signedAmount(change[asset]))
		}
	}
	table.print(w, "  ")
}
