package start

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	trimEvery = 5 * time.Second
	// leastTrim is the growth, in bytes, that is worth a collection.
	leastTrim = 32 << 20
)

// trimMemory gives memory back to the system while the process is quiet, until ctx
// ends. Left alone, Go lets garbage grow as large as all that is in use, and keeps
// the buffers of a start for minutes: NATS takes one for each journal.
func trimMemory(ctx context.Context) {
	var trimmed, before uint64
	for sleep.For(ctx, trimEvery) == nil {
		held, collections := memoryUse()
		trimmed = min(trimmed, held)
		if quiet := collections == before; quiet && held > trimmed+max(trimmed/8, leastTrim) {
			if held > trimmed+trimmed/2 {
				runtime.GC() // After a burst much is in a sync.Pool, which takes two collections.
			}
			debug.FreeOSMemory()
			trimmed, collections = memoryUse()
		}
		before = collections
	}
}

// memoryUse returns the bytes that Go holds, and how many collections it has made.
func memoryUse() (held, collections uint64) {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/gc/cycles/total:gc-cycles"},
	}
	metrics.Read(samples)
	return samples[0].Value.Uint64() - samples[1].Value.Uint64(), samples[2].Value.Uint64()
}
