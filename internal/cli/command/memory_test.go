package command

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestCollectionsArePacedByWhatIsInUse(t *testing.T) {
	t.Setenv("GOGC", "")
	await := func(percent uint64) {
		t.Helper()
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for deadline := time.Now().Add(10 * time.Second); ; runtime.GC() {
			if metrics.Read(sample); sample[0].Value.Uint64() == percent {
				return
			}
			if time.Now().After(deadline) {
				t.Fatalf("garbage may be %d%% of what is in use, want %d%%", sample[0].Value.Uint64(), percent)
			}
		}
	}
	PaceCollections()
	await(200)
	large := make([]byte, 200<<20)
	await(50)
	runtime.KeepAlive(large)
	await(200)
}
