// Package repeat finds the first answer to a request that is worked out afresh on each
// run, from a quote or a plan. A second run cannot simply send it again: prices have
// moved, so its plan may fail or take another route.
package repeat

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

// Request is one that an earlier run may have sent.
type Request struct {
	Client *client.Client
	// Intent stands for the content; see [Intent].
	ID, Intent string
	// Step returns the context for one call.
	Step func() context.Context
}

// Intent makes a text that says what was asked for short enough to send.
func Intent(text string) string {
	const longest = 512
	if len(text) > longest {
		return fmt.Sprintf("sha256 %x", sha256.Sum256([]byte(text)))
	}
	return text
}

// Workflow gets the first answer, or id_conflict, if a workflow with the id was executed
// in one of the pools. If none was, both results are nil.
func (r Request) Workflow(pools []string) (*messages.WorkflowReceipt, error) {
	for _, pool := range pools {
		found, err := r.executed(pool, true)
		if err != nil {
			return nil, err
		}
		if found {
			return r.Client.Workflow(r.Step(), messages.Workflow{
				ID: r.ID, Intent: r.Intent, Deadline: longAgo, Legs: []messages.Leg{{Pool: pool, Operation: standIn()}},
			})
		}
	}
	return nil, nil
}

// WorkflowAfter follows a failed plan. It returns the failure only if no earlier run can
// still be under way, or have ended in the meantime.
func (r Request) WorkflowAfter(failure error, pools []string) (*messages.WorkflowReceipt, error) {
	if errors.Is(failure, messages.ErrUnavailable) {
		return nil, failure
	}
	busy := ""
	for _, pool := range pools {
		account, err := r.Client.Account(r.Step(), pool)
		if err != nil {
			return nil, err
		}
		if len(account.Held) > 0 || !account.HeldShares.IsZero() {
			busy = pool
		}
	}
	if first, err := r.Workflow(pools); first != nil || err != nil {
		return first, err
	}
	if busy == "" {
		return nil, failure
	}
	reason := fmt.Sprintf("a workflow of %s is under way in %s, and a new plan fails: %v", r.Client.AccountName(), busy, failure)
	return nil, &client.OutcomeUnknownError{ID: r.ID, Code: messages.ErrPending, Reason: reason}
}

// OperationAfter follows a failed quote, whose cause may be that an earlier run succeeded.
// The pool then gives its first answer, or id_conflict.
func (r Request) OperationAfter(failure error, pool string) (*messages.Receipt, error) {
	found, err := r.executed(pool, false)
	switch {
	case errors.Is(err, messages.ErrUnavailable), errors.Is(err, messages.ErrOverloaded):
		return nil, err
	case !found:
		return nil, failure
	}
	op := standIn()
	op.ID, op.Intent, op.Deadline = r.ID, r.Intent, longAgo
	return r.Client.Do(r.Step(), pool, op)
}

// longAgo is the deadline of a request that only asks for an earlier answer.
var longAgo = time.Unix(0, 0)

// standIn returns a trade for a request whose intent stands for its content.
func standIn() messages.Operation {
	return messages.Operation{Op: messages.OpWithdraw, Shares: new(messages.MustAmount("1e-18"))}
}

// executed reports whether a pool has a receipt with the id, of a workflow or else of an operation.
func (r Request) executed(pool string, workflow bool) (bool, error) {
	history, err := r.Client.History(r.Step(), pool, messages.HistoryRequest{ID: r.ID})
	if err != nil {
		return false, err
	}
	for _, receipt := range history.Receipts {
		if receipt.Workflow == workflow {
			return true, nil
		}
	}
	return false, nil
}
