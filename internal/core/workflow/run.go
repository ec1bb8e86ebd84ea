package workflow

import (
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// run is one workflow on its way through this coordinator.
type run struct {
	machine *Machine
	id      uint64
	requestKey
	workflow *messages.Workflow
	callers  []string

	phase phase
	// step counts the phases entered; began and asked are times within this one.
	step         int
	began, asked time.Time
	// pools are those that this step talks to, and replies their final words.
	pools   []string
	replies []*peer.Reply
	// alive are the pools that have answered a hold, and so do not remember the
	// workflow as ended.
	alive []string

	attempt *peer.Attempt
	// ordered is set on the second attempt, and released is then the first.
	ordered  bool
	released *peer.Attempt
	// decision is the one proposed, and then the one followed.
	decision *peer.Decision
	// vouched is an attempt that is certain not to commit; see peer.Request.
	vouched uuid.UUID
	// confirmed is set once a pool has shown that the decision is the true ending.
	confirmed bool
	// refusal is the answer if looking finds no decision that a pool confirms.
	refusal *messages.Error
}

type phase int

const (
	// queued waits until fewer workflows are under way.
	queued phase = iota
	// holding asks each pool for its promise.
	holding
	// deciding proposes to commit or to abort.
	deciding
	// looking reads the stored decision before it says that a workflow was not executed.
	looking
	// finishing tells the pools the decision and gathers their receipts.
	finishing
)

// outcomePatience is how long a caller waits for a decision to be stored, and then
// for the receipts of a commit, before it is told "pending".
const outcomePatience = 3 * time.Second

// patience returns how long the run stays in its phase.
func (r *run) patience() time.Duration {
	switch {
	case r.phase == queued:
		return queuePatience
	case r.phase == holding && r.attempt.Deadline.After(r.began):
		// Ahead of the pools, which do not know whom the workflow waited for. They
		// leave even the shortest attempt more time than lead.
		const lead = 200 * time.Millisecond
		return max(r.attempt.Deadline.Sub(r.began)-lead, lead)
	case r.phase == deciding:
		return outcomePatience
	case r.phase == finishing && r.committed():
		return outcomePatience
	}
	return time.Second
}

// enter starts a step, and makes its first requests.
func (r *run) enter(now time.Time, next phase, pools []string) {
	r.phase, r.began, r.pools, r.replies = next, now, pools, make([]*peer.Reply, len(pools))
	r.step++
	r.ask(now)
}

// ask requests whatever the step still lacks.
func (r *run) ask(now time.Time) {
	r.asked = now
	switch r.phase {
	case holding:
		r.askHolds()
	case deciding:
		r.machine.emit(Output{Ref: r.ref(0), Proposal: r.decision})
	case looking:
		r.machine.emit(Output{Ref: r.ref(0), Lookup: &r.key})
	case finishing:
		r.askFinishes()
	}
}

func (r *run) ref(pool int) Ref { return Ref{Run: r.id, Step: r.step, Pool: pool} }

// lacksReply reports whether place is that of a pool that has yet to give this
// step its final word.
func (r *run) lacksReply(place int) bool {
	exists := 0 <= place && place < len(r.pools)
	return exists && r.replies[place] == nil
}

// tick measures in both directions, so that a clock that jumps back ends a wait
// instead of stretching it.
func (r *run) tick(now time.Time) {
	if now.Sub(r.began).Abs() < r.patience() {
		if now.Sub(r.asked).Abs() >= resendEvery {
			if r.phase == holding && r.released != nil {
				r.sendRelease(r.released)
			}
			r.ask(now)
		}
		return
	}
	switch r.phase {
	case queued:
		r.refuse(r.machine.overloaded())
	case holding:
		r.holdsTimedOut(now)
	case deciding:
		r.refuse(pending("its decision could not be stored in time"))
	case looking:
		r.refuse(r.refusal)
	case finishing:
		r.conclude()
	}
}

func (r *run) startDeciding(now time.Time, refusal *messages.Error) {
	r.decision = &peer.Decision{Key: r.key, Digest: r.digest, Pools: r.workflow.Pools(), Refusal: refusal}
	if refusal == nil {
		r.decision.Attempt = r.attempt.UUID
	}
	r.enter(now, deciding, nil)
}

// neverCommitted returns the attempt if the run has proposed to abort it. Once it
// has proposed a commit, a pool may have applied that, whatever stands now.
func (r *run) neverCommitted() uuid.UUID {
	if r.decision.Refusal == nil {
		return uuid.Nil
	}
	return r.attempt.UUID
}

func (r *run) startLooking(now time.Time, refusal *messages.Error) {
	r.refusal = refusal
	r.enter(now, looking, nil)
}

func (r *run) refuse(refusal *messages.Error) {
	r.answer(Output{Refusal: &messages.Refusal{ID: r.key.ID, Error: refusal}})
}

// answer ends the run.
func (r *run) answer(out Output) {
	for _, caller := range r.callers {
		out.To = caller
		r.machine.emit(out)
	}
	r.machine.forget(r)
}

func pending(why string) *messages.Error {
	return messages.ErrPending.Errorf("%s; send the same id again to learn the outcome", why)
}
