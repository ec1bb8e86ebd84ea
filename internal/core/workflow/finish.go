package workflow

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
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

// finishReplied learns the ending from the pools. A stored decision is no proof
// of it: one that was written after an earlier one was swept decides nothing, and
// the pools remember the earlier one.
func (r *run) finishReplied(now time.Time, place int, reply *peer.Reply) {
	if reply.Decision == nil && reply.Committed() {
		reply.Decision = r.decision
	}
	if reply.Decision == nil && !reply.HasForgotten() {
		return // the pool cannot say yet, and is asked again
	}
	if r.showsEnding(r.pools[place], reply) {
		r.confirmed = true
		if !reply.Decision.SameEnding(r.decision) {
			r.startFinishing(now, reply.Decision, uuid.Nil)
			return
		}
	}
	r.replies[place] = reply
	r.concludeIfDone()
}

// showsEnding reports whether a pool's reply is to be believed over the decision
// that the run follows. The first witness is. So is, at any time, a pool with a
// receipt for this very request, if the run was about to refuse it.
func (r *run) showsEnding(pool string, reply *peer.Reply) bool {
	if reply.Decision == nil {
		return false
	}
	firstWitness := !r.confirmed && r.isWitness(pool)
	ranThere := reply.Committed() && reply.Decision.Digest == r.digest
	disprovesRefusal := ranThere && !r.committed()
	return firstWitness || disprovesRefusal
}

// isWitness reports whether the ending that a pool remembers is this request's.
// Any other pool may remember that of another request with the same id.
func (r *run) isWitness(pool string) bool {
	if r.committed() {
		return slices.Contains(r.decision.Pools, pool)
	}
	return slices.Contains(r.workflow.Pools(), pool)
}

// needsEveryWitness reports whether one witness is too few to show that the
// request never ran. That is so if it was planned from an intent, since an earlier
// plan for the same intent may have used only some of these pools.
func (r *run) needsEveryWitness() bool { return r.workflow.Intent != "" }

func (r *run) concludeIfDone() {
	for i, pool := range r.pools {
		if r.replies[i] == nil && r.awaits(pool) {
			return
		}
	}
	r.conclude()
}

// awaits reports whether the caller's answer waits for a pool's reply.
func (r *run) awaits(pool string) bool {
	switch {
	case r.committed():
		// The answer has every pool's receipt.
		return r.isWitness(pool)
	case !r.confirmed:
		// Any witness may be the one that confirms the refusal.
		return r.isWitness(pool)
	case r.ranOutOn(pool):
		// The caller has waited for this pool once already.
		return false
	case slices.Contains(r.alive, pool):
		// It may hold something, and the caller should find its funds free again.
		return true
	}
	return r.needsEveryWitness() && r.isWitness(pool)
}

// ranOutOn reports whether the decision aborts because that pool took too long.
func (r *run) ranOutOn(pool string) bool {
	refusal := r.decision.Refusal
	if refusal == nil {
		return false
	}
	return refusal.Code == messages.ErrAborted && refusal.Pool == pool
}

// conclude gives the answer that the replies so far allow.
func (r *run) conclude() {
	if r.committed() {
		r.concludeCommit()
		return
	}
	doubt := r.doubt()
	switch {
	case doubt != nil:
		r.refuse(doubt)
	case r.decision.Digest != r.digest:
		r.refuse(messages.ErrIDConflict.Errorf("id: %s already used it for a workflow with other content", r.key.Account))
	default:
		r.refuse(r.decision.Refusal)
	}
}

// concludeCommit answers with every pool's receipt, or says whose is missing.
func (r *run) concludeCommit() {
	var legs, carries [][]byte
	for i, pool := range r.decision.Pools {
		reply := r.replies[i]
		if reply == nil {
			r.refuse(unconfirmed(pool))
			return
		}
		switch leg, carry := reply.ReceiptJSON(); {
		case leg != nil:
			legs = append(legs, leg)
		case carry != nil:
			carries = append(carries, carry)
		default:
			r.refuse(forgotten(pool))
			return
		}
	}
	r.answer(Output{Receipt: joinReceipts(r.key.ID, legs, carries)})
}

// joinReceipts returns the JSON of a [messages.WorkflowReceipt], given that of its parts.
func joinReceipts(id string, legs, carries [][]byte) []byte {
	comma := []byte(",")
	parts := [][]byte{[]byte(`{"ok":true,"id":`), codec.JSON(&id), []byte(`,"legs":[`), bytes.Join(legs, comma)}
	if carries != nil {
		parts = append(parts, []byte(`],"carries":[`), bytes.Join(carries, comma))
	}
	return bytes.Join(append(parts, []byte("]}")), nil)
}

// doubt returns the answer to give in place of a final refusal, or nil if the
// pools have shown that the request never ran.
func (r *run) doubt() *messages.Error {
	silent, forgetful := r.unhelpfulWitnesses()
	if r.confirmed {
		if r.needsEveryWitness() && forgetful != "" {
			return forgotten(forgetful)
		}
		return nil
	}
	// While a witness is silent, asking again may still bring the ending.
	if forgetful != "" && silent == "" {
		return forgotten(forgetful)
	}
	return cmp.Or(r.refusal, unconfirmed(silent))
}

// unhelpfulWitnesses names a witness that has not replied and one that has
// forgotten the id, each "" if there is none. Of several silent ones it prefers
// the one that the decision blames.
func (r *run) unhelpfulWitnesses() (silent, forgetful string) {
	for i, pool := range r.pools {
		if !r.isWitness(pool) {
			continue
		}
		switch reply := r.replies[i]; {
		case reply == nil:
			if silent == "" || r.ranOutOn(pool) {
				silent = pool
			}
		case reply.Decision == nil:
			forgetful = pool
		}
	}
	return silent, forgetful
}

func unconfirmed(pool string) *messages.Error {
	return refusedBy(pool, pending("it is decided, and pool "+pool+" has yet to confirm its part"))
}

func forgotten(pool string) *messages.Error {
	return refusedBy(pool, messages.ErrIDTooOld.Errorf("id: pool %s no longer remembers it; it was not executed now, and the account's history tells what happened before", pool))
}
