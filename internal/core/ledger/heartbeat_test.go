package ledger

import (
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
)

func TestAHeartbeatIsTheStateOfItsMoment(t *testing.T) {
	r := newRig(t, Config{})
	now := time.Date(2026, 1, 1, 0, 0, 0, 0, time.FixedZone("east", 3600))
	wantState := func(when string) {
		t.Helper()
		for range 2 {
			now = now.Add(500*time.Millisecond + time.Nanosecond)
			_, got := r.rules.heartbeat(now)
			if want := codec.JSON(r.State(now)); string(got) != string(want) {
				t.Errorf("%s: got\n%s\nwant\n%s", when, got, want)
			}
		}
	}
	wantState("at first")
	r.do("swap", "bob", sellA("10"))
	wantState("after a swap")
	held := r.hold(r.newHold("w", "ann", sellA("1000")))
	wantState("under a hold")
	r.commit(held)
	wantState("after its commit")
}
