package cli

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/values/logtest"
	"github.com/crosspool/crosspool/messages"
)

// daemonRun is a serve, pool or coordinator that has printed its ready line.
type daemonRun struct {
	t              *testing.T
	stdout, stderr logtest.Buffer
	nats, http     string
	cancel         context.CancelFunc
	ended          context.Context
	code           int
}

func startDaemon(t *testing.T, args ...string) *daemonRun {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	ended, end := context.WithCancel(context.Background())
	d := &daemonRun{t: t, cancel: cancel, ended: ended}
	go func() {
		defer end()
		d.code = run(ctx, args, strings.NewReader(""), &d.stdout, &d.stderr)
	}()
	t.Cleanup(func() { <-ended.Done() })
	natstest.Await(t, "the ready line", func() bool { return ended.Err() != nil || d.stdout.String() != "" })
	words := strings.Fields(d.stdout.String())
	if len(words) < 3 || words[0] != "ready" {
		t.Fatalf("%v printed %q and %q", args, d.stdout.String(), d.stderr.String())
	}
	d.nats, d.http = words[1], words[2]
	return d
}

func startServe(t *testing.T, args ...string) *daemonRun {
	t.Helper()
	return startDaemon(t, append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", t.TempDir()}, args...)...)
}

func (d *daemonRun) stop() {
	d.t.Helper()
	d.cancel()
	if <-d.ended.Done(); d.code != command.ExitDone {
		d.t.Errorf("got exit code %d after\n%s", d.code, d.stderr.String())
	}
}

func (d *daemonRun) awaitLog(words string) {
	d.t.Helper()
	natstest.Await(d.t, "a log of "+words, func() bool { return strings.Contains(d.stderr.String(), words) })
}

// awaitPage waits until a page has the status and the words.
func (d *daemonRun) awaitPage(path string, status int, words string) {
	d.t.Helper()
	natstest.Await(d.t, path+" to show "+words, func() bool {
		response, err := http.Get(d.http + path)
		if err != nil {
			d.t.Fatal(err)
		}
		body, err := io.ReadAll(response.Body)
		return errors.Join(err, response.Body.Close()) == nil && response.StatusCode == status && strings.Contains(string(body), words)
	})
}

func TestServe(t *testing.T) {
	dir := t.TempDir()
	d := startServe(t, "--data", dir, "--log-format", "json")
	expectRun(t, command.ExitDone, "", "swap", "charging", "EUR=10", "CHARGE", "--server", d.nats)
	d.awaitPage("/healthz", http.StatusOK, "ok")
	d.awaitPage("/readyz", http.StatusOK, "port: serving\ncoordinator: serving\n")
	d.awaitPage("/metrics", http.StatusOK, `crosspool_pool_seq{pool="charging"} 1`)

	busyNATS, busyHTTP := strings.TrimPrefix(d.nats, "nats://"), strings.TrimPrefix(d.http, "http://")
	for want, flags := range map[string][]string{
		"cannot listen on " + busyNATS:          {"--listen", busyNATS},
		"cannot listen for HTTP on " + busyHTTP: {"--http", busyHTTP},
		"data folder " + dir + " is in use":     {"--data", dir},
		"market file absent.yaml":               {"--market", "absent.yaml"},
	} {
		args := append([]string{"serve", "--listen", "127.0.0.1:0", "--http", "off", "--data", t.TempDir()}, flags...)
		if stdout, stderr := expectRun(t, command.ExitFailed, want, args...); stdout != "" || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%v: got %q and %q, want one line", flags, stdout, stderr)
		}
	}

	d.stop()
	for line := range strings.Lines(d.stderr.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log line %q is not JSON", line)
		}
	}
}

func TestServeReloadsAccounts(t *testing.T) {
	t.Chdir(t.TempDir())
	ann, _ := expectRun(t, command.ExitDone, "", "account", "new", "ann")
	bob, _ := expectRun(t, command.ExitDone, "", "account", "new", "bob")
	cert, key := natstest.Certificate(t)
	d := startServe(t, "--market", writeServedFile(t, "m.yaml", servedPool+"accounts:\n"+ann), "--data", "data",
		"--tls-cert", cert, "--tls-key", key, "--log-level", "debug")
	reload := func(text, wantLog string) {
		t.Helper()
		writeServedFile(t, "m.yaml", text)
		self, err := os.FindProcess(os.Getpid())
		if err != nil || self.Signal(syscall.SIGHUP) != nil {
			t.Skip("this system has no SIGHUP")
		}
		d.awaitLog(wantLog)
	}
	balance := func(account string, wantCode int, wantWords string) {
		t.Helper()
		expectRun(t, wantCode, wantWords, "balance", "--server", d.nats, "--tlsca", cert, "--account", account, "--nkey", account+".nk")
	}
	balance("ann", command.ExitDone, "")
	balance("bob", command.ExitFailed, "refused the login")

	reload(servedPool+"acounts:\n"+bob, "the old accounts stay in force")
	reload(servedPool, "would open the market")
	balance("ann", command.ExitDone, "")
	balance("bob", command.ExitFailed, "refused the login")

	reload(servedPool+"accounts:\n"+bob, "msg=reloaded")
	balance("ann", command.ExitFailed, "refused the login")
	balance("bob", command.ExitDone, "")

	operator, err := access.ReadKey(market.OperatorKeyPath("data"))
	if err != nil {
		t.Fatal(err)
	}
	js := natstest.JetStream(t, natstest.Dial(t, d.nats, operator.Login(), nats.RootCAs(cert)))
	if pools, err := journal.Pools(natstest.Context(t), js); err != nil || len(pools) != 1 {
		t.Errorf("the operator sees the journals %v (%v), want road's", pools, err)
	}
	d.stop()
	for _, path := range []string{"ann.nk", "bob.nk", market.OperatorKeyPath("data")} {
		if seed, _ := os.ReadFile(path); strings.Contains(d.stderr.String(), strings.TrimSpace(string(seed))) {
			t.Errorf("the secret in %s was logged", path)
		}
	}
}

func TestServeExitsWhenAPoolStopsByItself(t *testing.T) {
	d := startServe(t, "--market", writeServedFile(t, filepath.Join(t.TempDir(), "m.yaml"), servedPool))
	nc := natstest.Dial(t, d.nats)
	if _, err := natstest.JetStream(t, nc).Publish(natstest.Context(t), journal.Subject("road"), []byte("not a record")); err != nil {
		t.Fatal(err)
	}
	if err := nc.Publish(messages.OpSubject("road", "ann"), []byte(`{"op":"redeem","amounts":{"EUR":"1"}}`)); err != nil {
		t.Fatal(err)
	}
	select {
	case <-d.ended.Done():
	case <-time.After(time.Minute):
		t.Fatal("serve went on with a damaged journal")
	}
	if d.code != command.ExitFailed || !strings.Contains(d.stderr.String(), "crosspool: pool road") {
		t.Errorf("got exit code %d after\n%s", d.code, d.stderr.String())
	}
}

func TestPoolAndCoordinator(t *testing.T) {
	const password = "hunter2"
	srv := natstest.Stock(t, &server.Options{JetStream: true, StoreDir: t.TempDir(), Username: "u", Password: password})
	url := strings.Replace(srv.ClientURL(), "://", "://u:"+password+"@", 1)
	start := func(args ...string) *daemonRun {
		return startDaemon(t, append(args, "--server", url, "--http", "127.0.0.1:0", "--log-level", "debug")...)
	}
	first, second, coordinator := start("pool", "Road"), start("pool", "road"), start("coordinator")
	first.awaitPage("/readyz", http.StatusOK, "pool road: serving")
	second.awaitPage("/readyz", http.StatusOK, "pool road: standby")
	coordinator.awaitPage("/metrics", http.StatusOK, "crosspool_coordinator_")
	first.stop()
	second.awaitPage("/metrics", http.StatusOK, `crosspool_pool_serving{pool="road"} 1`)
	expectRun(t, command.ExitDone, "", "swap", "road", "EUR=10", "FREIGHT", "--server", url)

	second.stop()
	srv.Shutdown()
	coordinator.awaitPage("/readyz", http.StatusServiceUnavailable, "no connection to NATS")
	coordinator.awaitPage("/healthz", http.StatusOK, "ok")
	coordinator.stop()
	for _, d := range []*daemonRun{first, second, coordinator} {
		if got := strings.Count(d.stderr.String(), "cannot confirm that NATS syncs"); got != 1 {
			t.Errorf("got %d warnings about syncing, want 1 in\n%s", got, d.stderr.String())
		}
		if output := d.stdout.String() + d.stderr.String(); strings.Contains(output, password) {
			t.Errorf("the password is in\n%s", output)
		}
	}

	expectRun(t, command.ExitUsage, "it has road, rail, charging, v2x", "pool", "air", "--server", url)
	expectRun(t, command.ExitUsage, "--replicas is 1 to 5", "coordinator", "--replicas", "0", "--server", url)
	if _, stderr := expectRun(t, command.ExitFailed, "no NATS server answers", "pool", "road", "--server", url); strings.Count(stderr, "\n") != 1 {
		t.Errorf("got %q, want one line", stderr)
	}
}
