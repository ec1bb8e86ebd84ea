package ledger

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

func TestSmallTradesGoOnUnderAHoldAndLargeOnesWait(t *testing.T) {
	r := newRig(t, Config{})
	w := r.hold(r.newHold("w", "ann", sellA("1000")))
	r.expect("w", "held")
	r.do("small", "bob", sellA("10"))
	r.expect("small", "done")
	r.do("large", "bob", sellA("5000"))
	r.expect("large", "nothing")

	r.do("behind", "bob", `{"op":"redeem","amounts":{"A":"1"}}`)
	r.expect("behind", "nothing")
	r.do("other", "cat", sellA("10"))
	r.expect("other", "done")
	r.hold(r.newHold("overtaker", "cat", sellA("1")))
	r.expect("overtaker", "busy")
	patient := r.newHold("patient", "cat", sellA("1"))
	patient.Wait = true
	r.hold(patient)
	r.expect("patient", "nothing")

	r.commit(w)
	for i, to := range []string{"small", "other", "w", "large", "behind"} {
		if r.expect(to, "done"); r.answers[to].Entry.Seq != uint64(i+1) {
			t.Errorf("%s has seq %d, want %d", to, r.answers[to].Entry.Seq, i+1)
		}
	}
	r.expect("patient", "held")
}

func TestACommitKeepsItsLimitAtTheEdgeOfItsBand(t *testing.T) {
	r := newRig(t, Config{})
	w := r.hold(r.newHold("w", "ann", `{"op":"swap","sell":"A","buy":"B","amount_in":"1000","min_out":"980"}`))
	pushes := 0
	for ; r.Waiting() == 0; pushes++ {
		r.do("push", "bob", sellA("1"))
	}
	r.commit(w)
	if got := r.answers["w"].Entry.Delta[1].Neg(); pushes < 100 || got.Cmp(messages.MustAmount("980")) < 0 {
		t.Errorf("after %d pushes the leg got %s, want at least 100 and 980", pushes, got)
	}
}

func TestHoldsShareAPoolUpToTheAccountsLimit(t *testing.T) {
	r := newRig(t, Config{})
	var holds []*peer.Hold
	for i := range maxHoldsPerAccount {
		holds = append(holds, r.hold(r.newHold(fmt.Sprint(i), "ann", sellA("0.1"))))
		r.expect(fmt.Sprint(i), "held")
	}
	r.hold(r.newHold("extra", "ann", sellA("0.1")))
	r.expect("extra", "busy")
	for i := range holds {
		h := holds[i*7%len(holds)]
		r.commit(h)
		r.expect(h.Attempt.Key.ID, "done")
	}
}

func TestHeldFundsCannotBeSpent(t *testing.T) {
	r := newRig(t, Config{})
	w := r.hold(r.newHold("w", "cat", sellA("60")))
	if a := r.Account("cat"); a.Held.String() != "A=60" || a.Balances.String() != "A=40" {
		t.Errorf("cat holds %s and has %s free", a.Held, a.Balances)
	}
	r.do("spend", "cat", `{"op":"redeem","amounts":{"A":"41"}}`)
	r.expect("spend", "insufficient_funds")
	r.hold(r.newHold("second", "cat", sellA("41")))
	r.expect("second", "insufficient_funds")

	// Another attempt at the same workflow must not be refused for the funds
	// that the first has set aside.
	r.hold(r.newHold("w", "cat", sellA("60")))
	r.expect("w", "busy")
	r.send("release", &peer.Request{Release: &w.Attempt})
	r.do("spend", "cat", `{"op":"redeem","amounts":{"A":"100"}}`)
	r.expect("spend", "done")
	r.hold(w)
	r.expect("w", "late")
}

func TestGovernanceWaitsForHoldsUnlessItIsRefusedAnyway(t *testing.T) {
	for _, body := range []string{
		`{"op":"pause"}`, `{"op":"settle"}`, `{"op":"set_fee","fee":"10%"}`, `{"op":"adjust","amounts":{"A":"9e5"}}`,
		`{"op":"set_locks","locks":[{"tokens":["B"],"below":"1e5"}]}`,
	} {
		r := newRig(t, Config{})
		w := r.hold(r.newHold("w", "ann", sellA("1000")))
		r.do("stranger", "bob", body)
		r.expect("stranger", "not_permitted")
		r.do("governor", "gov", body)
		r.expect("governor", "nothing")
		r.commit(w)
		r.expect("w", "done")
		r.expect("governor", "done")
	}
}

func TestAFloorCountsWhatHoldsMayTake(t *testing.T) {
	r := newRig(t, Config{})
	r.do("floor", "gov", `{"op":"set_locks","locks":[{"tokens":["B"],"below":"99990"}]}`)
	w := r.hold(r.newHold("w", "ann", sellA("6")))
	r.do("swap", "bob", sellA("6"))
	r.expect("swap", "nothing")
	r.commit(w)
	r.expect("swap", "locked")
}

func TestAnOverdueHoldAsksTheRecordAndObeysIt(t *testing.T) {
	for name, jump := range map[string]time.Duration{"deadline": 2 * time.Second, "clock set back": -time.Hour} {
		r := newRig(t, Config{})
		w := r.hold(r.newHold("w", "ann", sellA("1")))
		r.Tick(r.now.Add(time.Second))
		r.now = r.now.Add(jump)
		r.Tick(r.now)
		if r.flush(); len(r.proposals) != 1 || r.proposals[0].Abort.Refusal.Code != messages.ErrAborted || r.Holds() != 1 {
			t.Fatalf("%s: %d proposals and %d holds, want one of each", name, len(r.proposals), r.Holds())
		}
		r.commit(w)
		r.expect("w", "done")
		r.hold(w)
		r.expect("w", "repeat")
	}
}

func TestADecisionReadForAnotherAttemptAbortsNoHold(t *testing.T) {
	r := newRig(t, Config{})
	w := r.hold(r.newHold("w", "ann", sellA("1")))
	stale := &peer.Decision{Key: w.Attempt.Key, Pools: w.Pools, Refusal: peer.TimedOut("p")}
	for _, request := range []*peer.Request{{Finish: stale}, {Finish: stale, For: uuid.New()}, {Sweep: []peer.Decision{*stale}}} {
		r.send("stale", request)
		r.expect("stale", "busy")
	}
	if len(r.proposals) != 1 || r.proposals[0].Attempt != w.Attempt.UUID {
		t.Fatalf("the pool made %d proposals, want one for its own hold", len(r.proposals))
	}
	r.send("own", &peer.Request{Finish: r.proposals[0].Abort, For: w.Attempt.UUID})
	if r.expect("own", "aborted"); r.Holds() != 0 {
		t.Error("the hold is still open")
	}
}

// pledged returns a hold that another pool has asked about.
func (r *rig) pledged() *peer.Hold {
	w := r.hold(r.newHold("w", "ann", sellA("1")))
	abort := &peer.Decision{Key: w.Attempt.Key, Pools: w.Pools, Refusal: peer.TimedOut("other")}
	r.send("asked", &peer.Request{Finish: abort})
	r.expect("asked", "busy")
	return w
}

func TestAPledgedHoldCommitsOnlyOnAVerdict(t *testing.T) {
	r := newRig(t, Config{})
	w := r.pledged()
	state, err := r.Snapshot().State()
	if err == nil {
		r.Ledger, err = Restore(Config{}, state, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	commit := &peer.Decision{Key: w.Attempt.Key, Attempt: w.Attempt.UUID, Pools: w.Pools}
	r.send("late", &peer.Request{Finish: commit})
	r.expect("late", "busy")
	r.send("verdict", &peer.Request{Finish: commit, For: w.Attempt.UUID})
	r.expect("verdict", "done")
}

func TestAPledgeOutlastsARelease(t *testing.T) {
	r := newRig(t, Config{})
	w := r.pledged()
	r.send("release", &peer.Request{Release: &w.Attempt})
	r.send("again", &peer.Request{Hold: r.newHold("w", "ann", sellA("1"))})
	if r.Holds() != 0 {
		t.Error("another attempt holds, which could commit after the pool that asked has aborted")
	}
}

func TestWaitersTakeTurnsByAccount(t *testing.T) {
	r := newRig(t, Config{})
	r.hold(r.newHold("w", "ann", sellA("1000")))
	wait := func(ids ...string) {
		for _, id := range ids {
			h := r.newHold(id, id[:3], sellA("1"))
			h.Wait = true
			r.hold(h)
		}
	}
	r.do("large", "bob", sellA("5000"))
	wait("ann1", "ann2", "ann3", "cat1", "cat2", "bob1", "ann4")
	r.do("later", "bob", sellA("1"))
	wait("cat3")
	r.do("last", "ann", sellA("5000"))
	wait("bob2", "dan1")
	var got []string
	for _, w := range r.queue.waiters {
		got = append(got, w.to)
	}
	if want := "[large ann1 cat1 dan1 ann2 cat2 bob1 ann3 later cat3 ann4 bob2 last]"; fmt.Sprint(got) != want {
		t.Errorf("got the order %v, want %s", got, want)
	}
}

func TestWaitingIsBounded(t *testing.T) {
	r := newRig(t, Config{})
	r.hold(r.newHold("w", "ann", sellA("1000")))
	r.do("first", "bob", `{"op":"swap","sell":"A","buy":"B","amount_in":"5000","deadline":"2026-01-01T00:00:01Z"}`)
	for range maxWaitersPerAccount {
		r.do("last", "bob", sellA("1"))
	}
	r.expect("last", "overloaded")
	r.Tick(r.now.Add(time.Second))
	r.flush()
	r.expect("first", "expired")
	r.Dismiss()
	r.flush()
	r.expect("last", "unavailable")
}
