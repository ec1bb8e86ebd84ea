package cli

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
)

// inShell runs a line as a user would type it, against a market.
func inShell(t *testing.T, url, line string) string {
	t.Helper()
	shell, err := exec.LookPath("sh")
	if err != nil {
		t.Skip("there is no sh to run examples in")
	}
	cmd := exec.CommandContext(t.Context(), shell, "-c", line)
	cmd.Dir, cmd.Env = t.TempDir(), []string{"PATH=" + os.Getenv("PATH"), "NATS_URL=" + url}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Errorf("%s: %v\n%s", line, err, out)
	}
	return string(out)
}

// The examples run in the order of the help, so resume follows pause.
func TestClientCommandsExamplesWork(t *testing.T) {
	t.Parallel()
	url := markettest.Start(t, nil).URL()
	for _, cmd := range newRoot().Commands() {
		if cmd.Flags().Lookup("slippage") == nil {
			continue
		}
		_, help, _ := runLine(t.Context(), cmd.Name(), "--help")
		if cmd.Example == "" || !strings.HasSuffix(help, cmd.Example+"\n") {
			t.Errorf("the help of %s does not end with examples:\n%s", cmd.Name(), help)
		}
		for line := range strings.Lines(cmd.Example) {
			inShell(t, url, line)
		}
	}
}

// A command's row gives it as its help does, with its arguments.
func TestTheManualListsEveryCommand(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/command-line.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, cmd := range commandsBelow(newRoot()) {
		use := strings.TrimPrefix(cmd.Parent().CommandPath()+" "+cmd.Use, "crosspool ")
		row := "| `" + strings.ReplaceAll(use, "|", `\|`) + "` |"
		if !strings.Contains(string(page), "\n"+row) {
			t.Errorf("docs/command-line.md lacks a row that starts with %s", row)
		}
	}
}

func TestDemo(t *testing.T) {
	t.Parallel()
	code, story, stderr := runLine(t.Context(), "demo")
	if code != command.ExitDone || stderr != "" {
		t.Fatalf("got exit code %d and %q after\n%s", code, stderr, story)
	}
	inOrder := `(?s)1\. .*hidden trade.*BEFORE.*2\. .*3\. .*4\. .*rail +deposit.*charging +deposit.*insufficient_funds.*Checked.*` +
		`5\. .*sold_out.*Checked.*port +book.*road +swap.*depot +book.*04:00 to 05:00 +10 .*6\. .*Refunded to fleet: 1\.684.*04:00 to 05:00 +0 +0\n.*The audit`
	if !regexp.MustCompile(inOrder).MatchString(story) {
		t.Errorf("got\n%s\nwant a match for %s", story, inOrder)
	}
	manual, err := os.ReadFile("../../docs/calendars.md")
	excerpt := regexp.MustCompile("(?s)```text\n(With one truck.*?)```").FindSubmatch(manual)
	if excerpt == nil || !strings.Contains(story, string(excerpt[1])) {
		t.Errorf("got\n%s\nwant the part of it that the manual shows: %s (%v)", story, excerpt, err)
	}
	// The commands that it shows must do what it shows.
	url := markettest.Start(t, nil).URL()
	shown := regexp.MustCompile(`\$ (crosspool .*)\n.*\n.*?(\d+\.\d+…)`).FindAllStringSubmatch(story, -1)
	if len(shown) != 3 {
		t.Fatalf("got %d commands, want 3", len(shown))
	}
	for _, example := range shown {
		if got := inShell(t, url, example[1]); !strings.Contains(got, example[2]) {
			t.Errorf("%s: got\n%s\nwant the demo's %s", example[1], got, example[2])
		}
	}
}
