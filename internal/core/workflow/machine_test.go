package workflow

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

// The simulator tests the protocol. These are the cases of timing and size that
// it does not reach.

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func carry(id string, deadline time.Time) *messages.Workflow {
	return &messages.Workflow{ID: id, Deadline: deadline, Carry: []messages.Carry{
		{From: "alive", To: "hung", Amounts: messages.Amounts{"EUR": messages.MustAmount("1")}},
	}}
}

func TestTheCoordinatorNamesAHungPoolBeforeAnyPoolGivesUp(t *testing.T) {
	// A pool gives up at the deadline, and never in the first half second.
	for deadline, poolGivesUp := range map[time.Duration]time.Duration{
		time.Millisecond: 500 * time.Millisecond, 300 * time.Millisecond: 500 * time.Millisecond,
		time.Second: time.Second, time.Hour: HoldTime,
	} {
		m := New(uuid.New)
		m.Submit(start, "caller", "ann", carry("w", start.Add(deadline)), nil)
		m.Replied(start, m.Outputs()[0].Ref, &peer.Reply{Held: true})
		var named string
		for waited := TickEvery; waited < poolGivesUp; waited += TickEvery {
			m.Tick(start.Add(waited))
			for _, out := range m.Outputs() {
				if out.Proposal != nil {
					named = out.Proposal.Refusal.Pool
				}
			}
		}
		if named != "hung" {
			t.Errorf("with a deadline of %v it named %q", deadline, named)
		}
	}
}

func TestABurstQueuesAndThoseThatWaitTooLongKeepTheirIDs(t *testing.T) {
	m := New(uuid.New)
	for i := range maxUnderWay + 2 {
		m.Submit(start, fmt.Sprint(i), "ann", carry(fmt.Sprint(i), time.Time{}), nil)
	}
	holds := m.Outputs()
	if len(holds) != 2*maxUnderWay {
		t.Fatalf("%d holds were sent, want %d", len(holds), 2*maxUnderWay)
	}

	later := start.Add(time.Second)
	m.Replied(later, holds[0].Ref, &peer.Reply{Refusal: Unavailable("alive")})
	outputs := m.Outputs()
	m.Decided(later, outputs[len(outputs)-1].Ref, nil)
	next := m.Outputs()[1].Request.Hold.Attempt
	if next.Key.ID != fmt.Sprint(maxUnderWay) || !next.Deadline.Equal(later.Add(HoldTime)) {
		t.Errorf("the next attempt is %+v, want the oldest, with its whole time ahead", next)
	}

	m.Tick(start.Add(queuePatience))
	var answers []string
	for _, out := range m.Outputs() {
		if out.Refusal != nil {
			answers = append(answers, out.To+" "+string(out.Refusal.Error.Code))
		}
	}
	if got, want := fmt.Sprint(answers), fmt.Sprintf("[%d overloaded]", maxUnderWay+1); got != want {
		t.Errorf("got the answers %s, want %s", got, want)
	}
}

func TestOneAccountsBurstLeavesRoomForAnother(t *testing.T) {
	m := New(uuid.New)
	for i := range maxRuns {
		m.Submit(start, "flood", "mallory", carry(fmt.Sprint(i), time.Time{}), nil)
	}
	m.Outputs()
	m.Submit(start, "ann", "ann", carry("a", time.Time{}), nil)
	if got := m.Outputs(); len(got) != 2 || got[0].Request == nil {
		t.Errorf("got %+v, want ann's two holds at once", got)
	}
}
