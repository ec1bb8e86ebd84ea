//go:build unix

package e2e

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// patience bounds every wait for something that has no promised deadline.
const patience = 90 * time.Second

// rig runs one test's processes, all of which end with the test, even if the
// test binary is killed.
type rig struct {
	*testing.T
	dir string
	// group is a process group whose leader kills it when our pipe to it closes.
	group int
	count int
}

func newRig(t *testing.T) *rig {
	t.Helper()
	r := &rig{T: t, dir: t.TempDir()}
	leader := exec.Command("sh", "-c", "read -r _; kill -KILL 0")
	leader.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	pipe, err := leader.StdinPipe()
	r.check(err)
	r.check(leader.Start())
	r.group = leader.Process.Pid
	t.Cleanup(func() {
		_ = pipe.Close()
		_ = leader.Wait() // It is killed with its group.
		if t.Failed() {
			r.showLogs()
		}
	})
	return r
}

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// await waits until try returns nil.
func (r *rig) await(what string, try func() error) {
	r.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		err := try()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			r.Fatalf("gave up waiting for %s: %v", what, err)
		}
	}
}

// unless returns an error for await, or nil if the condition holds.
func unless(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf(format, args...)
}

// context bounds one step of a test.
func (r *rig) context() context.Context {
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	r.Cleanup(cancel)
	return ctx
}

func (r *rig) write(name, content string) string {
	r.Helper()
	path := filepath.Join(r.dir, name)
	r.check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (r *rig) command(path string, args ...string) *exec.Cmd {
	cmd := exec.Command(path, args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "NATS_") })
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: r.group}
	return cmd
}

func (r *rig) showLogs() {
	const lastLines = 15
	logs, _ := filepath.Glob(filepath.Join(r.dir, "log", "*.log"))
	for _, path := range logs {
		text, _ := os.ReadFile(path)
		lines := strings.SplitAfter(string(text), "\n")
		r.Logf("%s ends:\n%s", filepath.Base(path), strings.Join(lines[max(0, len(lines)-lastLines):], ""))
	}
}

// process is a running binary.
type process struct {
	*rig
	cmd     *exec.Cmd
	logPath string
	exited  chan struct{}
	// natsURL and httpURL are those of its ready line.
	natsURL, httpURL string
}

// launch starts one of the binaries, and does not wait for it.
func (r *rig) launch(name string, args ...string) *process {
	r.Helper()
	r.count++
	p := &process{
		rig: r, cmd: r.command(binaryPath(r.T, name), args...), exited: make(chan struct{}),
		logPath: filepath.Join(r.dir, "log", fmt.Sprintf("%02d-%s.log", r.count, strings.TrimLeft(args[0], "-"))),
	}
	r.check(os.MkdirAll(filepath.Dir(p.logPath), 0o700))
	log, err := os.Create(p.logPath)
	r.check(err)
	p.cmd.Stdout, p.cmd.Stderr = log, log
	r.check(p.cmd.Start())
	r.check(log.Close())
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // ProcessState tells how it ended.
	}()
	r.Cleanup(p.kill)
	return p
}

var readyLine = regexp.MustCompile(`(?m)^ready (\S+) (http://\S+) .*\n`)

// start runs a command of crosspool that serves, and waits for its ready line.
func (r *rig) start(args ...string) *process {
	r.Helper()
	return r.launch("crosspool", append(args, "--http", "127.0.0.1:0")...).ready()
}

func (p *process) ready() *process {
	p.Helper()
	line := p.awaitLog(readyLine)
	p.natsURL, p.httpURL = line[1], line[2]
	return p
}

// again starts a process of crosspool with the same command line.
func (p *process) again() *process {
	p.Helper()
	return p.launch("crosspool", p.cmd.Args[1:]...).ready()
}

func (p *process) log() string {
	p.Helper()
	text, err := os.ReadFile(p.logPath)
	p.check(err)
	return string(text)
}

func (p *process) awaitLog(pattern *regexp.Regexp) (match []string) {
	p.Helper()
	p.await(fmt.Sprintf("%v to log %v", p.cmd.Args, pattern), func() error {
		ended := !p.running()
		if match = pattern.FindStringSubmatch(p.log()); match == nil && ended {
			p.Fatalf("%v ended without logging %v", p.cmd.Args, pattern)
		}
		return unless(match != nil, "it has not")
	})
	return match
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) signal(signal syscall.Signal) {
	p.Helper()
	p.check(p.cmd.Process.Signal(signal))
}

// freeze returns once every thread has stopped. For a moment after the signal is
// sent, the process can still answer.
func (p *process) freeze() {
	p.Helper()
	p.signal(syscall.SIGSTOP)
	p.await("the process to stop", func() error {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(p.cmd.Process.Pid, &status, syscall.WUNTRACED|syscall.WNOHANG, nil)
		return unless(err == nil && pid != 0, "it runs (%v)", err)
	})
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // It may have ended already.
	<-p.exited
}

// stop sends SIGTERM, and requires a clean end.
func (p *process) stop() {
	p.Helper()
	p.signal(syscall.SIGTERM)
	p.wantExit(0)
}

func (p *process) wantExit(want int) {
	p.Helper()
	p.await(fmt.Sprintf("%v to end", p.cmd.Args), func() error { return unless(!p.running(), "it runs") })
	if got := p.cmd.ProcessState.ExitCode(); got != want {
		p.Fatalf("%v: got exit code %d, want %d:\n%s", p.cmd.Args, got, want, p.log())
	}
}

// wantPeakMemory checks the most that the process has had resident. Where the
// system keeps no peak, it checks what the process has now.
func (p *process) wantPeakMemory(limitMiB int) {
	p.Helper()
	pid := strconv.Itoa(p.cmd.Process.Pid)
	text, err := os.ReadFile("/proc/" + pid + "/status")
	if peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(text); peak != nil {
		text = peak[1]
	} else {
		text, err = exec.Command("ps", "-o", "rss=", "-p", pid).Output()
	}
	p.check(err)
	kiB, err := strconv.Atoi(strings.TrimSpace(string(text)))
	p.check(err)
	p.Logf("%s has used at most %d MiB", p.cmd.Args[1], kiB>>10)
	if kiB>>10 > limitMiB {
		p.Errorf("%s has used %d MiB, want at most %d", p.cmd.Args[1], kiB>>10, limitMiB)
	}
}

// fetch returns the status and the text of a page, or 0 and the error.
func fetch(url string) (status int, text string) {
	reply, err := (&http.Client{Timeout: patience}).Get(url)
	if err != nil {
		return 0, err.Error()
	}
	defer reply.Body.Close()          //nolint:errcheck // It has been read.
	body, _ := io.ReadAll(reply.Body) // A short body matches no state.
	return reply.StatusCode, strings.TrimSpace(string(body))
}

// is reports whether a pool node is "serving" or "standby".
func is(httpURL, role string) bool {
	status, text := fetch(httpURL + "/readyz")
	return status == http.StatusOK && strings.HasSuffix(text, ": "+role)
}

// Ports that must outlive a restart lie below those that the system hands out,
// where no outgoing connection takes one meanwhile.
const firstPort, portCount = 12000, 18000

var portStart, portsUsed = rand.N(portCount), atomic.Int64{}

// freePorts returns the first of n free ports in a row.
func (r *rig) freePorts(n int) (first int) {
	r.Helper()
	r.await("free ports", func() error {
		first = firstPort + (portStart+int(portsUsed.Add(int64(n)))-n)%portCount
		for port := first; port < first+n; port++ {
			listener, err := net.Listen("tcp", loopback(port))
			if err != nil {
				return err
			}
			r.check(listener.Close())
		}
		return nil
	})
	return first
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }
