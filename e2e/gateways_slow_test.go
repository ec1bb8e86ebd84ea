//go:build slow && unix

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/crosspool/crosspool/internal/host/market/apitest"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
)

// gatewayRun runs a program to its end, and returns its standard output.
func gatewayRun(r *rig, environment []string, program string, args ...string) string {
	r.Helper()
	cmd, problems := r.command(program, args...), new(strings.Builder)
	cmd.Dir, cmd.Env, cmd.Stderr = r.dir, append(cmd.Env, environment...), problems
	output, err := cmd.Output()
	if err != nil {
		r.Fatalf("%s %v: %v\n%s%s", program, args, err, output, problems)
	}
	return string(output)
}

func gatewayFile(r *rig, path string) (absolute, text string) {
	r.Helper()
	absolute, err := filepath.Abs(path)
	r.check(err)
	data, err := os.ReadFile(path)
	r.check(err)
	return absolute, string(data)
}

var apiURL = regexp.MustCompile(`(?m)^ready .* api=(\S+)\n`)

// gatewayBookAndRevoke runs the Python example with a token, and then revokes that. The
// server may be the API's own process.
func gatewayBookAndRevoke(t *testing.T, start func(r *rig, market string) (api *process, reloadServer func())) {
	python, err := exec.LookPath("python3")
	if err != nil {
		skipWithout(t, "there is no python3 on the PATH")
	}
	r, crosspool := newRig(t), binaryPath(t, "crosspool")
	_, builtIn := gatewayFile(r, "../internal/host/marketfile/builtin.yaml")
	withoutFleet := builtIn + "accounts:\n" + gatewayRun(r, nil, crosspool, "account", "token", "taxis", "--read-only")
	market := withoutFleet + gatewayRun(r, nil, crosspool, "account", "token", "fleet")
	_, secret := gatewayFile(r, filepath.Join(r.dir, "fleet.token"))
	secret = strings.TrimSpace(secret)
	api, reloadServer := start(r, r.write("market.yaml", market))
	url := api.awaitLog(apiURL)[1]

	// -I and -S leave Python nothing but its standard library.
	example, _ := gatewayFile(r, "../examples/python/book.py")
	got := gatewayRun(r, []string{"CROSSPOOL_TOKEN=" + secret, "no_proxy=*"}, python, "-I", "-S", example, url)
	if want := `^(CHARGE 0.4000, .* in EUR\n){2}booking 1: 40 kWh in \d+ slots for \d+\.\d\d EUR\n$`; !regexp.MustCompile(want).MatchString(got) {
		t.Errorf("got\n%s\nwant %s", got, want)
	}

	wantStatus := func(want int) {
		request, err := http.NewRequestWithContext(r.context(), http.MethodGet, url+"/v1/calendars/depot/bookings", nil)
		r.check(err)
		request.Header.Set("Authorization", "Bearer "+secret)
		response, err := http.DefaultClient.Do(request)
		r.check(err)
		r.check(response.Body.Close())
		r.check(unless(response.StatusCode == want, "got %s, want %d", response.Status, want))
	}
	wantStatus(http.StatusOK)
	r.write("market.yaml", withoutFleet)
	reloadServer()
	api.signal(syscall.SIGHUP)
	api.awaitLog(regexp.MustCompile(`msg=reloaded`))
	wantStatus(http.StatusUnauthorized)
	api.stop()
	if strings.Contains(api.log()+market, secret) {
		t.Error("the token is in the log or the market file")
	}
}

func TestSlowPythonBooksThroughServe(t *testing.T) {
	gatewayBookAndRevoke(t, func(r *rig, market string) (*process, func()) {
		data := filepath.Join(r.dir, "data")
		return r.start("serve", "--market", market, "--data", data, "--listen", ":0", "--api", ":0", "--log-level", "debug"), func() {}
	})
}

func TestSlowPythonBooksThroughTheAPIBesideAStockServer(t *testing.T) {
	gatewayBookAndRevoke(t, func(r *rig, market string) (*process, func()) {
		crosspool := binaryPath(t, "crosspool")
		gatewayRun(r, nil, crosspool, "account", "new", "service")
		gatewayRun(r, nil, crosspool, "account", "new", "gateway")
		permit := func() {
			r.write("users.conf", gatewayRun(r, nil, crosspool, "permissions", "--market", market, "--service", "service.nk", "--gateway", "gateway.nk"))
		}
		permit()
		config := fmt.Sprintf("listen: \"127.0.0.1:-1\"\njetstream { store_dir: %q }\ninclude users.conf\n", r.dir)
		server := r.launch("nats-server", "--config", r.write("nats.conf", config))
		url := server.awaitLog(regexp.MustCompile(`(?s)client connections on (\S+).*Server is ready`))[1]
		for _, pool := range []string{"charging", "depot"} {
			r.start("pool", pool, "--market", market, "--server", url, "--nkey", filepath.Join(r.dir, "service.nk"))
		}
		api := []string{"api", "--server", url, "--nkey", filepath.Join(r.dir, "gateway.nk"), "--listen", ":0"}
		open := r.launch("crosspool", api...)
		open.awaitLog(regexp.MustCompile(`the API needs one too`))
		return r.start(append(api, "--market", market, "--log-level", "debug")...), func() {
			permit()
			server.signal(syscall.SIGHUP)
			server.awaitLog(regexp.MustCompile(`Reloaded server configuration`))
		}
	})
}

func TestSlowRedoclyPassesTheOpenAPIDescription(t *testing.T) {
	node, r := agentsNode(t, "gateways"), newRig(t)
	_, url := apitest.Start(t, markettest.Start(t, nil))
	_, description := fetch(url + "/openapi.json")
	redocly, _ := gatewayFile(r, "gateways/node_modules/@redocly/cli/bin/cli.js")
	// The strict rules make every warning an error. The project has no licence to name.
	config := r.write("redocly.yaml", "telemetry: off\nextends: [recommended-strict]\nrules: {info-license: off}\n")
	offline := []string{"REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true"}
	report := gatewayRun(r, offline, node, redocly, "lint", "--config", config, "--format", "json", r.write("openapi.json", description))
	if !regexp.MustCompile(`"errors": 0,\s*"warnings": 0`).MatchString(report) {
		t.Errorf("got %s", report)
	}
}

func TestSlowTheOfficialMCPClientBooksWithinItsLimit(t *testing.T) {
	node, r := agentsNode(t, "gateways"), newRig(t)
	m := markettest.Start(t, nil, markettest.WithAccounts("taxis"))
	agent, _ := gatewayFile(r, "gateways/agent.js")
	got := gatewayRun(r, nil, node, agent, binaryPath(t, "crosspool"), "--server", m.URL(), "--account", "taxis", "--nkey", m.KeyFile("taxis"))
	if got != "booked 1\n" {
		t.Errorf("got %q, want the first booking", got)
	}
}
