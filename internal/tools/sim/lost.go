package sim

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
)

// lose drops a share of the records: all, as when the stream is deleted or purged,
// or only some.
func (s *decisionStore) lose(share float64) {
	s.records = slices.DeleteFunc(s.records, func(v version) bool {
		if !s.chance(share) {
			return false
		}
		s.note("decisions", "loses", []byte(v.key.ID))
		s.workflows.lost(s.decision(v))
		return true
	})
}

// propose stores a decision. For some commits it sets the scene for one of the two
// worst losses, which chance alone would hardly ever bring about. In both, one pool
// acts on the first decision, and a laggard sees only the opposite one.
func (c *coordinator) propose(o workflow.Output) {
	decide := func() { c.storeSoon(o) }
	commitsMany := o.Proposal.Refusal == nil && len(o.Proposal.Pools) > 1
	if !commitsMany || !c.chance(c.climate.lostDecisions/4) {
		decide()
		return
	}
	// By then the holds have run out, and the coordinator has not yet given up.
	const lossTime, wakeTime = workflow.HoldTime + 300*time.Millisecond, workflow.HoldTime + 800*time.Millisecond
	pools := some(c.world, 2, o.Proposal.Pools)
	first, laggard := c.poolNamed(pools[0]), c.poolNamed(pools[1])
	c.freeze(wakeTime)
	c.after(lossTime, func() { c.store.lose(1) })
	if c.chance(0.5) {
		// The first pool aborts, and the commit is stored only after the loss.
		laggard.blindUntil = c.now + wakeTime + 100*time.Millisecond
		c.later(0, decide)
		return
	}
	// The commit is stored unacknowledged. The first pool applies it and goes down,
	// and the laggard's abort is what the coordinator finds when it tries again.
	c.decide(o.Proposal, func(*peer.Decision) {})
	laggard.blindUntil = c.now + lossTime
	c.after(lossTime, first.fall)
}
