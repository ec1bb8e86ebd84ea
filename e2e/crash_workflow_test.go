//go:build unix

package e2e

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

func TestCrashesAmongWorkflows(t *testing.T) {
	t.Parallel()
	const workflows = 1000
	s := newRig(t).newLoneSite(ringMarket)
	s.startServer("")
	nodes := s.startPools(slices.Concat(ringPools, ringPools)...)
	coordinators := []*process{s.startCoordinator(), s.startCoordinator()}
	killNode := func(pool int) {
		s.await("a node that serves", func() error {
			for _, i := range []int{pool, pool + len(ringPools)} {
				if is(nodes[i].httpURL, "serving") {
					nodes[i].kill()
					nodes[i] = nodes[i].again()
					return nil
				}
			}
			return errors.New("there is none")
		})
	}
	killCoordinator := func(i int) {
		coordinators[i].kill()
		coordinators[i] = coordinators[i].again()
	}
	faults := []func(){
		func() { killCoordinator(0) },
		func() { killNode(0) },
		func() { killCoordinator(1); killNode(1) },
		func() { killNode(2); killCoordinator(0) },
	}

	f := s.newTraffic()
	f.keepSending(4, 20*time.Millisecond, anySwap)
	// Each fault gets a share of the workflows, and strikes a third of the way in.
	share := workflows / len(faults)
	for i, fault := range faults {
		var started atomic.Int64
		f.keepSending(12, time.Millisecond, func(random *rand.Rand) *exchange {
			if started.Add(1) > int64(share) {
				return nil
			}
			return anyCycle(random)
		})
		s.await("the workflows to be under way", func() error { return unless(started.Load() > int64(share/3), "they are not") })
		fault()
		s.await("the workflows to be sent", func() error { return unless(started.Load() > int64(share), "fault %d holds them up", i) })
	}
	f.verify()

	endings := map[messages.Code]int{}
	for _, e := range f.answered {
		if e.workflow == nil {
			continue
		}
		if e.Refusal == nil {
			if endings["committed"]++; len(e.Receipts) != len(ringPools) {
				t.Errorf("workflow %s has %d legs, want %d", e.id(), len(e.Receipts), len(ringPools))
			}
		} else if endings[e.Refusal.Code]++; e.Refusal.Code != messages.ErrAborted && e.workflow.Legs[2].MaxIn == nil {
			t.Errorf("workflow %s was refused for no fault of its own: %v", e.id(), e.Refusal)
		}
	}
	t.Logf("workflows: %v; swaps: %d", endings, f.count(isExecuted))
	if got := f.count(isWorkflow); got != workflows || endings["committed"] < workflows*8/10 {
		t.Errorf("got %d workflows that ended as %v, want %d of which 80%% committed", got, endings, workflows)
	}
}

// refusalOf sends a cycle once, and returns its refusal and how long that took.
func (s *site) refusalOf(e *exchange) (*messages.Error, time.Duration) {
	s.Helper()
	c, began := s.as(e.account), time.Now()
	_, err := c.Workflow(s.context(), *e.workflow)
	refusal, refused := errors.AsType[*messages.Error](err)
	if !refused {
		s.Fatalf("got %v, want a refusal", err)
	}
	return refusal, time.Since(began)
}

// journalBytes returns the size of all the entries in a pool's journal.
func (s *site) journalBytes(pool string) (size int) {
	s.Helper()
	s.replay(pool, func(record journal.Record) { size += len(record.Body) })
	return size
}

// replay visits each record of a pool's journal.
func (s *site) replay(pool string, visit func(journal.Record)) {
	s.Helper()
	_, js := s.operator()
	j, err := journal.Find(s.context(), js, pool)
	s.check(err)
	end, err := j.End(s.context())
	s.check(err)
	_, err = j.Replay(s.context(), journal.Head{}, end, func(record journal.Record) error {
		visit(record)
		return nil
	})
	s.check(err)
}

// soundCycle returns a workflow whose limits can be met.
func soundCycle(random *rand.Rand) *exchange {
	e := anyCycle(random)
	e.workflow.Legs[2].MaxIn = nil
	return e
}

func TestCrashedOrLatePoolIsNamed(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket)
	s.startServer("")
	s.startPools("road", "charging")
	coordinator := s.startCoordinator()
	f, random := s.newTraffic(), rand.New(rand.NewPCG(1, 1))
	wantRefusal := func(e *exchange, codes ...messages.Code) {
		t.Helper()
		// The deadline is that of the holds. The margin is for the answer's way back.
		const margin = 1500 * time.Millisecond
		refusal, took := s.refusalOf(e)
		t.Logf("after %v: %v", took.Round(time.Millisecond), refusal)
		if !slices.Contains(codes, refusal.Code) || refusal.Pool != "rail" || !strings.Contains(refusal.Message, "rail") || took > workflow.HoldTime+margin {
			t.Fatalf("got %+v after %v, want one of %v, naming rail, within %v", refusal, took, codes, workflow.HoldTime)
		}
	}
	// A hold is journalled, so a journal that gains no entry has held nothing.
	wantRefusalWithNoHold := func(code messages.Code) {
		t.Helper()
		sizes := func() [2]int { return [2]int{s.journalBytes("road"), s.journalBytes("charging")} }
		before := sizes()
		wantRefusal(soundCycle(random), code)
		if after := sizes(); after != before {
			t.Fatalf("the other pools' journals grew from %v to %v bytes", before, after)
		}
	}
	wantCommit := func() {
		t.Helper()
		if e := soundCycle(random); !f.send(e) || e.Refusal != nil {
			t.Fatalf("got %v, want a commit", e.Refusal)
		}
	}
	awaitMissedHeartbeat := func() {
		t.Helper()
		s.await("the coordinator to miss rail", func() error {
			_, metrics := fetch(coordinator.httpURL + "/metrics")
			return unless(strings.Contains(metrics, "\ncrosspool_coordinator_pools 2\n"), "it has not")
		})
	}

	wantRefusalWithNoHold(messages.ErrUnknownPool)
	rail := s.startPools("rail")[0]
	wantCommit()

	rail.freeze()
	wantRefusal(soundCycle(random), messages.ErrAborted, messages.ErrUnavailable)
	for _, pool := range []string{"road", "charging"} {
		s.await("the hold on "+pool+" to end", func() error { return unless(s.state(pool).Holds == 0, "it is open") })
	}
	awaitMissedHeartbeat()
	wantRefusalWithNoHold(messages.ErrUnavailable)
	rail.signal(syscall.SIGCONT)
	wantCommit()

	rail.stop()
	awaitMissedHeartbeat()
	wantRefusalWithNoHold(messages.ErrUnavailable)
	rail.again()
	wantCommit()
	f.verify()
}
