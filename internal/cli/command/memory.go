package command

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"

	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	trimEvery = 5 * time.Second
	// leastTrim is the growth, in bytes, that is worth a collection.
	leastTrim = 32 << 20

	spareBytes = 64 << 20
	// These bound the garbage, as a share of what is in use.
	leastPercent, mostPercent = 50, 200
)

// PaceCollections lets garbage grow to about spareBytes from now on, unless GOGC is
// set. Left alone, Go allows as much as is in use, which has a small market collect
// twenty times a second and doubles the memory of a large one.
var PaceCollections = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		pace(100)
	}
})

// pace runs again after each collection.
func pace(percent int) {
	// Steps of ten keep changes rare, since each stops the world.
	due := int(100*spareBytes/max(memoryUse().live, 1)) / 10 * 10
	if due = min(max(due, leastPercent), mostPercent); due != percent {
		debug.SetGCPercent(due)
	}
	runtime.AddCleanup(new([32]byte), pace, due)
}

// TrimMemory gives memory back to the system while the process is quiet, until ctx
// ends. Left alone, Go keeps the buffers of a start for minutes: NATS takes one for
// each journal.
func TrimMemory(ctx context.Context) {
	var trimmed, collections uint64
	for sleep.For(ctx, trimEvery) == nil {
		now := memoryUse()
		trimmed = min(trimmed, now.held)
		if quiet := now.collections == collections; quiet && now.held > trimmed+max(trimmed/8, leastTrim) {
			if now.held > trimmed+trimmed/2 {
				runtime.GC() // After a burst much is in a sync.Pool, which takes two collections.
			}
			debug.FreeOSMemory()
			now = memoryUse()
			trimmed = now.held
		}
		collections = now.collections
	}
}

// memory has the bytes that Go holds, and those in use at the latest of its collections.
type memory struct{ held, live, collections uint64 }

func memoryUse() memory {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
		{Name: "/gc/heap/live:bytes"}, {Name: "/gc/cycles/total:gc-cycles"},
	}
	metrics.Read(samples)
	value := func(i int) uint64 { return samples[i].Value.Uint64() }
	return memory{held: value(0) - value(1), live: value(2), collections: value(3)}
}
