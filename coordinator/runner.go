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
	// proposals wait until those before them are stored, and are then stored together.
	proposals chan workflow.Output
}

const (
	// storePatience bounds one read or write of a decision. The machine asks again.
	storePatience = 2 * time.Second
	// relieveAfter is how long a batch holds up the next. One that was sent just as
	// a server died would otherwise prolong the outage.
	relieveAfter = 250 * time.Millisecond
)

func newRunner(c *Coordinator) *runner {
	inbox := c.out.Conn.NewInbox()
	return &runner{
		Coordinator: c, inbox: inbox, machine: workflow.New(uuid.New), post: workflow.NewPost(inbox, c.out.SendPeer),
		proposals: make(chan workflow.Output, stream.MaxAtomic),
	}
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
			select {
			case r.proposals <- o:
			default: // The machine will propose it again.
			}
		case o.Lookup != nil:
			go r.consultStore(o)
		}
	}
}

func (r *runner) replied(msg *nats.Msg) {
	r.step(func(m *workflow.Machine, now time.Time) { r.post.Receive(now, msg.Subject, msg.Data, m.Replied) })
}

// storeProposals stores all that wait, while the next gather.
func (r *runner) storeProposals() {
	for {
		select {
		case first := <-r.proposals:
			relief := time.AfterFunc(relieveAfter, r.storeProposals)
			r.storeTogether(first)
			if !relief.Stop() {
				return
			}
		case <-r.ctx.Done():
			return
		}
	}
}

func (r *runner) storeTogether(first workflow.Output) {
	batch := []workflow.Output{first}
	gather := func() (added []*peer.Decision) {
		r.mu.Lock() // A step may be making more.
		defer r.mu.Unlock()
		for len(batch) < stream.MaxAtomic {
			select {
			case o := <-r.proposals:
				batch, added = append(batch, o), append(added, o.Proposal)
			default:
				return added
			}
		}
		return added
	}
	ctx, cancel := context.WithTimeout(r.ctx, storePatience)
	defer cancel()
	standing := r.decisions.DecideNew(ctx, append([]*peer.Decision{first.Proposal}, gather()...), gather)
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
