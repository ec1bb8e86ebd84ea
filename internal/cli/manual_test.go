package cli

import (
	"flag"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
)

var updatePages = flag.Bool("update-pages", false, "rewrite the output that the manual shows")

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n.*?```")
	marketBlock  = regexp.MustCompile("(?s)```yaml\n(tokens:.*?)```")
	// varying matches what differs between runs: ids, days, times, and a journal's
	// length and hash.
	varying = regexp.MustCompile(`[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[A-Z][a-z]{2} \d{4}-\d\d-\d\d|\d{4}-\d\d-\d\d([T ]\d[\d:.]+)?|in the slot .*|\d+ records|(?m:^\w+ +\d+ .* [0-9a-f]{16}$)`)
)

// Each page's commands run in order, on a market of its own: the one that it
// defines, or else the built-in one.
func TestTheManualShowsWhatCommandsPrint(t *testing.T) {
	t.Parallel()
	for _, path := range []string{"README.md", "docs/walkthrough.md", "docs/command-line.md", "docs/your-account.md", "docs/calendars.md"} {
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			page, err := os.ReadFile("../../" + path)
			if err != nil || !consoleBlock.Match(page) {
				t.Fatalf("the page shows no command: %v", err)
			}
			var file *marketfile.Market
			if own := marketBlock.FindSubmatch(page); own != nil {
				file = markettest.Parse(t, string(own[1]))
			}
			url := markettest.Start(t, file).URL()
			rerun := consoleBlock.ReplaceAllStringFunc(string(page), func(shown string) string {
				got := "```console\n"
				for line := range strings.Lines(shown) {
					if command, ok := strings.CutPrefix(line, "$ "); ok {
						got += line + inShell(t, url, strings.TrimSpace(command)+" || test $? = 1")
					}
				}
				if got += "```"; varying.ReplaceAllString(got, "") == varying.ReplaceAllString(shown, "") {
					return shown
				}
				if !*updatePages {
					t.Errorf("got\n%s\nthe page shows\n%s\nif that is right, run this test with -update-pages", got, shown)
				}
				return got
			})
			if *updatePages {
				if err := os.WriteFile("../../"+path, []byte(rerun), 0o644); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}
