package sim

import (
	"maps"
	"slices"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/messages"
)

// This file recognizes situations. It checks nothing, and changes no event.

// tally takes an answer that a node has given.
func (n *node) tally(a *arrival, o *ledger.Output, sent bool) {
	b := n.pool.books
	if o.Recall != 0 {
		n.count(o.Recall.Record() < n.claim, repeatAfterRestart)
		n.count(o.Recall.Record() <= n.restored, repeatAfterSnapshot)
	}
	switch e := o.Entry; {
	case a.op != nil && o.Recall != 0:
		n.count(true, repeatedOperation)
		n.count(e.Op.Op == messages.OpDeliver && e.Seq != 0, deliveryRepeated)
		n.count(e.Refusal != nil && e.Refusal.Code == messages.ErrInsufficientFunds && b.couldRedeem(a), refusedDespiteFunds)
	case a.op != nil && o.Refusal != nil:
		n.count(o.Refusal.Error.Code == messages.ErrOverloaded, flooded)
	case a.request != nil && a.request.Hold != nil:
		b.tallyHoldReply(a, o, sent)
	case a.request != nil && o.Recall != 0:
		n.count(e.Seq != 0, repeatedCommit)
		n.count(e.Decision.Refusal != nil, repeatedAbort)
	case a.request != nil && e != nil && e.Decision.Refusal != nil:
		b.abortedFor[a.request.For] = true
	}
}

func (b *books) couldRedeem(a *arrival) bool {
	return a.op.Op == messages.OpRedeem && !slices.ContainsFunc(a.op.Amounts.Tokens(), func(token string) bool {
		return b.holdings[a.account][token].Cmp(a.op.Amounts[token]) < 0
	})
}

func (b *books) tallyHoldReply(a *arrival, o *ledger.Output, sent bool) {
	attempt := &a.request.Hold.Attempt
	h, neverHeld := b.holds[attempt.UUID], b.workflows.attempts[attempt.UUID] == nil
	switch {
	case o.Peer == nil:
		b.count(neverHeld && b.abortedFor[attempt.UUID], abortBeforeHold)
	case o.Peer.Late:
		b.count(neverHeld && b.released[attempt.UUID], releaseBeforeHold)
	case o.Peer.Held && h != nil:
		b.count(h.replies > 0, repeatedHold)
		h.replyLost = !sent && (h.replies == 0 || h.replyLost)
		h.replies++
	case o.Peer.Refusal != nil && o.Peer.Refusal.Code == messages.ErrInsufficientFunds:
		b.count(b.anyHold(func(h *promise) bool { return h.attempt.call.account == attempt.Key.Account }), balanceContested)
	}
}

func (b *books) anyHold(match func(*promise) bool) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(b.holds)), match)
}

// witness takes an operation that has reached the pool.
func (b *books) witness(account string, op *messages.Operation) {
	if _, rules := betweenHoldAndCommit[op.Op]; rules && (account == governor || account == issuer) {
		for _, h := range b.holds {
			h.met = append(h.met, op.Op)
		}
	}
}

func (b *books) tallyOperation(e *ledger.Entry) {
	if e.Refusal == nil {
		b.count(true, executed[e.Op.Op])
		b.count(e.Op.Op.IsTrade() && len(b.holds) > 0, tradeBesideHold)
		return
	}
	code := e.Refusal.Code
	b.count(true, refusedAs[code])
	b.count(code == messages.ErrLocked && b.inWindow(e.Op, timeOf(e)), lockedByWindow)
	b.count(code == messages.ErrLocked && !b.inWindow(e.Op, timeOf(e)), lockedByFloor)
	b.count(e.Op.Op.IsTrade() && code == messages.ErrInsufficientReserve && len(b.reserves) > 0 && b.isThin(b.reserves[shares]), refusedAsThin)
	owns := e.Op.Op == messages.OpWithdraw && e.Op.Shares != nil && e.Op.Shares.Cmp(b.holdings[e.Account][shares]) <= 0
	b.count(owns && code == messages.ErrInsufficientFunds, sharesContested)
}

func (b *books) tallyTrade(r *messages.Receipt, before messages.Amounts) {
	if !r.Workflow {
		b.count(len(b.reserves) == 0, burnedDirectly)
		return
	}
	b.count(len(b.reserves) == 0, burnedByWorkflow)
	b.count(len(before) == 0, filledByWorkflow)
	b.count(len(before) > 0 && before["EUR"].Cmp(dust) <= 0, legInDust)
	b.count(before["EUR"].Cmp(partOf(largest, 990_000)) > 0, legNearCeiling)
}

func (b *books) tallyHold(h *promise) {
	b.count(len(b.holds) > 0, holdBesideHold)
	if h.leg != nil && h.leg.MinOut != nil {
		b.count(h.carry[h.leg.Buy].Neg().Cmp(*h.leg.MinOut) > 0, carryBeyondLeg)
	}
}

func (b *books) tallyCommit(h *promise) {
	c := h.attempt.call
	b.count(true, committedForm[b.formOf(h.leg)])
	b.count(h.since < b.longOutage && b.now-b.store.current(c.key()).written > b.retention, commitAfterOutage)
	for _, op := range h.met {
		b.count(true, betweenHoldAndCommit[op])
	}
	if len(h.attempt.receipts) == len(c.workflow.Pools()) {
		b.count(h.queued && c.shape == opposed, opposedQueued)
		b.count(h.queued && c.shape == cyclic, cycleQueued)
		b.count(c.account == pauper && len(b.pages[pauper]) == 2, cycleSelfFunded)
	}
}

func (b *books) formOf(leg *messages.Operation) string {
	switch {
	case leg == nil:
		return "carry alone"
	case leg.AmountIn != nil:
		return "swap exact in"
	case leg.AmountOut != nil:
		return "swap exact out"
	case leg.Shares == nil:
		return string(leg.Op) + " by amounts"
	case leg.Tokens != nil && len(leg.Tokens) < len(b.listing.Tokens):
		return string(leg.Op) + " by shares of some tokens"
	}
	return string(leg.Op) + " by shares"
}

// tallyRivals takes a request that the coordinator is about to run.
func (c *coordinator) tallyRivals(from *call) {
	for _, other := range c.coordinators {
		for _, running := range other.callers {
			if other != c && !other.dead && running.call.key() == from.key() {
				c.count(running.call.outcome == from.outcome, sameBodyAtTwo)
				c.count(running.call.outcome != from.outcome, otherBodyAtTwo)
			}
		}
	}
}

func deathBefore(o *workflow.Output) Situation {
	switch {
	case o.Proposal != nil:
		return deathBeforeStep["a proposal"]
	case o.Lookup != nil:
		return ""
	case o.Request == nil:
		return deathBeforeStep["an answer"]
	case o.Request.Hold != nil:
		return deathBeforeStep["a hold"]
	case o.Request.Release != nil:
		return deathBeforeStep["a release"]
	}
	return deathBeforeStep["a finish"]
}
