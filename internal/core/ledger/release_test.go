package ledger

import (
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
)

func TestASnapshotKeepsReleasesAcrossAClockJump(t *testing.T) {
	r := newRig(t, Config{})
	start := r.now
	// The third release would expire the second, were the first not in its way.
	for _, milliseconds := range []int{0, 1500, 300, 2100} {
		r.now = start.Add(time.Duration(milliseconds) * time.Millisecond)
		r.send("release", &peer.Request{Release: &r.newHold("w", "ann", sellA("1")).Attempt})
	}
	state, err := r.Snapshot().State()
	if err != nil {
		t.Fatal(err)
	}
	restored, err := Restore(Config{}, state, nil)
	if err != nil {
		t.Fatal(err)
	}
	if got, want := len(restored.released.entries), len(r.released.entries); got != want {
		t.Errorf("got %d releases after the restore, want %d", got, want)
	}
}
