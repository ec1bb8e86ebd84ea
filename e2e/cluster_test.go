//go:build unix && slow

package e2e

import (
	"errors"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

const (
	takeoverPromise = 5 * time.Second
	// handoverPromise is less than a lease can run out in, which is 2.25 s at best.
	handoverPromise = 2 * time.Second
)

// TestSlowCluster logs each gap in service. docs/operating.md has its figures.
func TestSlowCluster(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.wantAccountsAndReplicas()
	f := c.newTraffic()
	f.keepSending(6, 25*time.Millisecond, anyRequest)
	f.keepSending(2, 50*time.Millisecond, anyCycle)
	f.awaitMore(10, isCommitted)
	gap := func(fault string, promise time.Duration, strike func(), pools ...string) {
		t.Helper()
		got := f.gapAfter(strike, pools)
		t.Logf("gap when %s: %.2f s", fault, got.Seconds())
		if got > promise {
			t.Errorf("when %s: got a gap of %v, want at most %v", fault, got, promise)
		}
	}

	node := c.serving("road")
	gap("a node is killed", takeoverPromise, func() { c.signal(syscall.SIGKILL, node) }, "road")
	c.revive(node)

	node = c.serving("rail")
	gap("a node is frozen", takeoverPromise, func() { c.freeze(node) }, "rail")
	// It wakes to a queue of the requests that its successor has been answering.
	f.awaitMore(20, isExecuted)
	gap("the frozen node wakes", patience, func() { c.signal(syscall.SIGCONT, node) }, "rail")
	c.await(node.name+" to stand by", func() error { return unless(is(node.httpURL, "standby"), "it does not") })

	node = c.serving("charging")
	gap("a node gets SIGTERM", handoverPromise, func() { c.signal(syscall.SIGTERM, node); c.awaitEnd(node) }, "charging")
	c.revive(node)

	server := c.leader("road")
	gap("the stream leader's server is killed", patience, func() { c.signal(syscall.SIGKILL, server) }, "road")
	f.awaitMore(5, isCommitted)
	c.revive(server)
	f.awaitMore(20, isExecuted)

	all := c.members()
	gap("everything is killed and started again", patience, func() { c.signal(syscall.SIGKILL, all...); c.revive(all...) }, ringPools...)
	f.awaitMore(5, isCommitted)

	node = c.serving("road")
	c.script("restart", node.name)
	if after := c.member(node.name); after.pid == node.pid {
		t.Errorf("got %+v after a restart, want a new process", after)
	}
	// It and the standby race for the free lease. One must serve and one stand by.
	c.serving("road")
	f.verify()
	f.wantLinearizable()

	all = c.members()
	c.script("stop")
	c.awaitEnd(all...)
}

// gapAfter returns the time from a fault until each pool has executed a swap that
// was sent after it. It sends new ones all the while, to leave out the pauses
// between a client's tries.
func (f *traffic) gapAfter(strike func(), pools []string) time.Duration {
	f.Helper()
	const probeEvery = 50 * time.Millisecond
	began, random := time.Now(), rand.New(rand.NewPCG(2, 2))
	strike()
	var probes sync.WaitGroup
	defer probes.Wait()
	gaps := make([]atomic.Int64, len(pools))
	for ; time.Since(began) < patience; time.Sleep(probeEvery) {
		longest, open := int64(0), false
		for i, pool := range pools {
			gap := gaps[i].Load()
			if longest = max(longest, gap); gap > 0 {
				continue
			}
			open = true
			e := swapOn(random, pool)
			probes.Go(func() {
				if f.send(e) && isExecuted(e) {
					gaps[i].CompareAndSwap(0, int64(e.received.Sub(began)))
				}
			})
		}
		if !open {
			return time.Duration(longest)
		}
	}
	f.abandon()
	f.Fatalf("%v did not serve again", pools)
	return 0
}

// cluster is the ring market as deploy/cluster.sh runs it.
type cluster struct{ *site }

// member is a line of the script's status.
type member struct {
	name           string
	pid            int
	httpURL, state string
}

func startCluster(t *testing.T) *cluster {
	t.Helper()
	for _, tool := range []string{"bash", "curl", "ps"} {
		if _, err := exec.LookPath(tool); err != nil {
			skipWithout(t, "deploy/cluster.sh needs "+tool)
		}
	}
	c := &cluster{newRig(t).newSite("", ringMarket)}
	c.keys = filepath.Join(c.dir, "keys")
	c.script("start", "--port", strconv.Itoa(c.freePorts(11+2*len(ringPools))), "--market", c.path,
		"--pools", strings.Join(ringPools, " "), "--accounts", strings.Join(ringAccounts, " "))
	c.url = strings.TrimSpace(c.script("url"))
	return c
}

func (c *cluster) script(args ...string) string {
	c.Helper()
	cmd := c.command("../deploy/cluster.sh", append(args, "--dir", c.dir)...)
	cmd.Env = append(cmd.Env, "CROSSPOOL="+binaryPath(c.T, "crosspool"), "NATS_SERVER="+binaryPath(c.T, "nats-server"))
	output, err := cmd.CombinedOutput()
	// The exit code of status only says whether every process is ready.
	if err != nil && args[0] != "status" {
		c.Fatalf("cluster.sh %v: %v\n%s", args, err, output)
	}
	return string(output)
}

// members returns the named processes, or all of them. Each must be running.
func (c *cluster) members(names ...string) (members []member) {
	c.Helper()
	for line := range strings.Lines(c.script(append([]string{"status"}, names...)...)) {
		fields := append(strings.Fields(line), "", "")
		pid, err := strconv.Atoi(fields[1])
		if err != nil || pid <= 1 {
			c.Fatalf("got the status %q, want a running process", line)
		}
		members = append(members, member{fields[0], pid, fields[2], fields[3]})
	}
	return members
}

func (c *cluster) member(name string) member { return c.members(name)[0] }

// serving returns the node that serves a pool, once the other stands by.
func (c *cluster) serving(pool string) (node member) {
	c.Helper()
	c.await("a node and a standby of "+pool, func() error {
		nodes := c.members("pool-"+pool+"-0", "pool-"+pool+"-1")
		slices.SortFunc(nodes, func(a, b member) int { return strings.Compare(a.state, b.state) })
		node = nodes[0]
		return unless(node.state == "serving" && nodes[1].state == "standby", "got %v", nodes)
	})
	return node
}

// leader returns the server that leads a pool's journal.
func (c *cluster) leader(pool string) member {
	c.Helper()
	nc, js := c.operator()
	defer nc.Close()
	stream, err := js.Stream(c.context(), journal.StreamName(pool))
	c.check(err)
	return c.member(stream.CachedInfo().Cluster.Leader)
}

func (c *cluster) signal(signal syscall.Signal, members ...member) {
	c.Helper()
	for _, m := range members {
		c.check(syscall.Kill(m.pid, signal))
	}
}

// freeze waits for the signal to take effect, or the node could answer a probe.
func (c *cluster) freeze(m member) {
	c.Helper()
	c.signal(syscall.SIGSTOP, m)
	c.await(m.name+" to stop", func() error {
		state, err := c.command("ps", "-o", "stat=", "-p", strconv.Itoa(m.pid)).Output()
		return unless(strings.HasPrefix(strings.TrimSpace(string(state)), "T"), "its state is %s (%v)", state, err)
	})
}

// awaitEnd counts a process that waits to be reaped as ended.
func (c *cluster) awaitEnd(members ...member) {
	c.Helper()
	var pids []string
	for _, m := range members {
		pids = append(pids, strconv.Itoa(m.pid))
	}
	c.await("processes to end", func() error {
		states, _ := c.command("ps", "-o", "stat=", "-p", strings.Join(pids, ",")).Output() // It fails if it finds none.
		return unless(!slices.ContainsFunc(strings.Fields(string(states)), func(state string) bool { return state[0] != 'Z' }), "%v: %s", members, states)
	})
}

// revive starts again the processes that were told to end.
func (c *cluster) revive(members ...member) {
	c.Helper()
	c.awaitEnd(members...)
	args := []string{"start"}
	for _, m := range members {
		args = append(args, m.name)
	}
	c.script(args...)
}

func (c *cluster) wantAccountsAndReplicas() {
	c.Helper()
	if nc, err := nats.Connect(c.url); !errors.Is(err, nats.ErrAuthorization) {
		nc.Close()
		c.Errorf("got %v for a connection with no key, want %v", err, nats.ErrAuthorization)
	}
	nc, js := c.operator()
	defer nc.Close()
	streams, count := js.ListStreams(c.context()), 0
	for stream := range streams.Info() {
		if count++; stream.Config.Replicas != 3 {
			c.Errorf("stream %s has %d replicas, want 3", stream.Config.Name, stream.Config.Replicas)
		}
	}
	if want := len(ringPools) + 4; streams.Err() != nil || count != want {
		c.Errorf("got %d streams (%v), want %d: the journals, snapshots, leases, decisions and roster", count, streams.Err(), want)
	}
	c.await("every server to report that it syncs always", func() error {
		confirmed, why := stream.SyncsAlways(c.context(), nc)
		return unless(confirmed, "%s", why)
	})
}
