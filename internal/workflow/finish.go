package workflow

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/peer"
	"github.com/crosspool/crosspool/messages"
)

func (r *run) startFinishing(now time.Time, decision *peer.Decision, vouched uuid.UUID) {
	r.decision, r.vouched = decision, vouched
	r.enter(now, finishing, decision.Concerned())
	r.concludeIfDone()
}

// committed reports whether the decision commits what the caller asked for.
func (r *run) committed() bool { return r.decision.Refusal == nil && r.decision.Digest == r.digest }

func (r *run) askFinishes() {
	request := &peer.Request{Finish: r.decision, For: r.vouched}
	for i, pool := range r.pools {
		if r.replies[i] == nil {
			r.machine.emit(Output{Ref: r.ref(i), Pool: pool, Request: request})
		}
	}
}

func (r *run) finishReplied(now time.Time, place int, reply *peer.Reply) {
	applied := reply.Decision
	if applied == nil {
		return
	}
	// A record that was written after an earlier one was swept decides nothing:
	// the pools remember the earlier one, and it is the truth.
	differs := applied.Attempt != r.decision.Attempt
	matters := r.committed() || applied.Refusal == nil && applied.Digest == r.digest
	if differs && matters && !r.corrected {
		r.corrected = true
		r.startFinishing(now, applied, uuid.Nil)
		return
	}
	r.replies[place] = reply
	r.concludeIfDone()
}

// concludeIfDone waits for every receipt of a commit. For any other ending it
// waits only for the pools that may hold something and are known to answer, so
// that the caller finds its funds free again.
func (r *run) concludeIfDone() {
	for i, pool := range r.pools {
		awaited := slices.Contains(r.alive, pool) && !r.ranOutOn(pool)
		if r.committed() {
			awaited = i < len(r.decision.Pools)
		}
		if awaited && r.replies[i] == nil {
			return
		}
	}
	r.conclude()
}

func (r *run) ranOutOn(pool string) bool {
	refusal := r.decision.Refusal
	return refusal != nil && refusal.Code == messages.ErrAborted && refusal.Pool == pool
}

// conclude gives the answer that the replies so far allow.
func (r *run) conclude() {
	switch {
	case r.decision.Digest != r.digest:
		r.refuse(messages.ErrIDConflict.Errorf("id: %s already used it for a workflow with other content", r.key.Account))
		return
	case r.decision.Refusal != nil:
		r.refuse(r.decision.Refusal)
		return
	}
	receipt := &messages.WorkflowReceipt{OK: true, ID: r.key.ID, Legs: []messages.Receipt{}}
	for i, pool := range r.decision.Pools {
		switch reply := r.replies[i]; {
		case reply == nil:
			r.refuse(refusedBy(pool, pending("it is decided, and pool "+pool+" has yet to confirm its part")))
			return
		case reply.Receipt == nil:
			r.refuse(refusedBy(pool, messages.ErrIDTooOld.Errorf("id: pool %s no longer remembers it; it was not executed now, and the account's history tells what happened before", pool)))
			return
		case reply.Receipt.Op == messages.OpCarry:
			receipt.Carries = append(receipt.Carries, *reply.Receipt)
		default:
			receipt.Legs = append(receipt.Legs, *reply.Receipt)
		}
	}
	r.answer(Output{Receipt: receipt})
}
