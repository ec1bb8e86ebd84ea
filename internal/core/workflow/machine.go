// Package workflow is a coordinator's state machine. It does no I/O, reads no
// clock and starts no goroutine.
//
// Nothing in it need survive a crash. A workflow's outcome is its stored
// decision, and pools whose holds run out consult that by themselves.
package workflow

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/values/fair"
	"github.com/crosspool/crosspool/messages"
)

// Machine runs workflows. Feed it inputs, and after each carry out what
// [Machine.Outputs] returns. It is not safe for concurrent use.
type Machine struct {
	newUUID func() uuid.UUID
	// runs are in order of their ids.
	runs      []*run
	byRequest map[requestKey]*run
	// byAccount counts the runs, and queue has those that are queued.
	byAccount fair.Tally
	queue     fair.Queue[*run]
	lastID    uint64
	outputs   []Output
}

// requestKey is what a request and its repeats have in common.
type requestKey struct {
	key    peer.Key
	digest codec.Digest
}

const (
	// HoldTime is how long after its start an attempt's holds run out.
	HoldTime = 2 * time.Second
	// TickEvery is how often Tick should be called while Running is above zero.
	TickEvery = 50 * time.Millisecond

	resendEvery = 500 * time.Millisecond
	// maxRuns is shared among accounts, of which one can have half.
	maxRuns = 8192
	// maxUnderWay is how many of the runs may be past the queue. An attempt's time
	// starts when it does, so a burst that all started at once would mostly run
	// out, and each id would be spent on an abort. It is as many as the holds that
	// an account may have in a pool.
	maxUnderWay = 256
	// spareUnderWay more are for accounts that have few under way, so that one whose
	// workflows all wait for a hung pool holds up no other.
	spareUnderWay = 64
	queuePatience = 2 * time.Second
	// maxCallers bounds the repeats that wait for one run's answer.
	maxCallers = 16
)

// Output is one thing to do. Any of them may be lost: the machine asks again.
type Output struct {
	// Ref must come back with the result. It is zero if none is wanted.
	Ref Ref
	// Request is to be sent to Pool, and its reply passed to Replied.
	Pool    string
	Request *peer.Request
	// Proposal is to be merged into the stored decision, and what then stands
	// there passed to Decided.
	Proposal *peer.Decision
	// Lookup names a decision to read, and to pass to Decided: nil if there is none.
	Lookup *peer.Key
	// Receipt or Refusal is the answer for To. Receipt is the JSON of a
	// [messages.WorkflowReceipt].
	To      string
	Receipt []byte
	Refusal *messages.Refusal
}

// Ref ties a result to the step that asked for it, so that a late one is ignored.
type Ref struct {
	Run  uint64
	Step int
	// Pool is a place in the step's list of pools.
	Pool int
}

// New returns a machine that names its attempts with newUUID, which must never
// repeat itself or another coordinator.
func New(newUUID func() uuid.UUID) *Machine {
	return &Machine{newUUID: newUUID, byRequest: map[requestKey]*run{}}
}

// Running counts the workflows that have not been answered.
func (m *Machine) Running() int { return len(m.runs) }

// Outputs returns what is to be done, and forgets it.
func (m *Machine) Outputs() []Output {
	outputs := m.outputs
	m.outputs = nil
	return outputs
}

func (m *Machine) emit(out Output) { m.outputs = append(m.outputs, out) }

// Submit takes a normalized workflow that has an id. If one of its pools is
// known to be out of reach, down says so; nothing is then held anywhere, and
// down is the answer unless the workflow has been decided before.
func (m *Machine) Submit(now time.Time, to, account string, w *messages.Workflow, down *messages.Error) {
	request := requestKey{peer.Key{Account: account, ID: w.ID}, codec.WorkflowDigest(w)}
	r := m.byRequest[request]
	switch {
	case r != nil && len(r.callers) < maxCallers:
		r.callers = append(r.callers, to)
		return
	case r != nil:
		m.emit(Output{To: to, Refusal: &messages.Refusal{ID: w.ID, Error: pending("it is still running")}})
		return
	case !m.byAccount.Fits(account, maxRuns):
		m.emit(Output{To: to, Refusal: &messages.Refusal{ID: w.ID, Error: m.overloaded()}})
		return
	}
	m.lastID++
	r = &run{machine: m, id: m.lastID, requestKey: request, workflow: w, callers: []string{to}}
	m.runs, m.byRequest[request] = append(m.runs, r), r
	m.byAccount.Add(account, 1)
	if down != nil {
		r.startLooking(now, down)
	} else {
		r.enter(now, queued, nil)
		m.queue.Push(account, r, 0)
		m.admit(now)
	}
}

// admit starts queued workflows while there is room. Accounts take turns.
func (m *Machine) admit(now time.Time) {
	for {
		r, _, ok := m.queue.Pop(m.mayStart)
		if !ok {
			return
		}
		r.startHolding(now, false)
	}
}

func (m *Machine) mayStart(account string) bool {
	own, all := m.byAccount.Of(account)-m.queue.Of(account).Items, len(m.runs)-m.queue.Total().Items
	return all < maxUnderWay || fair.Fits(own, all, maxUnderWay+spareUnderWay)
}

func (m *Machine) overloaded() *messages.Error {
	return messages.ErrOverloaded.Errorf("the coordinator has %d workflows to run; this request was not executed, and may be sent again shortly", len(m.runs))
}

// Replied takes a pool's reply.
func (m *Machine) Replied(now time.Time, ref Ref, reply *peer.Reply) {
	r := m.current(ref)
	if r == nil || !r.lacksReply(ref.Pool) {
		return
	}
	if r.phase == holding {
		r.holdReplied(now, ref.Pool, reply)
	} else {
		r.finishReplied(now, ref.Pool, reply)
	}
	m.admit(now)
}

// Decided takes the decision that stands in the store, or nil if none does.
func (m *Machine) Decided(now time.Time, ref Ref, standing *peer.Decision) {
	r := m.current(ref)
	switch {
	case r == nil: // the step that asked is over
	case r.phase == deciding && standing != nil:
		r.startFinishing(now, standing, r.neverCommitted())
	case r.phase == looking && standing != nil:
		r.startFinishing(now, standing, uuid.Nil)
	case r.phase == looking:
		r.refuse(r.refusal)
	}
	m.admit(now)
}

// Tick lets time pass: it asks again for what is missing, and gives up on what
// has taken too long.
func (m *Machine) Tick(now time.Time) {
	for _, r := range slices.Clone(m.runs) {
		r.tick(now)
	}
	m.admit(now)
}

func (m *Machine) place(id uint64) (int, bool) {
	return slices.BinarySearchFunc(m.runs, id, func(r *run, id uint64) int { return int(r.id - id) })
}

func (m *Machine) current(ref Ref) *run {
	if i, ok := m.place(ref.Run); ok && m.runs[i].step == ref.Step {
		return m.runs[i]
	}
	return nil
}

func (m *Machine) forget(r *run) {
	i, _ := m.place(r.id)
	m.runs = slices.Delete(m.runs, i, i+1)
	delete(m.byRequest, r.requestKey)
	m.byAccount.Add(r.key.Account, -1)
	if r.phase == queued {
		m.queue.Remove(r.key.Account, func(other *run) bool { return other == r })
	}
}
