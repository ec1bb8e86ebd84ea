//go:build unix

package e2e

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

// agentsNode returns the path of node, if it and the packages of dir are there.
func agentsNode(t *testing.T, dir string) string {
	t.Helper()
	node, err := exec.LookPath("node")
	if err != nil {
		skipWithout(t, "there is no node on the PATH")
	}
	if _, err := os.Stat(filepath.Join(dir, "node_modules")); err != nil {
		skipWithout(t, "the packages are not installed: run npm ci --prefix "+filepath.Join("e2e", dir))
	}
	// The test cache knows only of files that this process has looked at.
	if _, err := os.ReadDir(dir); err != nil {
		t.Fatal(err)
	}
	return node
}

func TestAgentsExampleInGoNarrowsTheGap(t *testing.T) {
	t.Parallel()
	const dir = "../examples/go-agent"
	r := newRig(t)
	source, err := os.ReadFile(dir + "/main.go")
	r.check(err)
	if strings.Contains(string(source), "/internal/") {
		t.Error("the example imports a package that its readers cannot")
	}
	agent := filepath.Join(r.dir, "agent")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", agent, dir).CombinedOutput(); err != nil {
		t.Fatalf("build: %v\n%s", err, output)
	}
	agentsWantArbitrage(r, agent)
}

func TestAgentsExampleInNodeNarrowsTheGap(t *testing.T) {
	t.Parallel()
	const dir = "../examples/node-agent"
	node := agentsNode(t, dir)
	agentsWantArbitrage(newRig(t), node, dir+"/agent.js")
}

// agentsWantArbitrage has an agent with no funds close the built-in market's
// gap, and then a wider one in the other direction.
func agentsWantArbitrage(r *rig, program string, args ...string) {
	const feesAndMargin = 0.0071 // 0.3% twice, and the 0.1% that the examples ignore
	m := markettest.Start(r.T, nil)
	trader, err := client.New(m.Dial(), "trader")
	r.check(err)
	fleet, err := client.New(m.Dial(), "fleet")
	r.check(err)
	gap := func() float64 {
		prices := map[string]float64{}
		for _, pool := range []string{"road", "rail"} {
			state, err := trader.State(r.context(), pool)
			r.check(err)
			freight, _ := state.Token("FREIGHT")
			prices[pool] = freight.Price.Float64()
		}
		return math.Log(prices["rail"] / prices["road"])
	}
	var profit messages.Amount
	awaitClosed := func() {
		r.await("the gap to close at a profit", func() error {
			holdings := messages.Amounts{}
			for _, pool := range []string{"road", "rail"} {
				account, err := trader.Account(r.context(), pool)
				r.check(err)
				for token, amount := range account.Balances {
					holdings.Add(token, amount)
				}
			}
			left := gap()
			if math.Abs(left) > feesAndMargin || len(holdings) != 1 || holdings["EUR"].Cmp(profit) <= 0 {
				return unless(false, "the gap is %.4f, and the trader has %v", left, holdings)
			}
			profit = holdings["EUR"]
			r.Logf("the gap is %.2f%%, and the profit %.2f EUR", 100*left, profit.Float64())
			return nil
		})
	}
	if start := gap(); start < 0.039 {
		r.Fatalf("got a gap of %.4f at the start, want 4%%", start)
	}

	agent := r.command(program, append(args, "--server", m.URL())...)
	agent.Stdout, agent.Stderr = r.Output(), r.Output()
	r.check(agent.Start())
	defer func() {
		_ = agent.Process.Kill() // It may have ended already.
		_ = agent.Wait()         // It was killed.
	}()
	awaitClosed()
	_, err = fleet.SwapExactIn(r.context(), "road", "EUR", messages.MustAmount("3000"), "FREIGHT") // 11% up
	r.check(err)
	awaitClosed()
}

func TestAgentsFlagBringsAMarketToLife(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket)
	serve := s.start(append(s.serveArgs(), "--agents")...)
	s.await("a trade", func() error {
		listing, err := s.as("").Pools(s.context())
		s.check(err)
		var operations uint64
		for _, pool := range listing.Pools {
			operations += pool.Seq
		}
		return unless(operations > 0, "there is none")
	})
	serve.stop()
	if log := serve.log(); regexp.MustCompile("level=(WARN|ERROR)").MatchString(log) {
		t.Errorf("got the log\n%s\nwant no warning", log)
	}
}

func TestAgentsFlagRefusesAMarketWithAccounts(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket + "accounts:\n  ann: {nkey: " + markettest.NewKey(t).Public + "}\n")
	serve := s.launch("crosspool", append(s.serveArgs(), "--agents", "--http", "off")...)
	serve.wantExit(1)
	if _, err := os.Stat(s.dataDir()); err == nil || !strings.Contains(serve.log(), "no accounts section") {
		t.Errorf("got the log %q and a data folder (%v), want only the reason", serve.log(), err)
	}
}
