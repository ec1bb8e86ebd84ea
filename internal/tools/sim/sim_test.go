package sim

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

const defaultSeeds = 300

var (
	seeds     = flag.Uint64("seeds", 0, "how many seeds to run (default 300, or 1 with -seed)")
	firstSeed = flag.Uint64("seed", 0, "the seed to start from (default 1)")
	traced    = flag.Bool("events", false, "print every event; for use with -seed")
)

func TestSeeds(t *testing.T) {
	// A run makes much garbage and keeps little.
	defer debug.SetGCPercent(debug.SetGCPercent(1000))
	first, count := max(*firstSeed, 1), *seeds
	if count == 0 {
		if count = defaultSeeds; *firstSeed != 0 {
			count = 1
		}
	}
	var trace io.Writer
	if *traced {
		if trace = os.Stdout; count > 1 {
			t.Fatal("-events takes one seed, as in -seed 7 -trace")
		}
	}
	total, failure := runSeeds(first, count, trace)
	if failure != nil {
		t.Fatal(failure)
	}
	t.Logf("%d seeds from %d passed in %d steps", count, first, total.Steps)
	if count < defaultSeeds {
		return
	}
	for _, s := range Situations() {
		if t.Logf("%9d  %s", total.Seen[s], s); total.Seen[s] == 0 {
			t.Errorf("no seed brought this about: %s", s)
		}
	}
}

// runSeeds uses every core, and returns the failure with the lowest seed.
func runSeeds(first, count uint64, trace io.Writer) (total Report, lowest *Failure) {
	var (
		taken   atomic.Uint64
		failed  atomic.Bool
		mu      sync.Mutex
		workers sync.WaitGroup
	)
	total.Seen = Coverage{}
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for !failed.Load() {
				i := taken.Add(1) - 1
				if i >= count {
					return
				}
				report, err := Run(first+i, trace)
				mu.Lock()
				total.Steps += report.Steps
				for s, times := range report.Seen {
					total.Seen[s] += times
				}
				if failure, ok := errors.AsType[*Failure](err); ok && (lowest == nil || failure.Seed < lowest.Seed) {
					lowest = failure
					failed.Store(true)
				}
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	return total, lowest
}

func TestSameSeedSameTrace(t *testing.T) {
	seedOf := map[uint64]uint64{}
	for seed := uint64(1); seed <= 6; seed++ {
		// Whether a seed passes is for TestSeeds to say: a failure must repeat too.
		var first, second bytes.Buffer
		traced, _ := Run(seed, &first)
		_, _ = Run(seed, &second)
		silent, _ := Run(seed, nil)
		if first.Len() == 0 || !bytes.Equal(first.Bytes(), second.Bytes()) {
			t.Errorf("seed %d: got traces of %d and %d bytes, want the same one twice", seed, first.Len(), second.Len())
		}
		if silent.Digest != traced.Digest {
			t.Errorf("seed %d: got digest %x without a trace, want %x as with one", seed, silent.Digest, traced.Digest)
		}
		if other, seen := seedOf[silent.Digest]; seen {
			t.Errorf("seeds %d and %d have the same digest", other, seed)
		}
		seedOf[silent.Digest] = seed
	}
}

func TestFailureSaysHowToReplay(t *testing.T) {
	got := (&Failure{Seed: 42, Check: allOrNone}).Error()
	if want := "go test ./internal/tools/sim -run TestSeeds -seed 42 -events"; !strings.Contains(got, want) {
		t.Errorf("got %q, want it to contain %q", got, want)
	}
}
