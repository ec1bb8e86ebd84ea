package workflow

import (
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// An earlier try to store the commit may have succeeded, been applied by a pool,
// and been lost before the abort took its place.
func TestOnlyARunThatNeverProposedACommitVouchesForAnAbort(t *testing.T) {
	for name, test := range map[string]struct {
		reply   peer.Reply
		vouches bool
	}{
		"every pool holds": {reply: peer.Reply{Held: true}},
		"a pool is late":   {reply: peer.Reply{Late: true}, vouches: true},
	} {
		m, now := New(uuid.New), time.Now()
		m.Submit(now, "caller", "ann", &messages.Workflow{ID: "w", Carry: []messages.Carry{{From: "road", To: "rail"}}}, nil)
		for _, out := range m.Outputs() {
			m.Replied(now, out.Ref, &test.reply)
		}
		for _, out := range m.Outputs() {
			if out.Proposal != nil {
				abort := *out.Proposal
				abort.Attempt, abort.Refusal = uuid.Nil, peer.TimedOut("rail")
				m.Decided(now, out.Ref, &abort)
			}
		}
		finishes := m.Outputs()
		if len(finishes) != 2 {
			t.Fatalf("%s: got %d outputs, want a finish for each pool", name, len(finishes))
		}
		if got := finishes[0].Request.For != uuid.Nil; got != test.vouches {
			t.Errorf("%s: got vouched %v, want %v", name, got, test.vouches)
		}
	}
}
