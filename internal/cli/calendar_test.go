package cli

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

// startYard returns a function that runs a command on a calendar with those terms,
// requires its exit code, and returns all that it printed.
func startYard(t *testing.T, terms string) func(code int, args ...string) string {
	t.Helper()
	const file = "calendars: {yard: {owner: ann, money: EUR, capacity: 9, price: {empty: 1, full: 2}, balances: {fleet: {EUR: 99}}, %s}}"
	url := markettest.Start(t, markettest.Parse(t, fmt.Sprintf(file, terms))).URL()
	return func(code int, args ...string) string {
		t.Helper()
		got, stdout, stderr := runLine(t.Context(), append(args, "--server", url)...)
		if got != code {
			t.Fatalf("%q: got exit code %d, want %d:\n%s%s", args, got, code, stdout, stderr)
		}
		return stdout + stderr
	}
}

func TestBookingOnTheNextTwoClockChanges(t *testing.T) {
	t.Parallel()
	crosspool := startYard(t, "zone: Europe/Oslo, slot: 1h, horizon: 400d")
	oslo, err := time.LoadLocation("Europe/Oslo")
	if err != nil {
		t.Fatal(err)
	}
	change := time.Now().In(oslo).Add(24 * time.Hour)
	for range 2 {
		_, change = change.ZoneBounds()
		day, slots, ways := change.Format(time.DateOnly), 25, []string{"02:00+02:00", "02:00+01:00"}
		if change.IsDST() {
			slots, ways = 23, []string{"01:00+01:00", "03:00+02:00"}
		}
		if got := crosspool(command.ExitDone, "slots", "yard", day); !strings.Contains(got, fmt.Sprint(slots, " slots")) {
			t.Errorf("got\n%s\nwant %d slots", got, slots)
		}
		refusal := crosspool(command.ExitUsage, "book", "yard", "1", "--at", day+" 02:00")
		for i, way := range ways {
			start := change.Add(time.Duration(i-1) * time.Hour).UTC().Format(time.RFC3339)
			got := crosspool(command.ExitDone, "book", "yard", "1", "--at", day+"T"+way, "--json")
			if !strings.Contains(refusal, day+"T"+way) || !strings.Contains(got, start) {
				t.Errorf("got %s and then %s, want %s offered, and booked as %s", refusal, got, way, start)
			}
		}
	}
}

func TestARepeatGetsItsReceiptAfterTheTimeHasPassed(t *testing.T) {
	t.Parallel()
	crosspool := startYard(t, "slot: 1s")
	start := time.Now().UTC().Truncate(time.Second).Add(3 * time.Second)
	clock := start.Format(time.TimeOnly)
	lines := [][]string{
		{"book", "yard", "1", "--id", "a", "--at", clock},                                   // will be past the horizon
		{"book", "yard", "1", "--id", "b", "--by", clock},                                   // will mean other slots
		{"book", "yard", "1", "--id", "c", "--by", clock, "--max-cost", "5"},                // is not quoted
		{"book", "yard", "1", "--id", "d", "--at", start.Format(time.DateTime)},             // will have started
		{"offer", "yard", "--id", "e", "--from", clock, "--price", "1", "--account", "ann"}, // has no receipt of its times
	}
	first := make([]string, len(lines))
	for i := range lines {
		lines[i] = append(lines[i], "--json")
		first[i] = crosspool(command.ExitDone, lines[i]...)
	}
	natstest.Await(t, "the time to pass", func() bool { return time.Now().After(start) })
	for i, line := range lines {
		if again := crosspool(command.ExitDone, line...); again != first[i] {
			t.Errorf("%q: got %s, want %s", line, again, first[i])
		}
	}
}

func TestWatchSumsUpTheSlotsThatChanged(t *testing.T) {
	t.Parallel()
	url := markettest.Start(t, nil).URL()
	watched := make(chan string, 1)
	go func() {
		_, stdout, stderr := runLine(t.Context(), "watch", "port", "--count", "2", "--server", url)
		watched <- stdout + stderr
	}()
	// Each offer is news, whenever the watch begins.
	natstest.Await(t, "two lines", func() bool {
		expectRun(t, command.ExitDone, "", "offer", "port", "--from", "tomorrow 12:00", "--until", "14:00", "--capacity", "3", "--account", "port", "--server", url)
		return len(watched) > 0
	})
	const want = `port +changed \w+ [\d-]+ 12:00 to 14:00 Europe/Oslo: 0 of 6 truck booked, at up to 40 `
	if got := <-watched; !regexp.MustCompile(want).MatchString(got) {
		t.Errorf("got\n%s\nwant a match for %s", got, want)
	}
}

func TestADeadlineThatIsTooNearIsToldWhatWouldPass(t *testing.T) {
	t.Parallel()
	crosspool := startYard(t, "unit: kWh, zone: Asia/Tokyo")
	soon := time.Now().Add(2 * time.Hour).In(time.FixedZone("Tokyo", 9*60*60))
	line := []string{"book", "yard", "40", "--kw", "11", "--by", soon.Format("15:04")}
	later := soon.AddDate(0, 0, 1).Format("Mon 2006-01-02 15:04")
	if got := crosspool(command.ExitFailed, line...); !strings.Contains(got, `--by "`+later+`"`) || !strings.Contains(got, "--partial") {
		t.Errorf("got\n%s\nwant --by %q and --partial offered", got, later)
	}
	crosspool(command.ExitDone, append(line, "--partial", "--dry-run")...)
	crosspool(command.ExitDone, append(line, "--by", later)...)
}
