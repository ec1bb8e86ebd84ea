package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/marketfile"
)

const servedPool = `pools:
  road:
    tokens: [{token: KM, weight: 50%, reserve: 1000}, {token: EUR, weight: 50%, reserve: 1000}]
    shares: {owner: 1000}
    balances: {ann: {EUR: 100}}
`

// expectRun runs a command that must end with the exit code and, on standard
// error, the words wanted. It returns both outputs.
func expectRun(t *testing.T, wantCode int, wantWords string, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if code := run(t.Context(), args, strings.NewReader(""), &out, &errs); code != wantCode || !strings.Contains(errs.String(), wantWords) {
		t.Fatalf("%v: got exit code %d and %q, want %d and %q", args, code, errs.String(), wantCode, wantWords)
	}
	return out.String(), errs.String()
}

func writeServedFile(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAccountNew(t *testing.T) {
	t.Chdir(t.TempDir())
	line, note := expectRun(t, command.ExitDone, "ann.nk", "account", "new", "Ann")
	seed, _ := os.ReadFile("ann.nk")
	if strings.Contains(line+note, strings.TrimSpace(string(seed))) {
		t.Error("the secret was printed")
	}
	expectRun(t, command.ExitFailed, "ann.nk exists", "account", "new", "ann")
	expectRun(t, command.ExitUsage, "is not a name", "account", "new", "../ann")
	if again, _ := expectRun(t, command.ExitDone, "", "account", "show", "ann"); again != line {
		t.Errorf("show gives %q, want %q", again, line)
	}
	pasted := writeServedFile(t, "pasted.nk", "\ufeff "+strings.TrimSpace(string(seed))+" \r\n")
	if again, _ := expectRun(t, command.ExitDone, "", "account", "show", "ann", "--nkey", pasted); again != line {
		t.Errorf("show of a pasted key gives %q, want %q", again, line)
	}

	file, err := marketfile.Parse("market.yaml", []byte(servedPool+"accounts:\n"+line))
	key, keyErr := access.ReadKey("ann.nk")
	if err != nil || keyErr != nil || file.Accounts[0] != (access.Account{Name: "ann", NKey: key.Public}) {
		t.Errorf("got %+v (%v), want ann with %s (%v)", file, err, key, keyErr)
	}
}

func TestPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	line, _ := expectRun(t, command.ExitDone, "", "account", "new", "ann")
	expectRun(t, command.ExitDone, "", "account", "new", "service")
	operator, err := access.NewKey()
	if err != nil {
		t.Fatal(err)
	}
	open, closed := writeServedFile(t, "open.yaml", servedPool), writeServedFile(t, "closed.yaml", servedPool+"accounts:\n"+line)

	config, _ := expectRun(t, command.ExitDone, "", "permissions", "--market", closed, "--service", "service.nk", "--operator", operator.Public)
	options, err := server.ProcessConfigFile(writeServedFile(t, "users.conf", config))
	if err != nil || len(options.Nkeys) != 3 || options.Nkeys[1].Nkey != operator.Public {
		t.Errorf("got %v from\n%s", err, config)
	}

	expectRun(t, command.ExitUsage, "needs --market and --service", "permissions", "--market", closed)
	expectRun(t, command.ExitFailed, "has no accounts", "permissions", "--market", open, "--service", "service.nk")
	expectRun(t, command.ExitFailed, "a service and account ann share", "permissions", "--market", closed, "--service", "ann.nk")
	seed, _ := os.ReadFile("service.nk")
	secret := strings.TrimSpace(string(seed))
	if _, note := expectRun(t, command.ExitFailed, "is a secret key", "permissions", "--market", closed, "--service", secret); strings.Contains(note+config, secret) {
		t.Error("the secret was printed")
	}
}
