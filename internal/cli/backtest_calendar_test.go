package cli

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client/clienttest"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

// twoVans each need 8 kWh in the same four hours, so 4 kW between them.
const twoVans = "start,end,minutes,kwh\n2026-03-13 08:00,2026-03-13 12:00,120,8\n2026-03-13 08:00,2026-03-13 12:00,120,8\n"

func TestBacktestCalendarJSONAndPage(t *testing.T) {
	page := filepath.Join(t.TempDir(), "report.html")
	code, stdout, stderr := runBacktest(t, twoVans, "-", "--calendar", "--json", "--html", page, "--connection", "3", "--price", "0.5")
	var report struct {
		Policies []struct {
			Policy, KW, Missing string
			Paid                string `json:"drivers_paid"`
			Over                string `json:"hours_over"`
		}
	}
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || code != command.ExitDone {
		t.Fatalf("exit %d, %v: %s", code, err, stderr)
	}
	got := map[string]string{}
	for _, p := range report.Policies {
		got[p.Policy] = strings.Join([]string{p.KW, p.Missing, p.Paid, p.Over}, "/")
	}
	for policy, want := range map[string]string{
		"on_arrival": "14.8/0//1.25", "night_tariff": "14.8/0//1.25", "first_come": "4/4//", "equal_share": "4/4//", "calendar": "4/4/6/", "foresight": "4/4//",
	} {
		if got[policy] != want {
			t.Errorf("%s: got kW, missing, paid and hours over of %s, want %s", policy, got[policy], want)
		}
	}
	html, err := os.ReadFile(page)
	if charts := strings.Count(string(html), "<figure>"); err != nil || charts != 9 || strings.Contains(string(html), "NaN") {
		t.Errorf("got %d charts and %v, want two of energy and seven of the day, all of numbers", charts, err)
	}
}

func TestBacktestRecommendsACalendarThatServes(t *testing.T) {
	_, stdout, stderr := runBacktest(t, twoVans, "-", "--calendar", "--money", "nok", "--price", "3..12", "--zone", "Europe/Oslo")
	_, entry, found := strings.Cut(stdout, "\ncalendars:\n")
	if !found {
		t.Fatalf("there is no entry in\n%s%s", stdout, stderr)
	}
	fleet := clienttest.Start(t, "calendars:\n"+entry+"    balances: {fleet: {NOK: 100}}\n").Client("fleet")
	// All of a slot of 1 kWh costs the geometric mean of 3 and 12.
	slot := time.Now().Truncate(time.Hour).Add(2 * time.Hour)
	receipt, err := fleet.BookSlots(t.Context(), "site", map[time.Time]messages.Amount{slot: messages.MustAmount("1")})
	if err != nil || receipt.Amounts["NOK"].String() != "6" {
		t.Errorf("got %+v and %v, want a cost of 6 NOK, from\n%s", receipt, err, entry)
	}
}

func TestBacktestCalendarOutcomes(t *testing.T) {
	for _, c := range []struct {
		name, log, args, want string
		code                  int
	}{
		{name: "the answer", args: "--calendar", want: "With a calendar this site needs a connection of 4 kW: 73% less than the 14.8 kW of charging on arrival, and about the same as the 4 kW"},
		{name: "too little", args: "--calendar --connection 3kW", want: "3 kW is too little, and leaves 1 of 2 sessions short"},
		{name: "chosen end", args: "--calendar --end minutes:min", want: "connection of 8 kW"},
		{name: "the end's line", args: "--calendar --end minutes:min", want: `End "minutes": durations in minutes`},
		{name: "flat price", args: "--calendar --price 0.3", want: "as with --price 0.3..0.6"},
		{name: "faster chargers", args: "--calendar --kw 11", want: "the 22 kW of charging on arrival"},
		{name: "chargers too slow", args: "--calendar --kw 1", want: "give your chargers' power with --kw"},
		{name: "a row with no end", log: twoVans + "2026-03-14 08:00,,,5\n", args: "--calendar", want: "left out for want of an end: 1 row"},
		{name: "a row that decides", log: twoVans + twoVans[22:] + "2026-03-14 08:00,2026-03-14 09:00,60,200\n", args: "--calendar", want: "line 6 alone needs 200 kW"},
		{name: "no ends", log: "start,kwh\n2026-03-13 08:00,8\n", args: "--calendar", code: command.ExitFailed, want: "--end"},
		{name: "no energy", log: strings.ReplaceAll(twoVans, ",8\n", ",0\n"), args: "--calendar --amount kwh", code: command.ExitFailed, want: "no row has both energy and an end"},
		{name: "not energy", args: "--calendar --unit t", code: command.ExitFailed, want: "is in t"},
		{name: "no time of day", log: "date,duration,kwh\n2026-03-13,2:00,8\n", args: "--calendar", code: command.ExitFailed, want: "only the day"},
		{name: "a pool's flag", args: "--calendar --depth 5", code: command.ExitUsage, want: "--depth is for a pool"},
		{name: "a calendar's flag", args: "--connection 50", code: command.ExitUsage, want: "--connection needs --calendar"},
		{name: "no power", args: "--calendar --connection 0", code: command.ExitUsage, want: "from 0.1"},
		{name: "absurd price", args: "--calendar --price 1e17", code: command.ExitUsage, want: "at most 10^9"},
		{name: "one Wh", log: "start,end,kwh\n2026-03-13 08:00,2026-03-13 08:01,0.001\n", args: "--calendar", want: "about the same as the 0.004 kW of charging on arrival"},
		{name: "falling prices", args: "--calendar --price 1..0.5", code: command.ExitUsage, want: "not falling"},
	} {
		t.Run(c.name, func(t *testing.T) {
			code, stdout, stderr := runBacktest(t, cmp.Or(c.log, twoVans), append(strings.Fields(c.args), "-")...)
			if words := strings.Join(strings.Fields(stdout+stderr), " "); code != c.code || !strings.Contains(words, c.want) {
				t.Errorf("got exit %d, want %d and %q:\n%s%s", code, c.code, c.want, stdout, stderr)
			}
		})
	}
}
