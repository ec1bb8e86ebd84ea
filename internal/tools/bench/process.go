package bench

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// process is a crosspool service that runs as a child of this one.
type process struct {
	pid int
	// url is that of its NATS server.
	url string
	// kill ends it with no chance to tidy up, and waits.
	kill func()
	// stop lets it drain and give up its lease, where the system has a signal for that.
	stop func()
}

// spawn starts a service, and returns once it has said that it is ready.
func (s *stage) spawn(ctx context.Context, args ...string) (*process, error) {
	cmd := exec.CommandContext(ctx, s.opts.Executable, slices.Insert(args, 1, "--http", "off", "--log-level", "error")...)
	// The user's logins are not for the throw-away server.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NATS_") })
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("start crosspool %s: %w", args[0], err)
	}
	p := &process{pid: cmd.Process.Pid, kill: sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // fails only if it has ended
		_ = cmd.Wait()
	})}
	p.stop = func() {
		if cmd.Process.Signal(os.Interrupt) == nil {
			_ = cmd.Wait()
		}
		p.kill()
	}
	s.later(p.kill)
	line, _ := bufio.NewReader(out).ReadString('\n')
	words := strings.Fields(line)
	if len(words) < 2 || words[0] != "ready" {
		p.kill()
		return nil, fmt.Errorf("crosspool %s did not start: %.500s", args[0], strings.TrimSpace(line+complaints.String()))
	}
	p.url = words[1]
	return p, nil
}

// resident returns the process's resident memory in MB, now and at its peak.
// Only Linux keeps the peak; elsewhere it is the same as now.
func (p *process) resident() (now, peak float64, err error) {
	status := fmt.Sprintf("/proc/%d/status", p.pid)
	rss := procBytes(status, "VmRSS")
	if rss == 0 {
		kib, _ := strconv.ParseInt(output("ps", "-o", "rss=", "-p", strconv.Itoa(p.pid)), 10, 64)
		rss = kib << 10
	}
	if rss == 0 {
		return 0, 0, fmt.Errorf("the memory of process %d cannot be read from /proc or with ps", p.pid)
	}
	return float64(rss) / 1e6, float64(max(rss, procBytes(status, "VmHWM"))) / 1e6, nil
}
