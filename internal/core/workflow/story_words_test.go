package workflow_test

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/messages"
)

// These word the messages as stories print them.

// attempt shows the number that a story's attempts have in place of a random UUID.
func attempt(id uuid.UUID) string { return fmt.Sprintf("attempt %d", id[0]) }

func ending(d *peer.Decision) string {
	switch {
	case d == nil:
		return "no decision"
	case d.Refusal != nil:
		return fmt.Sprintf("abort %s (%s)", d.Key.ID, blame(d.Refusal))
	}
	return fmt.Sprintf("commit %s %s", d.Key.ID, attempt(d.Attempt))
}

func blame(refusal *messages.Error) string {
	if refusal.Pool == "" {
		return string(refusal.Code)
	}
	return fmt.Sprintf("%s at %s", refusal.Code, refusal.Pool)
}

func requestText(r *peer.Request) string {
	switch {
	case r.Hold != nil:
		text := fmt.Sprintf("hold %s %s", r.Hold.Attempt.Key.ID, attempt(r.Hold.Attempt.UUID))
		if r.Hold.Wait {
			text += ", waiting if need be"
		}
		return text
	case r.Release != nil:
		return fmt.Sprintf("release %s %s", r.Release.Key.ID, attempt(r.Release.UUID))
	case r.Finish != nil:
		return "finish: " + ending(r.Finish)
	}
	var endings []string
	for i := range r.Sweep {
		endings = append(endings, ending(&r.Sweep[i]))
	}
	return "sweep: " + strings.Join(endings, "; ")
}

func replyText(r *peer.Reply) string {
	switch {
	case r.Held:
		return "held"
	case r.Busy:
		return "busy"
	case r.Late:
		return "late"
	case r.Refusal != nil:
		return "refused: " + string(r.Refusal.Code)
	case r.Receipt != nil:
		return fmt.Sprintf("ended: %s, at seq %d", ending(r.Decision), r.Receipt.Seq)
	case r.Decision != nil:
		return "ended: " + ending(r.Decision)
	}
	return "ok"
}

func answerText(out workflow.Output) string {
	if out.Refusal != nil {
		return fmt.Sprintf("%s is refused: %s", out.Refusal.ID, blame(out.Refusal.Error))
	}
	var receipt messages.WorkflowReceipt
	if err := json.Unmarshal(out.Receipt, &receipt); err != nil {
		return err.Error()
	}
	return receipt.ID + " is done"
}
