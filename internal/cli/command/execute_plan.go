package command

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/messages"
)

// AddPoolFlags gives a command --only and --avoid.
func AddPoolFlags(cmd *cobra.Command, only, avoid *[]string) {
	cmd.Flags().StringSliceVar(only, "only", nil, "trade only in these `POOLS`")
	cmd.Flags().StringSliceVar(avoid, "avoid", nil, "do not trade in these `POOLS`")
}

// ExecutePlan plans a normalized intent, shows the plan and executes it. Whatever
// the plan, its workflow must have a part in one of the pools.
func (s *Session) ExecutePlan(intent messages.Intent, shares *SharesFlag, pools ...string) error {
	if err := s.Dial(); err != nil {
		return err
	}
	asked := intentText(s, intent, shares)
	if s.IDGiven {
		// A second plan might fail, or take another route than the first did.
		first, err := s.repeating(asked).Workflow(pools)
		if first != nil || err != nil {
			return s.showWorkflow(first, err)
		}
	}
	intent.Slippage, intent.MaxImpact, intent.CarryAll = &s.Slippage, s.MaxImpact, shares != nil && shares.all
	plan, err := s.plan(intent, shares)
	switch {
	case err != nil && s.gathers():
		return s.previewFailedAnywhere(asked, s.planFailed(err, intent))
	case err != nil:
		return s.previewFailed(pools, asked, s.planFailed(err, intent))
	}
	s.showPlan(plan, intent.Token)
	if err := s.confirmImpact("this "+string(intent.Op), plan.PriceImpact); err != nil || s.DryRun {
		return err
	}
	err = s.sendPlan(plan, intent, asked)
	return s.locateFunds(s.planFailed(err, intent), func() portfolio.Needs { return portfolio.NeedsOf(plan.Expected) })
}

func (s *Session) plan(intent messages.Intent, shares *SharesFlag) (_ *messages.Plan, err error) {
	if intent.Op == messages.OpSwap {
		err = s.resolveSale(intent.From, intent.Sell, intent.AmountIn)
	} else {
		err = s.ResolveAll(intent.To, intent.Add)
	}
	if err == nil {
		err = shares.resolve(s, intent.From)
	}
	if err != nil {
		return nil, err
	}
	return s.fundedPlan(intent)
}

// fundedPlan asks for a plan, and with --gather adds the carries that pay for it.
func (s *Session) fundedPlan(intent messages.Intent) (*messages.Plan, error) {
	plan, err := s.Client.Plan(s.Step(), intent)
	if err == nil && s.gathers() {
		err = s.gather(plan, portfolio.NeedsOf(plan.Worst))
	}
	return plan, err
}

func (s *Session) showPlan(plan *messages.Plan, gained string) {
	switch {
	case s.DryRun:
		Show(s, plan, func(w io.Writer) {
			printPlan(w, plan, gained)
			fmt.Fprintln(w, "\nDry run: nothing was executed.")
		})
	case s.JSON:
		for _, obstacle := range slices.Concat(plan.Skipped, plan.Capped) {
			s.Notef("warning: %s", obstacle.Message)
		}
	default:
		printPlan(s.Out, plan, gained)
		fmt.Fprintln(s.Out)
	}
}

// maxWholeMoves is how often a move tries to leave nothing behind.
const maxWholeMoves = 3

// sendPlan executes a plan. Any trade in the old pool upsets a move that carries
// all, so that is planned again, to no worse a result. A refused id stays
// refused, so that needs an id that is the command's own.
func (s *Session) sendPlan(plan *messages.Plan, intent messages.Intent, asked string) error {
	for tries := 1; ; tries++ {
		plan.Workflow.ID, plan.Workflow.Intent = s.ID, asked
		err := s.SendWorkflow(plan.Workflow)
		refusal, _ := errors.AsType[*messages.Error](err)
		upset := refusal != nil && refusal.Code == messages.ErrLimitExceeded && refusal.Pool == intent.From
		if !upset || !intent.CarryAll || s.IDGiven {
			return err
		}
		s.Notef("prices in %s have moved; planning again", intent.From)
		kept := messages.Amounts{}
		maps.Copy(kept, intent.MinAmounts)
		maps.Copy(kept, plan.Worst[intent.From].Amounts)
		s.ID, intent.CarryAll = client.NewID(), tries < maxWholeMoves
		intent.MinShares, intent.MinAmounts = new(plan.Worst[intent.To].Shares), kept
		plan, err = s.fundedPlan(intent)
		if err != nil {
			return err
		}
	}
}

// previewFailed returns the failure only if no earlier run with the same id can
// still be under way, or have ended in the meantime.
func (s *Session) previewFailed(pools []string, intent string, failure error) error {
	if !s.IDGiven {
		return failure
	}
	first, err := s.repeating(intent).WorkflowAfter(failure, pools)
	return s.showWorkflow(first, err)
}

// ExecuteWorkflow checks the legs of a workflow that the user gave, and executes it.
func (s *Session) ExecuteWorkflow(workflow messages.Workflow) error {
	if s.MaxImpact != nil && workflow.Intent == "" {
		asked := workflow
		asked.ID = ""
		workflow.Intent = intentText(s, asked, nil)
	}
	_, err := s.CheckLegs(&workflow)
	switch {
	case err == nil:
		return s.SendWorkflow(workflow)
	case s.MaxImpact != nil:
		return s.previewFailed(workflow.Pools(), workflow.Intent, err)
	}
	return err
}

// SendWorkflow executes a workflow and shows its receipt.
func (s *Session) SendWorkflow(workflow messages.Workflow) error {
	done, err := s.Client.Workflow(s.Step(), workflow)
	return s.showWorkflow(done, err)
}

func (s *Session) showWorkflow(done *messages.WorkflowReceipt, err error) error {
	if err == nil {
		Show(s, done, func(w io.Writer) {
			printWorkflowReceipt(w, done)
			s.PrintSlotsOf(w, done.Legs...)
		})
	}
	return err
}
