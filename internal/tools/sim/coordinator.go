package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/messages"
)

// coordinator stands in for the loops of package coordinator, around a real
// machine and a real sweeper.
type coordinator struct {
	actor
	place   int
	machine *workflow.Machine
	post    *workflow.Post
	sweeper workflow.Sweeper
	// callers are the requests that have no answer yet, oldest first.
	callers []caller
	// attempts has the latest attempt of each run, and holdsAsked that of each request for a hold.
	attempts   map[uint64]uuid.UUID
	holdsAsked map[workflow.Ref]uuid.UUID
	// proposals wait while storing is set.
	proposals                  []workflow.Output
	ticking, sweeping, storing bool
}

type caller struct {
	address string
	call    *call
	back    reply
}

func (w *world) newCoordinator(place int) *coordinator {
	c := &coordinator{
		actor: w.newActor(fmt.Sprintf("coord-%d", place)), place: place, machine: workflow.New(w.newUUID),
		sweeper: workflow.Sweeper{Retention: w.retention}, attempts: map[uint64]uuid.UUID{}, holdsAsked: map[workflow.Ref]uuid.UUID{},
	}
	c.post = workflow.NewPost(c.name, c.publish)
	c.sweepSoon()
	return c
}

func (c *coordinator) submit(from *call, back reply) {
	w := new(messages.Workflow)
	c.must(messages.Decode(from.body, w), wellFormed, string(from.body))
	c.tallyRivals(from)
	// The heartbeat of a pool may be missed, and its absence may not be noticed.
	var down *messages.Error
	for _, name := range w.Pools() {
		if c.poolNamed(name).active() == nil && c.chance(0.5) || c.chance(c.climate.loss/4) {
			down = workflow.Unavailable(name)
		}
	}
	address := fmt.Sprint(c.steps)
	c.callers = append(c.callers, caller{address, from, back})
	c.step(func(now time.Time) { c.machine.Submit(now, address, from.account, w, down) })
}

// step gives the machine one input, and carries out what follows. The
// coordinator may fail between any two outputs.
func (c *coordinator) step(input func(now time.Time)) {
	input(c.clock())
	c.carryOut(c.machine.Outputs())
	if !c.ticking && c.machine.Running() > 0 {
		c.ticking = true
		c.later(c.between(workflow.TickEvery, 3*workflow.TickEvery), func() {
			c.ticking = false
			c.step(c.machine.Tick)
		})
	}
}

func (c *coordinator) carryOut(outputs []workflow.Output) {
	defer c.post.Flush()
	for i, o := range outputs {
		if c.chance(c.climate.ambush) {
			if c.fall() {
				c.count(true, deathBefore(&o))
				return
			}
			c.later(0, func() { c.carryOut(outputs[i:]) })
			return
		}
		switch {
		case o.Request != nil:
			c.request(&o)
		case o.Proposal != nil:
			c.propose(o)
		case o.Lookup != nil:
			key := *o.Lookup
			ask(&c.actor, func() version { return c.store.get(key) }, func(v version) { c.decided(o.Ref, c.store.decision(v)) })
		case o.Receipt != nil:
			c.answer(o.To, o.Receipt)
		default:
			c.answer(o.To, codec.JSON(o.Refusal))
		}
	}
}

func (c *coordinator) decided(ref workflow.Ref, standing *peer.Decision) {
	c.step(func(now time.Time) { c.machine.Decided(now, ref, standing) })
}

func (c *coordinator) answer(address string, body []byte) {
	i := slices.IndexFunc(c.callers, func(waiting caller) bool { return waiting.address == address })
	c.require(i >= 0, oneEnding, "%s answers a request twice", c.name)
	c.callers[i].back(body)
	c.callers = slices.Delete(c.callers, i, i+1)
}

// askPool passes each reply to then.
func (a *actor) askPool(name string, request *peer.Request, then func(*peer.Reply)) {
	back := func(data []byte) bool {
		return a.send(a, func() { then(decode[peer.Reply](a.world, data)) })
	}
	data := encode(a, "asks "+name, request)
	a.poolNamed(name).deliver(func(n *node) { n.peer(data, &arrival{back: back}) })
}

// sweepSoon keeps the sweeper's rounds coming for as long as there are records.
func (c *coordinator) sweepSoon() {
	if c.sweeping || len(c.store.records) == 0 {
		return
	}
	c.sweeping = true
	c.later(c.between(c.retention/4, c.retention), func() {
		c.sweeping = false
		c.sweep()
		c.sweepSoon()
	})
}

func (c *coordinator) sweep() {
	s, cursor := &c.sweeper, c.sweeper.Cursor()
	ask(&c.actor, func() []version { return c.store.scan(cursor) }, func(found []version) {
		stored := make([]workflow.StoredDecision, len(found))
		for i, v := range found {
			stored[i] = workflow.StoredDecision{Revision: v.revision, Decision: *c.store.decision(v)}
		}
		s.Add(stored)
		for _, d := range s.Deliveries() {
			c.askPool(d.Pool, &d.Request, func(reply *peer.Reply) { s.Delivered(c.clock(), d, reply) })
		}
		if below, singles := s.Due(c.clock()); below > 0 || len(singles) > 0 {
			ask(&c.actor, func() bool { c.store.remove(below, singles); return true }, func(bool) { s.Swept(below, singles) })
		}
	})
}
