package sim

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// workflowBook follows each workflow across the pools' journals and the store of
// decisions.
type workflowBook struct {
	*world
	ids      map[peer.Key]*workflowID
	attempts map[uuid.UUID]*attempt
	// commits are the attempts that some pool has committed, oldest first.
	commits []*attempt
}

// workflowID is all that has happened under one id.
type workflowID struct {
	calls   []*call
	commits []*attempt
	// sweeps counts the times that its decision has gone, and lost is set if one
	// of them was no sweep.
	sweeps int
	lost   bool
}

type attempt struct {
	call *call
	// dropped names a pool that ended its hold without a commit.
	dropped  string
	receipts map[string]*messages.Receipt
}

func newWorkflowBook(w *world) workflowBook {
	return workflowBook{world: w, ids: map[peer.Key]*workflowID{}, attempts: map[uuid.UUID]*attempt{}}
}

func (k *workflowBook) register(c *call) {
	if k.ids[c.key()] == nil {
		k.ids[c.key()] = new(workflowID)
	}
	k.ids[c.key()].calls = append(k.ids[c.key()].calls, c)
}

// contested reports whether the id has been sent with more than one content.
func (id *workflowID) contested() bool {
	return slices.ContainsFunc(id.calls, func(c *call) bool { return c.outcome != id.calls[0].outcome })
}

// commitOf returns the attempt that committed a call's content, or nil.
func (k *workflowBook) commitOf(c *call) *attempt {
	for _, a := range k.ids[c.key()].commits {
		if a.call.outcome == c.outcome {
			return a
		}
	}
	return nil
}

// held finds the client's request that a pool's hold is a part of.
func (k *workflowBook) held(pool string, hold *peer.Hold) *attempt {
	a := k.attempts[hold.Attempt.UUID]
	for _, c := range k.ids[hold.Attempt.Key].calls {
		if codec.WorkflowDigest(c.workflow) != hold.Digest || !sameJSON(legOf(c.workflow, pool), hold.Leg) {
			continue
		}
		if a == nil {
			a = &attempt{receipts: map[string]*messages.Receipt{}}
			k.attempts[hold.Attempt.UUID] = a
		}
		a.call = c
		return a
	}
	k.fail(withinLimits, "pool %s holds a leg of workflow %s that nobody asked for", pool, hold.Attempt.Key.ID)
	return nil
}

func (k *workflowBook) dropped(a *attempt, pool string) {
	a.dropped = pool
	k.require(len(a.receipts) == 0, allOrNone, "pool %s drops its hold for workflow %s, which another has committed", pool, a.call.id)
}

func (k *workflowBook) committed(a *attempt, r *messages.Receipt) {
	c := a.call
	k.require(a.dropped == "", allOrNone, "pool %s commits workflow %s, whose hold pool %s has dropped", r.Pool, c.id, a.dropped)
	if a.receipts[r.Pool] = r; len(a.receipts) > 1 {
		return
	}
	k.require(c.outcome.answer == nil, trueAnswers, "workflow %s commits after the answer %s", c.id, c.outcome.answer)
	// Once its record is swept, only an id's own pools remember it. Other content
	// that shares none of them is then a new workflow.
	id := k.ids[c.key()]
	for _, earlier := range id.commits {
		k.require(id.sweeps > 0 && !sharePool(c.workflow, earlier.call.workflow), oneEnding, "workflow %s commits twice", c.id)
	}
	id.commits, k.commits = append(id.commits, a), append(k.commits, a)
}

// decided takes a write to the store, with what stood there before, if anything.
func (k *workflowBook) decided(old, d *peer.Decision) {
	if old != nil {
		same := old.Attempt == d.Attempt && old.Digest == d.Digest && sameJSON(old.Refusal, d.Refusal)
		k.require(same, oneEnding, "the decision on workflow %s is replaced by another", d.Key.ID)
		k.count(len(d.Others) > len(old.Others), rivalJoined)
	} else if k.ids[d.Key].sweeps > 0 {
		k.count(d.Refusal == nil, commitAfterSweep)
		k.count(d.Refusal != nil && len(k.ids[d.Key].commits) > 0, abortAfterSweep)
	}
}

// lost takes a decision that has gone, whoever still needed it.
func (k *workflowBook) lost(d *peer.Decision) {
	id := k.ids[d.Key]
	id.sweeps++
	id.lost = true
	held := slices.ContainsFunc(d.Pools, func(pool string) bool { return k.poolNamed(pool).books.holdFor(d.Key) != nil })
	k.count(held && len(id.commits) > 0, lostHalfCommitted)
	k.count(held && d.Refusal != nil, lostAbort)
}

func (k *workflowBook) swept(d *peer.Decision, written time.Duration) {
	k.ids[d.Key].sweeps++
	k.require(k.now-written >= k.retention || k.jumpyClocks, sweptLast, "the decision on workflow %s is swept after only %v", d.Key.ID, k.now-written)
	for _, name := range slices.Concat(d.Pools, d.Others) {
		b := k.poolNamed(name).books
		applied := b.holdFor(d.Key) == nil && (b.finishes[d.Key] != nil || b.mayForget())
		k.require(applied, sweptLast, "the decision on workflow %s is swept before pool %s has applied it", d.Key.ID, name)
	}
}

// checkWhole requires every commit to have reached all of its pools.
func (k *workflowBook) checkWhole() {
	for _, a := range k.commits {
		for _, pool := range a.call.workflow.Pools() {
			k.require(a.receipts[pool] != nil, allOrNone, "workflow %s never commits on pool %s", a.call.id, pool)
		}
	}
}
