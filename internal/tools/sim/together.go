package sim

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
)

// This file takes the steps with which a coordinator stores its waiting decisions
// together: those of its runner, and of cas.Store.PutNew.

// batchPatience is how long the answer to a batch is waited for. It is shorter than a
// real one, so that a batch more often arrives after its decisions were stored singly.
const batchPatience = 300 * time.Millisecond

func (c *coordinator) storeSoon(o workflow.Output) {
	if c.proposals = append(c.proposals, o); !c.storing {
		c.storing = true
		c.later(pick(c.world, 0, c.latency(), 20*c.latency()), c.storeProposals)
	}
}

func (c *coordinator) storeProposals() {
	var fresh, repeats []workflow.Output
	for _, o := range c.proposals {
		if slices.ContainsFunc(fresh, func(other workflow.Output) bool { return other.Proposal.Key == o.Proposal.Key }) {
			repeats = append(repeats, o)
		} else {
			fresh = append(fresh, o)
		}
	}
	c.proposals = nil
	c.storeSingly(repeats)
	c.storeTogether(fresh, true)
}

// storeTogether may split a batch once, by reading which of its keys are taken.
func (c *coordinator) storeTogether(batch []workflow.Output, maySplit bool) {
	over := false
	giveUp := func() {
		if !over {
			over = true
			c.storeSingly(batch)
			c.storeNext()
		}
	}
	if len(batch) < 2 {
		giveUp()
		return
	}
	c.later(batchPatience, giveUp)
	for _, o := range batch {
		show(c.world, c.name, "proposes", o.Proposal)
	}
	ask(&c.actor, func() bool { return c.store.putAll(batch) }, func(stored bool) {
		switch {
		case over:
			c.count(stored, batchUnacknowledged)
		case stored:
			over = true
			c.step(func(now time.Time) {
				for _, o := range batch {
					c.machine.Decided(now, o.Ref, o.Proposal)
				}
			})
			c.storeNext()
		case maySplit:
			ask(&c.actor, func() [2][]workflow.Output { return c.store.split(batch) }, func(parts [2][]workflow.Output) {
				if !over {
					over = true
					c.storeSingly(parts[1])
					c.storeTogether(parts[0], false)
				}
			})
		default:
			giveUp()
		}
	})
}

func (c *coordinator) storeNext() {
	if c.storing = len(c.proposals) > 0; c.storing {
		c.later(0, c.storeProposals)
	}
}

func (c *coordinator) storeSingly(proposals []workflow.Output) {
	for _, o := range proposals {
		c.decide(o.Proposal, func(standing *peer.Decision) { c.decided(o.Ref, standing) })
	}
}

// putAll stores every proposal, or none if any has a decision already.
func (s *decisionStore) putAll(batch []workflow.Output) (stored bool) {
	for _, o := range batch {
		if standing := s.decision(s.current(o.Proposal.Key)); standing != nil {
			s.count(o.Proposal.Refusal == nil && standing.Refusal != nil, batchMetAbort)
			return false
		}
	}
	for _, o := range batch {
		s.put(o.Proposal.Key, codec.Encode(o.Proposal), 0)
	}
	s.count(true, storedTogether)
	return true
}

// split returns the proposals whose keys are read as absent, and then the others.
func (s *decisionStore) split(batch []workflow.Output) (parts [2][]workflow.Output) {
	for _, o := range batch {
		part := min(s.get(o.Proposal.Key).revision, 1)
		parts[part] = append(parts[part], o)
	}
	return parts
}
