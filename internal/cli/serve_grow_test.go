package cli

import (
	"bufio"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

func TestServeStartsWhatIsNewInTheFile(t *testing.T) {
	const (
		pool     = ": {tokens: [{token: A, weight: 50%, reserve: 100}, {token: EUR, weight: 50%, reserve: 100}], shares: {ann: 100}, balances: {ann: {EUR: 50}}}\n"
		first    = "pools:\n  road" + pool
		calendar = "calendars:\n  depot: {owner: bob, unit: kWh, money: EUR, slot: 1h, zone: UTC, capacity: 25, price: {empty: 1, full: 2}}\n"
		bank     = "tokens: {EUR: {issuer: bank}}\n"
	)
	path, data := filepath.Join(t.TempDir(), "m.yaml"), t.TempDir()
	d := startServe(t, "--market", writeServedFile(t, path, bank+first), "--data", data)
	reloads := 0
	reload := func(text string) {
		t.Helper()
		writeServedFile(t, path, text)
		self, err := os.FindProcess(os.Getpid())
		if err != nil || self.Signal(syscall.SIGHUP) != nil {
			t.Skip("this system has no SIGHUP")
		}
		reloads++
		natstest.Await(t, "the reload", func() bool { return strings.Count(d.stderr.String(), "msg=reloaded") == reloads })
	}
	asAnn := func(code int, words string, args ...string) string {
		t.Helper()
		stdout, _ := expectRun(t, code, words, append(args, "--account", "ann", "--server", d.nats)...)
		return stdout
	}

	// EUR would get a second issuer in rail. lane has no EUR, and comes after it.
	reload("tokens: {EUR: {issuer: forger}}\n" + first + "  rail" + pool + "  lane" + strings.ReplaceAll(pool, "EUR", "B"))
	d.awaitLog("forger")
	asAnn(command.ExitFailed, "unknown_pool", "show", "rail")
	asAnn(command.ExitDone, "", "swap", "road", "EUR=1", "A")
	d.awaitPage("/readyz", http.StatusOK, "pool lane: serving")

	// lane is no longer listed, and goes on.
	reload(bank + first + "  rail" + pool + calendar)
	d.awaitPage("/readyz", http.StatusOK, "pool rail: serving")
	d.awaitPage("/readyz", http.StatusOK, "depot: serving")
	asAnn(command.ExitDone, "", "carry", "rail", "depot", "EUR=all")
	asAnn(command.ExitDone, "", "swap", "lane", "B=1", "A")
	d.awaitPage("/metrics", http.StatusOK, `crosspool_pool_seq{pool="rail"} 1`)
	if listed := asAnn(command.ExitDone, "", "pools"); !strings.Contains(listed, "rail") || !strings.Contains(listed, "depot") {
		t.Errorf("the coordinator lists\n%s", listed)
	}
	awaitEvent(t, d.http+"/api/events", `"rail"`)
	if roster, err := os.ReadFile(filepath.Join(data, "roster.json")); !strings.Contains(string(roster), "depot") {
		t.Errorf("the data folder remembers %s (%v)", roster, err)
	}
	d.stop()
}

// awaitEvent reads a stream until it has the words.
func awaitEvent(t *testing.T, url, words string) {
	t.Helper()
	request, err := http.NewRequestWithContext(natstest.Context(t), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		if strings.Contains(lines.Text(), words) {
			return
		}
	}
	t.Errorf("%s ended without %s", url, words)
}
