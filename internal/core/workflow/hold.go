package workflow

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// startHolding begins an attempt. The first asks every pool at once and waits at
// none. The second asks one pool at a time, in order of name, and waits at each:
// since nobody who waits holds a later pool, no cycle of waits can form.
func (r *run) startHolding(now time.Time, ordered bool) {
	deadline := now.Add(HoldTime).UTC().Truncate(time.Microsecond)
	if limit := r.workflow.Deadline; !limit.IsZero() && limit.Before(deadline) {
		deadline = limit
	}
	r.attempt, r.ordered = &peer.Attempt{Key: r.key, UUID: r.machine.newUUID(), Deadline: deadline}, ordered
	r.enter(now, holding, slices.Sorted(slices.Values(r.workflow.Pools())))
}

func (r *run) askHolds() {
	for i, pool := range r.pools {
		if r.replies[i] != nil {
			continue
		}
		r.machine.emit(Output{Ref: r.ref(i), Pool: pool, Request: &peer.Request{Hold: r.holdFor(pool)}})
		if r.ordered {
			return
		}
	}
}

func (r *run) holdFor(pool string) *peer.Hold {
	w := r.workflow
	hold := &peer.Hold{
		Attempt: *r.attempt, Digest: r.digest, Pools: w.Pools(), Wait: r.ordered,
		Slippage: *cmp.Or(w.Slippage, new(messages.DefaultSlippage())), Carry: messages.Amounts{},
	}
	for i := range w.Legs {
		if w.Legs[i].Pool == pool {
			hold.Leg = &w.Legs[i].Operation
		}
	}
	// A token that nets to zero stays in, so that the pool checks that it lists it.
	for _, carry := range w.Carry {
		for token, amount := range carry.Amounts {
			switch pool {
			case carry.To:
				hold.Carry[token] = hold.Carry[token].Add(amount)
			case carry.From:
				hold.Carry[token] = hold.Carry[token].Sub(amount)
			}
		}
	}
	return hold
}

func (r *run) holdReplied(now time.Time, place int, reply *peer.Reply) {
	pool := r.pools[place]
	if !slices.Contains(r.alive, pool) {
		r.alive = append(r.alive, pool)
	}
	if reply.Held {
		r.replies[place] = reply
		if !slices.Contains(r.replies, nil) {
			// From here on the attempt may commit, so it is never released.
			r.startDeciding(now, nil)
		} else if r.ordered {
			r.ask(now)
		}
		return
	}
	r.sendRelease(r.attempt)
	switch {
	case reply.Decision != nil:
		r.confirmed = true
		r.startFinishing(now, reply.Decision, uuid.Nil)
	case reply.Refusal != nil && isFinal(reply.Refusal.Code):
		r.startDeciding(now, refusedBy(pool, reply.Refusal))
	case reply.Refusal != nil:
		r.startLooking(now, refusedBy(pool, reply.Refusal))
	case reply.Busy && !r.ordered:
		r.released = r.attempt
		r.startHolding(now, true)
	case reply.Late && r.attempt.Deadline.Equal(r.workflow.Deadline):
		expired := messages.ErrExpired.Errorf("deadline: %s has passed", r.workflow.Deadline.Format(time.RFC3339Nano))
		r.startDeciding(now, refusedBy(pool, expired))
	default:
		r.startDeciding(now, peer.TimedOut(pool))
	}
}

func (r *run) holdsTimedOut(now time.Time) {
	silent := r.pools[slices.Index(r.replies, nil)]
	r.sendRelease(r.attempt)
	if len(r.alive) > 0 {
		r.startDeciding(now, peer.TimedOut(silent))
		return
	}
	// With no word from any pool, this may be the repeat of a workflow that
	// committed long ago, and "nothing happened" would be a lie.
	r.startLooking(now, Unavailable(silent))
}

func (r *run) sendRelease(attempt *peer.Attempt) {
	for _, pool := range r.pools {
		r.machine.emit(Output{Pool: pool, Request: &peer.Request{Release: attempt}})
	}
}

// isFinal reports whether a refusal is the ending of its id.
func isFinal(code messages.Code) bool {
	return !slices.Contains([]messages.Code{messages.ErrOverloaded, messages.ErrUnavailable, messages.ErrPending, messages.ErrIDTooOld}, code)
}

// refusedBy names the pool in its refusal.
func refusedBy(pool string, refusal *messages.Error) *messages.Error {
	named := *refusal
	named.Pool = pool
	if !strings.Contains(named.Message, "pool "+pool) && !strings.Contains(named.Message, "calendar "+pool) {
		named.Message = "pool " + pool + ": " + named.Message
	}
	return &named
}

// Unavailable is the refusal of a request that names a pool that does not answer.
func Unavailable(pool string) *messages.Error {
	return refusedBy(pool, messages.ErrUnavailable.Errorf("pool %s does not answer; this request was not executed, and may be sent again", pool))
}
