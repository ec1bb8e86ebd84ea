package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

// executePlan plans a normalized intent, shows the plan and executes it.
func (s *session) executePlan(intent messages.Intent, shares *sharesFlag) error {
	if err := s.dial(); err != nil {
		return err
	}
	asked := intentText(s, intent, shares)
	if s.idGiven {
		// A second plan might fail, or take another route than the first did.
		if found, err := s.recallWorkflow(intent.From, asked); found || err != nil {
			return err
		}
	}
	plan, err := s.plan(intent, shares)
	if err != nil && s.idGiven && !errors.Is(err, messages.ErrUnavailable) {
		return s.planFailed(intent.From, asked, err)
	}
	if err != nil {
		return err
	}
	if s.dryRun {
		show(s, plan, func(w io.Writer) {
			printPlan(w, plan)
			fmt.Fprintln(w, "\nDry run: nothing was executed.")
		})
		return nil
	}
	if !s.json {
		printPlan(s.out, plan)
		fmt.Fprintln(s.out)
	}
	plan.Workflow.ID, plan.Workflow.Intent = s.id, asked
	return s.sendWorkflow(plan.Workflow)
}

func (s *session) plan(intent messages.Intent, shares *sharesFlag) (*messages.Plan, error) {
	if err := shares.resolve(s, intent.From); err != nil {
		return nil, err
	}
	intent.Slippage = &s.slippage
	return s.client.Plan(s.step(), intent)
}

// planFailed returns the failure only if no earlier run with the same id can
// still be under way, or have ended in the meantime.
func (s *session) planFailed(from, intent string, failure error) error {
	account, err := s.client.Account(s.step(), from)
	if err != nil {
		return err
	}
	if found, err := s.recallWorkflow(from, intent); found || err != nil {
		return err
	}
	if len(account.Held) == 0 && account.HeldShares.IsZero() {
		return failure
	}
	reason := fmt.Sprintf("a workflow of %s is under way in %s, and a new plan fails: %v", s.account, from, failure)
	return &client.OutcomeUnknownError{ID: s.id, Code: messages.ErrPending, Reason: reason}
}

func (s *session) sendWorkflow(workflow messages.Workflow) error {
	done, err := s.client.Workflow(s.step(), workflow)
	if err == nil {
		show(s, done, func(w io.Writer) { printWorkflowReceipt(w, done) })
	}
	return err
}

// recallWorkflow gets the first answer, or id_conflict, if a workflow with the
// session's id was executed in the pool that the intent starts from.
func (s *session) recallWorkflow(from, intent string) (found bool, err error) {
	first, err := s.lookUp(from, true)
	if first == nil {
		return false, err
	}
	return true, s.sendWorkflow(messages.Workflow{
		ID: s.id, Intent: intent, Deadline: longAgo, Legs: []messages.Leg{{Pool: from, Operation: standIn()}},
	})
}
