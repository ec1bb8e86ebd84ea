package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/crosspool/crosspool/internal/cli/command"
)

const backtestSample = "../../examples/demand/synthetic-charging.csv"

func runBacktest(t *testing.T, stdin string, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	code = run(t.Context(), append([]string{"backtest"}, args...), strings.NewReader(stdin), &out, &errs)
	return code, out.String(), errs.String()
}

func TestBacktestJSONAndPage(t *testing.T) {
	page := filepath.Join(t.TempDir(), "report.html")
	code, stdout, stderr := runBacktest(t, "", backtestSample, "--json", "--html", page, "--weight", "20%,2/5", "--depth", "1x", "--depth", "5000")
	var report struct {
		Rows      int
		Demand    string
		Scenarios []struct{ Weight, Depth, Served string }
	}
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || code != command.ExitDone {
		t.Fatalf("exit %d, %v: %s", code, err, stderr)
	}
	var got []string
	for _, s := range report.Scenarios {
		got = append(got, s.Weight+"/"+s.Depth+"/"+s.Served)
	}
	want := "0.2/2500/6748.92 0.2/5000/6748.92 0.4/2500/6748.92 0.4/5000/6748.92"
	if report.Rows != 279 || report.Demand != "6748.92" || strings.Join(got, " ") != want {
		t.Errorf("got %d rows of %s and %v, want 279 of 6748.92 and %s", report.Rows, report.Demand, got, want)
	}
	if html, err := os.ReadFile(page); err != nil || !strings.Contains(string(html), "6,748.92 kWh") {
		t.Errorf("the page lacks the total: %v", err)
	}
}

func TestBacktestOutcomes(t *testing.T) {
	market := filepath.Join(t.TempDir(), "market.yaml")
	pool := "\r\n    tokens: [{token: TON, weight: 50%, reserve: 100}, {token: BRL, weight: 50%, reserve: 700}]\r\n    shares: {owner: 1}\r\n"
	text, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("pools:\r\n  north:" + pool + "  south:" + pool)
	if err := os.WriteFile(market, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	const log = "date;t\n01/02/2024;0.050\n03/02/2024;none\n"
	for _, c := range []struct {
		name, args, want string
		code             int
	}{
		{name: "ambiguous dates", args: "-", code: command.ExitFailed, want: "--date-order"},
		{name: "skipped row", args: "- --date-order dmy", want: "1 row where the amount is not a number: line 3"},
		{name: "skipped row beside JSON", args: "- --date-order dmy --json", want: "\nskipped: 1 row"},
		{name: "market in UTF-16", args: "- --date-order dmy --market MARKET --pool South", want: "The default depth, 100, is the market file's"},
		{name: "pool by token", args: "- --date-order dmy --token slice", want: "v2x: SLICE for EUR"},
		{name: "several pools", args: "- --market MARKET", code: command.ExitUsage, want: "north, south"},
		{name: "unknown pool", args: "- --pool sea", code: command.ExitFailed, want: "road, rail"},
		{name: "unknown token", args: "- --token gold", code: command.ExitFailed, want: `"gold"`},
		{name: "page over an input", args: "- --market MARKET --html MARKET", code: command.ExitUsage, want: "would overwrite"},
		{name: "weight without %", args: "- --weight 60", code: command.ExitUsage, want: "60%"},
		{name: "depth with thousands", args: "- --depth 2,500", code: command.ExitUsage, want: "--depth 2500 for one, or --depth 2 --depth 500 for several"},
		{name: "such a depth in a list", args: "- --depth 1x,44,000", code: command.ExitUsage, want: "as --depth 44000"},
		{name: "a likely list of depths", args: "- --date-order dmy --depth 100,200", want: "warning: 100,200 was read as several depths"},
		{name: "the token's unit", args: "- --date-order dmy --unit MWh", want: "Demand     50 kWh"},
		{name: "unknown encoding", args: "- --encoding klingon", code: command.ExitUsage, want: "cp949"},
		{name: "no fee", args: "- --date-order dmy --fee 0", want: "fee 0%"},
		{name: "no price", args: "- --max-price 0", code: command.ExitUsage, want: "above 0"},
		{name: "no file", code: command.ExitUsage, want: "FILE"},
		{name: "missing file", args: "missing.csv", code: command.ExitFailed, want: "missing.csv"},
	} {
		t.Run(c.name, func(t *testing.T) {
			args := strings.Fields(c.args)
			for i := range args {
				args[i] = strings.Replace(args[i], "MARKET", market, 1)
			}
			code, stdout, stderr := runBacktest(t, log, args...)
			if code != c.code || !strings.Contains(stdout+stderr, c.want) || code != command.ExitDone && stdout != "" {
				t.Errorf("got exit %d, want %d and %q:\n%s%s", code, c.code, c.want, stdout, stderr)
			}
		})
	}
}

func TestBacktestManualShowsRealOutput(t *testing.T) {
	t.Chdir("../..")
	for _, page := range []string{"docs/backtesting.md", "docs/connection.md"} {
		manual, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		_, block, found := strings.Cut(strings.ReplaceAll(string(manual), "\r", ""), "\n$ crosspool backtest ")
		args, shown, _ := strings.Cut(block, "\n")
		shown, _, _ = strings.Cut(shown, "```")
		start, end, _ := strings.Cut(shown, "...\n")
		_, stdout, stderr := runBacktest(t, "", strings.Fields(args)...)
		if !found || !strings.HasPrefix(stdout, start) || !strings.HasSuffix(stdout, end) {
			t.Errorf("%s: got\n%s%s\nwant\n%s", page, stdout, stderr, shown)
		}
	}
}
