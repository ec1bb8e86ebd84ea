package coordinator

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/messages"
)

// accept reads a request, or refuses it.
func (c *Coordinator) accept(r service.Request, into messages.Request) bool {
	if r.Flooded {
		c.overloaded(r)
		return false
	}
	return c.out.Decode(r, into)
}

func (c *Coordinator) overloaded(r service.Request) {
	c.out.Refuse(r.To, service.IDOf(r.Body), messages.ErrOverloaded.Errorf("the coordinator has more requests than it can queue; this one was not executed, and may be sent again shortly"))
}

// aside runs work that waits for pools, so that it holds up no other request.
func (c *Coordinator) aside(slots *service.Slots, r service.Request, work func()) {
	taken := slots.Take(r)
	if !taken {
		c.overloaded(r)
		return
	}
	go func() {
		defer slots.Free(r)
		work()
	}()
}

func (c *Coordinator) workflow(r service.Request) {
	w := new(messages.Workflow)
	accepted := c.accept(r, w)
	if !accepted {
		return
	}
	if w.ID == "" {
		w.ID = uuid.Must(uuid.NewV7()).String()
	}
	submit := func(down *messages.Error) {
		c.runner.step(func(m *workflow.Machine, now time.Time) { m.Submit(now, r.To, r.Account, w, down) })
	}
	if doubtful := c.directory.notLive(w.Pools()); len(doubtful) > 0 {
		c.aside(c.slots, r, func() { submit(c.directory.check(c.ctx, doubtful)) })
	} else {
		submit(nil)
	}
}

func (c *Coordinator) plan(r service.Request) {
	var intent messages.Intent
	accepted := c.accept(r, &intent)
	if !accepted {
		return
	}
	c.aside(c.planSlots, r, func() {
		plan, refusal := c.makePlan(r, &intent)
		if refusal != nil {
			c.out.Refuse(r.To, "", refusal)
		} else {
			c.out.Send(r.To, codec.JSON(&plan))
		}
	})
}

// makePlan plans on fresh states, and around any pool that does not answer.
func (c *Coordinator) makePlan(r service.Request, intent *messages.Intent) (messages.Plan, *messages.Error) {
	named := slices.DeleteFunc([]string{intent.From, intent.To}, func(pool string) bool { return pool == "" })
	refusal := c.directory.check(c.ctx, named)
	if refusal != nil {
		return messages.Plan{}, refusal
	}
	if i := slices.IndexFunc(named, c.directory.isCalendar); i >= 0 {
		return messages.Plan{}, messages.ErrBadRequest.Errorf("pool: %s is a calendar, and a plan is for pools; a workflow can carry money to or from it", named[i])
	}
	usable, silent := c.directory.listFor(intent)
	states, late := c.directory.states(c.ctx, usable, statePatience)
	for _, pool := range late {
		if slices.Contains(named, pool) {
			return messages.Plan{}, workflow.Unavailable(pool)
		}
	}
	for _, pool := range append(silent, late...) {
		states = append(states, c.directory.lastKnown(pool))
	}
	var plan messages.Plan
	c.planning.Do(r, func() {
		now := time.Now().UTC()
		plan, refusal = planner.Plan(now, states, *intent)
		if refusal != nil {
			refusal = planner.Explain(refusal, now, states, *intent, c.directory.outlines)
			planner.AddLargest(refusal, now, states, *intent, planner.Search{Digits: 4})
		}
	})
	return plan, refusal
}
