package main

import (
	"fmt"
	"io"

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
	if err := shares.resolve(s, intent.From); err != nil {
		return err
	}
	intent.Slippage = &s.slippage
	plan, err := s.client.Plan(s.step(), intent)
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
