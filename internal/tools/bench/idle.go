package bench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

const (
	// idleFactor is how many more pools lie idle than the other measures trade on.
	idleFactor = 10
	// idleRound is a round's length, in those of the other measures. By default five
	// make a minute, so that they take in the checks that a node seldom makes.
	idleRound = 24
)

func measureIdle(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	count, length := idleFactor*set.Pools, idleRound*set.Duration
	r.Method = fmt.Sprintf("A separate `crosspool serve` with its dashboard begins %s pools, and is stopped and started again. After one round to settle, "+
		"it is left alone for rounds of %v. Processor time and bytes written are averages over them all, as Linux counts them.", Count(count), length)
	data := filepath.Join(s.dir, "idle")
	s.later(func() { _ = os.RemoveAll(data) }) // tried again with the whole folder
	pools, file := s.idleMarket(count)
	if err := os.WriteFile(data+".yaml", file, 0o600); err != nil {
		return err
	}
	var child *process
	for _, start := range []string{"first start", "restart"} {
		if child != nil {
			child.stop()
		}
		began := time.Now()
		var err error
		child, err = s.spawn(ctx, "serve", "--market", data+".yaml", "--data", data, "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0")
		if err != nil {
			return err
		}
		r.note(start, time.Since(began).Seconds(), "s")
	}
	if err := s.watchIdle(ctx, r, child, length); err != nil {
		return err
	}
	return s.visit(ctx, child.url, func(ctx context.Context, _ *nats.Conn, trader *client.Client) error {
		for _, p := range pools {
			if err := p.checkCount(ctx, trader); err != nil {
				return err
			}
		}
		return nil
	})
}

// idleMarket returns pools, and one market file for them all.
func (s *stage) idleMarket(count int) (pools []*pool, file []byte) {
	const heading = "pools:\n"
	file = []byte(heading)
	for i := range count {
		p := describePool(fmt.Sprintf("%s-idle-%d", s.name, i), s.name, s.opts)
		pools, file = append(pools, p), append(file, p.file[len(heading):]...)
	}
	return pools, file
}

func (s *stage) watchIdle(ctx context.Context, r *Result, child *process, length time.Duration) error {
	if err := sleep.For(ctx, length); err != nil {
		return err
	}
	cores, written := Figure{Name: "processor time", Unit: "cores"}, Figure{Name: "written", Unit: "MB/s"}
	memory := Figure{Name: "resident memory, at most", Unit: "MB"}
	rounds := s.opts.Settings.Rounds
	for n := range rounds {
		began, spent, bytes := time.Now(), processorTime(child.pid), bytesWritten(child.pid)
		if err := sleep.For(ctx, length); err != nil {
			return err
		}
		seconds := time.Since(began).Seconds()
		cores.Samples = append(cores.Samples, (processorTime(child.pid)-spent).Seconds()/seconds)
		written.Samples = append(written.Samples, (bytesWritten(child.pid)-bytes)/1e6/seconds)
		resident, _, err := child.resident()
		if err != nil {
			return err
		}
		memory.Samples, memory.Value = append(memory.Samples, resident), max(memory.Value, resident)
		cores.Value += cores.Samples[n] / float64(rounds)
		written.Value += written.Samples[n] / float64(rounds)
		s.progress("round %d of %d, %.3f cores, %.2f MB/s, %.0f MB", n+1, rounds, cores.Samples[n], written.Samples[n], resident)
	}
	if processorTime(child.pid) > 0 { // or there is no /proc
		r.wantAtMost(cores, 0.1)
		r.wantAtMost(written, 0.2)
	}
	r.wantAtMost(memory, 400)
	return nil
}

// bytesWritten returns what a process has sent to storage, or 0 where there is no /proc.
func bytesWritten(pid int) float64 {
	bytes, _ := strconv.ParseFloat(procField(fmt.Sprintf("/proc/%d/io", pid), "write_bytes"), 64)
	return bytes
}
