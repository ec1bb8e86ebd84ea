//go:build unix && slow

package e2e

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/subjects"
	"github.com/crosspool/crosspool/messages"
)

// firstRelease is the commit that was released, with stored format 1.
const firstRelease = "6c8f8e5"

// buildFirstRelease builds it from this clone's history, and returns its name
// among the binaries.
func buildFirstRelease(t *testing.T) (name string) {
	t.Helper()
	archive, err := exec.Command("git", "-C", "..", "archive", firstRelease).Output()
	if err != nil {
		skipWithout(t, "git cannot read commit "+firstRelease+" from this folder's history: "+err.Error())
	}
	source, name := t.TempDir(), "crosspool-"+firstRelease
	unpack := exec.Command("tar", "-x", "-C", source)
	unpack.Stdin = bytes.NewReader(archive)
	compile := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", filepath.Join(binaries, name), "./cmd/crosspool")
	compile.Dir = source
	for _, cmd := range []*exec.Cmd{unpack, compile} {
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", cmd.Args, err, output)
		}
	}
	return name
}

// printUsers writes the file that the stock server includes, as a binary prints it.
func (s *site) printUsers(binary string) {
	s.Helper()
	users, err := s.command(binaryPath(s.T, binary), "permissions", "--market", s.path,
		"--service", s.keyFile("service"), "--operator", s.keyFile("operator")).Output()
	s.check(err)
	s.write("users.conf", string(users))
}

// wantQueries asks as a new client of this build, and as the released command line.
func (s *site) wantQueries(released string) {
	s.Helper()
	c, err := client.Connect(s.url, "ann", s.login("ann")...)
	s.check(err)
	defer c.Close()
	ten := new(messages.MustAmount("10"))
	for _, pool := range ringPools {
		_, err = c.Quote(s.context(), pool, messages.Operation{Op: messages.OpSwap, Sell: "EUR", Buy: "CHARGE", AmountIn: ten})
		s.check(err)
	}
	_, err = c.Plan(s.context(), messages.Intent{Op: messages.OpSwap, Sell: "EUR", Buy: "CHARGE", AmountIn: ten})
	s.check(err)
	s.launch(released, s.keyed("ann", "pools", "--server", s.url, "--account", "ann")...).wantExit(0)
}

// This follows the manual's order, in a market with accounts. Coordinators may also
// come after the nodes, so each build's meets nodes of both.
func TestSlowUpgradeUnderLoad(t *testing.T) {
	released := buildFirstRelease(t)
	s := newRig(t).newKeyedSite(ringMarket, ringAccounts...)
	s.printUsers(released)
	server := s.startServer("")
	startOld := func(pool string) *process { return s.launch(released, s.poolArgs(pool)...).ready() }
	startOldCoordinator := func() *process {
		return s.launch(released, s.keyed("service", "coordinator", "--server", s.url, "--http", "127.0.0.1:0")...).ready()
	}
	pairs := map[string][]*process{}
	for _, pool := range ringPools {
		pairs[pool] = []*process{startOld(pool), startOld(pool)}
	}
	oldCoordinator := startOldCoordinator()

	f := s.newTraffic()
	f.keepSending(4, 10*time.Millisecond, anyRequest)
	f.keepSending(4, 10*time.Millisecond, anyCycle)
	wantService := func(stage string) {
		t.Helper()
		t.Log(stage)
		f.awaitMore(30, isCommitted)
		f.awaitMore(30, isExecuted)
		s.wantQueries(released)
	}
	upgrade := func(pool string) {
		t.Helper()
		serving := -1
		s.await("a node of "+pool+" to serve", func() error {
			serving = slices.IndexFunc(pairs[pool], func(p *process) bool { return is(p.httpURL, "serving") })
			return unless(serving >= 0, "none does")
		})
		pairs[pool][1-serving].stop()
		successor := s.startPools(pool)[0]
		wantService(pool + " has a standby of this build")
		pairs[pool][serving].stop()
		s.await("this build to serve "+pool, func() error { return unless(is(successor.httpURL, "serving"), "it does not") })
		s.startPools(pool)
		wantService(pool + " is upgraded")
	}

	wantService("all are of the first release")
	s.launch(released, s.keyed("operator", "backup", filepath.Join(s.dir, "before.backup"), "--server", s.url)...).wantExit(0)
	s.printUsers("crosspool")
	server.signal(syscall.SIGHUP)
	server.awaitLog(regexp.MustCompile("Reloaded server configuration"))
	wantService("this build's permissions")
	coordinator := s.startCoordinator()
	wantService("coordinators of both builds")
	oldCoordinator.stop()
	wantService("this build's coordinator alone")
	upgrade("road")
	oldCoordinator = startOldCoordinator()
	coordinator.stop()
	wantService("the first release's coordinator alone")
	upgrade("rail")
	upgrade("charging")
	s.startCoordinator()
	oldCoordinator.stop()
	wantService("all are of this build")
	f.verify()
	s.launch("crosspool", s.keyed("operator", "backup", filepath.Join(s.dir, "after.backup"), "--server", s.url)...).wantExit(0)
	_, err := s.dial("ann").RequestWithContext(s.context(), subjects.Ask(messages.StateSubject("road"), "ann"), nil)
	s.check(err)

	// There is no way back, and a try does no harm.
	late := s.launch(released, s.poolArgs("road")...)
	late.wantExit(1)
	if !strings.Contains(late.log(), "version") {
		t.Errorf("a node of the first release ended without naming the format's version:\n%s", late.log())
	}
	s.audit(0)
	t.Logf("%d workflows committed and %d operations were executed", f.count(isCommitted), f.count(isExecuted))
}
