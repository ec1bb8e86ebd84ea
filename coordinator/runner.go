package coordinator

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// runner is the I/O around the workflow state machine.
type runner struct {
	*Coordinator
	inbox     string
	committed atomic.Uint64

	mu      sync.Mutex
	machine *workflow.Machine
	post    *workflow.Post
	// proposals wait while storing is set, and are then stored together.
	proposals []workflow.Output
	storing   bool
}

// storePatience bounds one read or write of a decision. The machine asks again.
const storePatience = 2 * time.Second

func newRunner(c *Coordinator) *runner {
	inbox := c.out.Conn.NewInbox()
	return &runner{Coordinator: c, inbox: inbox, machine: workflow.New(uuid.New), post: workflow.NewPost(inbox, c.out.SendPeer)}
}

func (r *runner) running() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.machine.Running()
}

// step gives the machine one input and carries out what follows. It publishes
// under the lock, so that a release never overtakes its hold.
func (r *runner) step(input func(m *workflow.Machine, now time.Time)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	input(r.machine, time.Now())
	defer r.post.Flush()
	for _, o := range r.machine.Outputs() {
		switch {
		case o.Request != nil:
			r.post.Send(&o)
		case o.Receipt != nil:
			r.committed.Add(1)
			r.out.Send(o.To, o.Receipt)
		case o.Refusal != nil:
			r.out.Refuse(o.To, o.Refusal.ID, o.Refusal.Error)
		case o.Proposal != nil:
			r.propose(o)
		case o.Lookup != nil:
			go r.consultStore(o)
		}
	}
}

func (r *runner) replied(msg *nats.Msg) {
	r.step(func(m *workflow.Machine, now time.Time) { r.post.Receive(now, msg.Subject, msg.Data, m.Replied) })
}

// propose is called under the lock. A proposal that finds no room is made again.
func (r *runner) propose(o workflow.Output) {
	if len(r.proposals) < stream.MaxAtomic {
		r.proposals = append(r.proposals, o)
	}
	if !r.storing {
		r.storing = true
		go r.storeProposals()
	}
}

// storeProposals stores all that wait, while the next gather.
func (r *runner) storeProposals() {
	for {
		r.mu.Lock()
		batch := r.proposals
		r.proposals, r.storing = nil, len(batch) > 0
		r.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		proposals := make([]*peer.Decision, len(batch))
		for i, o := range batch {
			proposals[i] = o.Proposal
		}
		ctx, cancel := context.WithTimeout(r.ctx, storePatience)
		standing := r.decisions.DecideNew(ctx, proposals)
		cancel()
		r.step(func(m *workflow.Machine, now time.Time) {
			for i, o := range batch {
				if standing[i] {
					m.Decided(now, o.Ref, o.Proposal)
				} else {
					go r.consultStore(o)
				}
			}
		})
	}
}

func (r *runner) consultStore(o workflow.Output) {
	ctx, cancel := context.WithTimeout(r.ctx, storePatience)
	defer cancel()
	var standing *peer.Decision
	var err error
	if o.Proposal != nil {
		standing, err = r.decisions.Decide(ctx, o.Proposal)
	} else {
		standing, err = r.decisions.Lookup(ctx, *o.Lookup)
	}
	if err != nil {
		r.log.Debug("a stored decision is out of reach", "error", err)
		return
	}
	r.step(func(m *workflow.Machine, now time.Time) { m.Decided(now, o.Ref, standing) })
}

func (r *runner) keepTime() {
	ticker := time.NewTicker(workflow.TickEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if r.out.Conn.IsClosed() {
				r.end(nats.ErrConnectionClosed)
			}
			r.step((*workflow.Machine).Tick)
		case <-r.ctx.Done():
			return
		}
	}
}
