package command

import (
	"errors"
	"fmt"
	"io"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

// ExecutePlan plans a normalized intent, shows the plan and executes it.
func (s *Session) ExecutePlan(intent messages.Intent, shares *SharesFlag) error {
	if err := s.Dial(); err != nil {
		return err
	}
	asked := intentText(s, intent, shares)
	if s.IDGiven {
		// A second plan might fail, or take another route than the first did.
		if found, err := s.recallWorkflow(intent.From, asked); found || err != nil {
			return err
		}
	}
	plan, err := s.plan(intent, shares)
	if err != nil && s.IDGiven && !errors.Is(err, messages.ErrUnavailable) {
		return s.planFailed(intent.From, asked, err)
	}
	if err != nil {
		return err
	}
	if s.DryRun {
		Show(s, plan, func(w io.Writer) {
			printPlan(w, plan)
			fmt.Fprintln(w, "\nDry run: nothing was executed.")
		})
		return nil
	}
	if !s.JSON {
		printPlan(s.Out, plan)
		fmt.Fprintln(s.Out)
	}
	plan.Workflow.ID, plan.Workflow.Intent = s.ID, asked
	return s.SendWorkflow(plan.Workflow)
}

func (s *Session) plan(intent messages.Intent, shares *SharesFlag) (*messages.Plan, error) {
	if err := shares.resolve(s, intent.From); err != nil {
		return nil, err
	}
	intent.Slippage = &s.Slippage
	return s.Client.Plan(s.Step(), intent)
}

// planFailed returns the failure only if no earlier run with the same id can
// still be under way, or have ended in the meantime.
func (s *Session) planFailed(from, intent string, failure error) error {
	account, err := s.Client.Account(s.Step(), from)
	if err != nil {
		return err
	}
	if found, err := s.recallWorkflow(from, intent); found || err != nil {
		return err
	}
	if len(account.Held) == 0 && account.HeldShares.IsZero() {
		return failure
	}
	reason := fmt.Sprintf("a workflow of %s is under way in %s, and a new plan fails: %v", s.Account, from, failure)
	return &client.OutcomeUnknownError{ID: s.ID, Code: messages.ErrPending, Reason: reason}
}

// SendWorkflow executes a workflow and shows its receipt.
func (s *Session) SendWorkflow(workflow messages.Workflow) error {
	done, err := s.Client.Workflow(s.Step(), workflow)
	if err == nil {
		Show(s, done, func(w io.Writer) { printWorkflowReceipt(w, done) })
	}
	return err
}

// recallWorkflow gets the first answer, or id_conflict, if a workflow with the
// session's id was executed in the pool that the intent starts from.
func (s *Session) recallWorkflow(from, intent string) (found bool, err error) {
	first, err := s.lookUp(from, true)
	if first == nil {
		return false, err
	}
	return true, s.SendWorkflow(messages.Workflow{
		ID: s.ID, Intent: intent, Deadline: longAgo, Legs: []messages.Leg{{Pool: from, Operation: standIn()}},
	})
}
