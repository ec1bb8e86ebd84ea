package poolnode

import "testing"

func TestOneAccountCannotFillTheBacklog(t *testing.T) {
	for _, weight := range []int{1, 64} {
		var b backlog
		size := 0
		for b.admit("mallory") {
			size += weight
			b.set(size)
		}
		if size < shortBacklog || !b.admit("ann") {
			t.Errorf("requests that weigh %d stopped at %d, or left ann no room", weight, size)
		}
		b.set(0)
		b.set(shortBacklog)
		if got := b.admitted.Of("mallory"); got != 0 {
			t.Errorf("after the backlog has drained, %d requests still count", got)
		}
	}
}
