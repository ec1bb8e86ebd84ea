package workflow

import (
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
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

// finishReplied learns the ending from the pools. The record is no proof of it:
// one that was written after an earlier one was swept decides nothing, and the
// pools remember the earlier one.
func (r *run) finishReplied(now time.Time, place int, reply *peer.Reply) {
	applied := reply.Decision
	if applied == nil && (reply.Refusal == nil || reply.Refusal.Code != messages.ErrIDTooOld) {
		return
	}
	ranThere := reply.Receipt != nil && applied != nil && applied.Digest == r.digest
	if applied != nil && !r.confirmed && r.isWitness(r.pools[place]) || ranThere && !r.committed() {
		if r.confirmed = true; !applied.SameEnding(r.decision) {
			r.startFinishing(now, applied, uuid.Nil)
			return
		}
	}
	r.replies[place] = reply
	r.concludeIfDone()
}

// isWitness reports whether the ending that a pool remembers is this request's.
// Any other pool may remember that of another request with the same id.
func (r *run) isWitness(pool string) bool {
	if r.committed() {
		return slices.Contains(r.decision.Pools, pool)
	}
	return slices.Contains(r.workflow.Pools(), pool)
}

func (r *run) concludeIfDone() {
	for i, pool := range r.pools {
		if r.replies[i] == nil && r.awaits(pool) {
			return
		}
	}
	r.conclude()
}

// awaits waits for every receipt of a commit. For any other ending it waits for
// one witness, and for the pools that may hold something and are known to answer,
// so that the caller finds its funds free again. An intent needs every witness,
// since an earlier plan for it may have used only some of these pools.
func (r *run) awaits(pool string) bool {
	if r.committed() || !r.confirmed {
		return r.isWitness(pool)
	}
	return !r.ranOutOn(pool) && (slices.Contains(r.alive, pool) || r.workflow.Intent != "" && r.isWitness(pool))
}

func (r *run) ranOutOn(pool string) bool {
	refusal := r.decision.Refusal
	return refusal != nil && refusal.Code == messages.ErrAborted && refusal.Pool == pool
}

// conclude gives the answer that the replies so far allow.
func (r *run) conclude() {
	switch doubt := r.doubt(); {
	case doubt != nil:
		r.refuse(doubt)
		return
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
			r.refuse(unconfirmed(pool))
			return
		case reply.Receipt == nil:
			r.refuse(forgotten(pool))
			return
		case reply.Receipt.Op == messages.OpCarry:
			receipt.Carries = append(receipt.Carries, *reply.Receipt)
		default:
			receipt.Legs = append(receipt.Legs, *reply.Receipt)
		}
	}
	r.answer(Output{Receipt: receipt})
}

// doubt returns the answer to give in place of a final refusal, if the pools have
// not shown that the request never ran.
func (r *run) doubt() *messages.Error {
	var silent, forgetful string
	for i, pool := range r.pools {
		switch reply := r.replies[i]; {
		case !r.isWitness(pool):
		case reply == nil && (silent == "" || r.ranOutOn(pool)):
			silent = pool
		case reply != nil && reply.Decision == nil:
			forgetful = pool
		}
	}
	switch {
	case r.committed(), r.confirmed && (r.workflow.Intent == "" || forgetful == ""):
		return nil
	case forgetful != "" && (silent == "" || r.confirmed):
		return forgotten(forgetful)
	}
	return cmp.Or(r.refusal, unconfirmed(silent))
}

func unconfirmed(pool string) *messages.Error {
	return refusedBy(pool, pending("it is decided, and pool "+pool+" has yet to confirm its part"))
}

func forgotten(pool string) *messages.Error {
	return refusedBy(pool, messages.ErrIDTooOld.Errorf("id: pool %s no longer remembers it; it was not executed now, and the account's history tells what happened before", pool))
}
