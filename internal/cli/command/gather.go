package command

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// AddGatherFlag gives a command --gather.
func AddGatherFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("gather", false, "bring what you lack from your other pools and calendars, all or nothing")
}

func (s *Session) gathers() bool {
	given, _ := s.Cmd.Flags().GetBool("gather") // false for a command that has no such flag
	return given
}

// gather adds to a plan the carries that meet the needs. It is enough if the account
// has what the plan expects to spend.
func (s *Session) gather(plan *messages.Plan, needs portfolio.Needs) error {
	funds, err := s.View().Balances(s.Cmd.Context())
	if err != nil {
		return err
	}
	s.WarnAway(funds.Away)
	if err := funds.CheckCovers(portfolio.NeedsOf(plan.Expected)); err != nil {
		return err
	}
	carries := funds.Gather(needs)
	plan.Workflow.Carry = append(plan.Workflow.Carry, carries...)
	addCarries(plan.Expected, carries)
	addCarries(plan.Worst, carries)
	return nil
}

func addCarries(changes map[string]messages.Holdings, carries []messages.Carry) {
	add := func(pool, token string, amount messages.Amount) {
		if changes[pool].Amounts == nil {
			changes[pool] = messages.Holdings{Amounts: messages.Amounts{}, Shares: changes[pool].Shares}
		}
		changes[pool].Amounts.Add(token, amount)
	}
	for _, carry := range carries {
		for token, amount := range carry.Amounts {
			add(carry.From, token, amount.Neg())
			add(carry.To, token, amount)
		}
	}
}

// executeGathering sends the order as a workflow's one leg. It does so even if there is
// nothing to gather: operations and workflows keep their ids apart, so a repeat that
// chose otherwise would be executed again.
func (o *Order) executeGathering(s *Session) error {
	if o.Op.For != "" {
		return Usagef("--gather brings your own funds, and with --for another account pays")
	}
	asked := o.intent(s)
	if s.IDGiven {
		first, err := o.recallGathering(s, asked)
		if first != nil || err != nil {
			return s.showWorkflow(first, err)
		}
	}
	plan, err := o.planGathering(s)
	if err != nil {
		return s.previewFailedAnywhere(asked, err)
	}
	s.showPlan(plan, "")
	if err := s.confirmTrade(&plan.Quotes[0]); err != nil || s.DryRun {
		return err
	}
	plan.Workflow.ID, plan.Workflow.Intent = s.ID, asked
	return s.SendWorkflow(plan.Workflow)
}

// recallGathering returns the first answer to the session's id, if it has one.
func (o *Order) recallGathering(s *Session, asked string) (*messages.WorkflowReceipt, error) {
	earlier, err := s.Client.History(s.Step(), o.Pool, messages.HistoryRequest{ID: s.ID})
	if err != nil || len(earlier.Receipts) == 0 {
		return nil, err
	}
	if slices.ContainsFunc(earlier.Receipts, func(r messages.Receipt) bool { return r.Workflow }) {
		return s.repeating(asked).Workflow([]string{o.Pool})
	}
	return nil, messages.ErrIDConflict.Errorf("id: was used in %s for a %s without --gather", o.Pool, earlier.Receipts[0].Op)
}

func (o *Order) planGathering(s *Session) (*messages.Plan, error) {
	if err := o.fillIn(s); err != nil {
		return nil, err
	}
	leg := messages.Leg{Pool: o.Pool, Operation: o.Op}
	leg.ID, leg.Intent = "", ""
	quote, err := s.Client.Quote(s.Step(), o.Pool, leg.Operation)
	if err != nil {
		return nil, s.quoteFailed(err, o.Pool, &leg.Operation, nil)
	}
	if err := s.limit(&leg.Operation, quote, s.Slippage); err != nil {
		return nil, err
	}
	plan := &messages.Plan{
		OK: true, Workflow: messages.Workflow{Legs: []messages.Leg{leg}, Slippage: &s.Slippage},
		Quotes: []messages.Receipt{*quote}, Fees: quote.Fees, PriceImpact: quote.PriceImpact,
		Expected: map[string]messages.Holdings{o.Pool: ownChange(*quote)},
		Worst:    map[string]messages.Holdings{o.Pool: atLimit(&leg.Operation, quote)},
	}
	// A limit may be far looser than the slippage, and is no reason to bring that much.
	likely := leg.Operation
	client.WithinSlippage(quote, s.Slippage)(&likely)
	needs := portfolio.NeedsOf(plan.Worst)
	for token, change := range atLimit(&likely, quote).Amounts {
		if most, paid := needs[o.Pool][token]; paid {
			needs[o.Pool][token] = pricing.Min(most, change.Neg())
		}
	}
	err = s.gather(plan, needs)
	return plan, s.quoteFailed(err, o.Pool, &leg.Operation, nil)
}

// atLimit returns the change in the account's holdings if a quoted leg ends at its limit.
func atLimit(op *messages.Operation, quote *messages.Receipt) messages.Holdings {
	change := ownChange(*quote)
	switch {
	case op.MinOut != nil:
		change.Amounts[op.Buy] = *op.MinOut
	case op.MaxIn != nil:
		change.Amounts[op.Sell] = op.MaxIn.Neg()
	case op.MinShares != nil:
		change.Shares = *op.MinShares
	case op.MaxCost != nil:
		for money := range change.Amounts {
			change.Amounts[money] = op.MaxCost.Neg()
		}
	}
	for token, most := range op.MaxAmounts {
		change.Amounts[token] = most.Neg()
	}
	return change
}

// previewFailedAnywhere is previewFailed for a command that may draw on any pool or
// calendar, so that an earlier run may be holding the funds in any.
func (s *Session) previewFailedAnywhere(intent string, failure error) error {
	if !s.IDGiven || errors.Is(failure, messages.ErrUnavailable) {
		return failure
	}
	pools, _, err := s.PoolsNamed(nil)
	if err != nil {
		return err
	}
	return s.previewFailed(pools, intent, failure)
}
