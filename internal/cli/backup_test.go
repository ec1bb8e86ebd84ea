package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/audit/audittest"
)

// storageLine requires an exit code, and words in the output that goes with it.
func storageLine(t *testing.T, wantCode int, words string, args ...string) (stdout string) {
	t.Helper()
	code, stdout, stderr := runLine(t.Context(), args...)
	said := stderr
	if code == command.ExitDone {
		said = stdout
	}
	if code != wantCode || !strings.Contains(said, words) {
		t.Fatalf("%q: got exit code %d, %q and %q; want %d and %q", args, code, stdout, stderr, wantCode, words)
	}
	return stdout
}

func TestAuditBackupAndRestoreCommands(t *testing.T) {
	t.Parallel()
	m := markettest.Start(t, nil, markettest.WithAccounts("fleet"))
	operator := []string{"--server", m.URL(), "--nkey", market.OperatorKeyPath(m.Options.DataDir)}
	file, folder, empty := filepath.Join(t.TempDir(), "b"), filepath.Join(t.TempDir(), "data"), natstest.Start(t).URL()

	storageLine(t, command.ExitDone, "", "swap", "charging", "EUR=10", "CHARGE", "--server", m.URL(), "--nkey", m.KeyFile("fleet"))
	report := storageLine(t, command.ExitDone, "Audit passed: 1 operation in", append([]string{"audit"}, operator...)...)
	storageLine(t, command.ExitFailed, "no journals", "audit", "--server", empty)
	storageLine(t, command.ExitDone, "charging up to record", append([]string{"backup", file}, operator...)...)

	storageLine(t, command.ExitUsage, "either --data or --server", "restore", file)
	storageLine(t, command.ExitUsage, "either --data or --server", "restore", file, "--data", folder, "--server", empty)
	storageLine(t, command.ExitFailed, "not a Crosspool backup", "restore", "backup_test.go", "--data", folder)
	if _, err := os.Stat(folder); err == nil {
		t.Error("a refused restore made its folder")
	}
	storageLine(t, command.ExitFailed, "needs an empty target", append([]string{"restore", file}, operator...)...)
	storageLine(t, command.ExitFailed, "need a cluster", "restore", file, "--server", empty, "--replicas", "3")
	storageLine(t, command.ExitDone, `"sha256"`, "restore", file, "--data", folder, "--json")
	storageLine(t, command.ExitDone, "Restored to "+empty, "restore", file, "--server", empty)
	storageLine(t, command.ExitDone, report, "audit", "--server", empty)
}

func TestAFailedAuditNamesItsRecord(t *testing.T) {
	t.Parallel()
	m, w, url := audittest.New(t), audittest.Workflow("w", "road", "rail"), natstest.Start(t).URL()
	m.Hold("road", w, "-5")
	m.Commit("road", w)
	m.Store(natstest.JetStream(t, natstest.Dial(t, url)))
	storageLine(t, command.ExitFailed, "pool road, record 3: half a workflow", "audit", "--server", url)
	var report audit.Report
	stdout := storageLine(t, command.ExitFailed, "pool road, record 3", "audit", "--server", url, "--json")
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || report.OK || report.Fault == nil || report.Fault.Record != 3 {
		t.Errorf("got %s, %v; want the fault as JSON", stdout, err)
	}
}
