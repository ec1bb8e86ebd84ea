package coordinator

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// runner is the I/O around the workflow state machine.
type runner struct {
	*Coordinator
	// inbox starts the reply subjects, which end in the workflow.Ref asked with.
	inbox     string
	committed atomic.Uint64

	mu      sync.Mutex
	machine *workflow.Machine
	// proposals wait while storing is set, and are then stored together.
	proposals []workflow.Output
	storing   bool
}

// storePatience bounds one read or write of a decision. The machine asks again.
const storePatience = 2 * time.Second

func newRunner(c *Coordinator) *runner {
	return &runner{Coordinator: c, inbox: c.out.Conn.NewInbox(), machine: workflow.New(uuid.New)}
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
	for _, o := range r.machine.Outputs() {
		switch {
		case o.Request != nil:
			r.send(o)
		case o.Receipt != nil:
			r.committed.Add(1)
			r.out.Send(o.To, codec.JSON(o.Receipt))
		case o.Refusal != nil:
			r.out.Refuse(o.To, o.Refusal.ID, o.Refusal.Error)
		case o.Proposal != nil:
			r.propose(o)
		case o.Lookup != nil:
			go r.consultStore(o)
		}
	}
}

// send does without PublishRequest, which refuses a request that wants no reply,
// as a release does.
func (r *runner) send(o workflow.Output) {
	msg := &nats.Msg{Subject: peer.Subject(o.Pool), Reply: r.replySubject(o.Ref), Data: codec.Encode(o.Request)}
	err := r.out.Conn.PublishMsg(msg)
	if err != nil {
		r.log.Debug("a request to a pool is lost, and will be sent again", "pool", o.Pool, "error", err)
	}
}

func (r *runner) replySubject(ref workflow.Ref) string {
	if ref == (workflow.Ref{}) {
		return ""
	}
	return r.inbox + "." + strconv.FormatUint(ref.Run, 10) + "." + strconv.Itoa(ref.Step) + "." + strconv.Itoa(ref.Pool)
}

// replied ignores the server's empty notice that nobody listens: the pool may be
// changing nodes, and the machine asks again.
func (r *runner) replied(msg *nats.Msg) {
	parts := strings.Split(msg.Subject[len(r.inbox)+1:], ".")
	reply, err := peer.DecodeReply(msg.Data)
	if len(parts) != 3 || err != nil {
		return
	}
	var ref workflow.Ref
	ref.Run, _ = strconv.ParseUint(parts[0], 10, 64) // 0 names no run
	ref.Step, _ = strconv.Atoi(parts[1])
	ref.Pool, _ = strconv.Atoi(parts[2])
	r.step(func(m *workflow.Machine, now time.Time) { m.Replied(now, ref, reply) })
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
