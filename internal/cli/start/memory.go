package start

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	paceEvery = 250 * time.Millisecond
	trimEvery = 5 * time.Second
	// leastTrim is the growth, in bytes, that is worth a collection.
	leastTrim = 32 << 20
	// spareBytes is the garbage that a market of middling size may keep.
	spareBytes = 64 << 20
)

// paceCollections keeps a large market's garbage to half of what is in use, until ctx
// ends. Left alone, Go lets it grow as large.
func paceCollections(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	for percent := 100; sleep.For(ctx, paceEvery) == nil; {
		// Steps of ten keep changes rare, since each stops the world.
		if due := int(min(max(10*spareBytes/max(memoryUse().live, 1), 5), 10)) * 10; due != percent {
			percent = due
			debug.SetGCPercent(percent)
		}
	}
}

// trimMemory gives memory back to the system while the process is quiet, until ctx
// ends. Left alone, Go keeps the buffers of a start for minutes: NATS takes one for
// each journal.
func trimMemory(ctx context.Context) {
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
