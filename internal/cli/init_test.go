package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/cli/command"
)

// It does what the command and the file's comments tell a new user to do.
func TestInitWritesAMarketThatServes(t *testing.T) {
	t.Chdir(t.TempDir())
	_, advice := expectRun(t, command.ExitDone, "crosspool serve ", "init", "my.yaml")
	_, serveFlags, _ := strings.Cut(advice, "crosspool serve ")
	written, err := os.ReadFile("my.yaml")
	if err != nil {
		t.Fatal(err)
	}

	d := startServe(t, strings.Fields(serveFlags)...)
	var printed string
	for _, line := range regexp.MustCompile(`(?m)^# +crosspool (.*)`).FindAllStringSubmatch(string(written), -1) {
		stdout, _ := expectRun(t, command.ExitDone, "", append(strings.Fields(line[1]), "--server", d.nats)...)
		printed += stdout
	}
	if !strings.Contains(printed, "CHARGE 0.4\n") || !strings.Contains(printed, "Done: swap in depot") {
		t.Errorf("got\n%s\nwant the price that the file works out, and a swap", printed)
	}
	d.stop()

	account, _ := expectRun(t, command.ExitDone, "", "account", "new", "fleet")
	uncommented := regexp.MustCompile(`(?m)^#(accounts:|calendars:|  yard:|    )`).ReplaceAllString(string(written), "$1")
	writeServedFile(t, "my.yaml", uncommented+account)
	d = startServe(t, strings.Fields(serveFlags)...)
	expectRun(t, command.ExitFailed, "refused the login", "balance", "--server", d.nats)
	expectRun(t, command.ExitDone, "", "balance", "--server", d.nats, "--nkey", "fleet.nk")
	for _, line := range regexp.MustCompile("`crosspool (.*?)`").FindAllStringSubmatch(uncommented, -1) {
		stdout, _ := expectRun(t, command.ExitDone, "", append(strings.Fields(line[1]), "--server", d.nats, "--nkey", "fleet.nk")...)
		printed += stdout
	}
	if !strings.Contains(printed, "40 kWh in yard, booking 1") {
		t.Errorf("got\n%s\nwant a booking in the calendar", printed)
	}
	d.stop()
}
