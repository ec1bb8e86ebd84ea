package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"

	"github.com/google/pprof/profile"
)

// profiler gathers profiles of the market's rounds. Go cannot pause a profile,
// so each round has its own, and they are added up.
type profiler struct {
	cpuOut, memOut io.Writer
	cpu, mem       []*profile.Profile
}

// record is a span that is profiled.
func (p *profiler) record(context.Context) (func() error, error) {
	if err := p.addAllocations(-1); err != nil {
		return nil, err
	}
	if p.cpuOut == nil {
		return func() error { return p.addAllocations(1) }, nil
	}
	var samples bytes.Buffer
	return func() error {
		pprof.StopCPUProfile()
		round, err := profile.Parse(&samples)
		if err != nil {
			return fmt.Errorf("read the CPU profile: %w", err)
		}
		p.cpu = append(p.cpu, round)
		return p.addAllocations(1)
	}, pprof.StartCPUProfile(&samples)
}

// addAllocations adds or subtracts all that the process has allocated so far.
func (p *profiler) addAllocations(sign float64) error {
	if p.memOut == nil {
		return nil
	}
	runtime.GC() // the profile is as of the last collection
	var samples bytes.Buffer
	if err := pprof.Lookup("allocs").WriteTo(&samples, 0); err != nil {
		return err
	}
	total, err := profile.Parse(&samples)
	if err != nil {
		return fmt.Errorf("read the memory profile: %w", err)
	}
	// Reading one profile allocates, and would show in the next.
	total.Sample = slices.DeleteFunc(total.Sample, isProfiling)
	total.Scale(sign)
	p.mem = append(p.mem, total)
	return nil
}

func isProfiling(sample *profile.Sample) bool {
	for _, location := range sample.Location {
		for _, line := range location.Line {
			if name := line.Function.Name; strings.Contains(name, "bench.(*profiler)") || strings.HasPrefix(name, "runtime/pprof.") {
				return true
			}
		}
	}
	return false
}

func (p *profiler) write() error {
	return errors.Join(writeSum(p.cpuOut, p.cpu), writeSum(p.memOut, p.mem))
}

func writeSum(out io.Writer, parts []*profile.Profile) error {
	if len(parts) == 0 {
		return nil
	}
	sum, err := profile.Merge(parts)
	if err == nil {
		err = sum.Write(out)
	}
	if err != nil {
		return fmt.Errorf("write a profile: %w", err)
	}
	return nil
}
