package cli

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/google/pprof/profile"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/tools/bench"
)

// It runs as a process, because the long measures start their own program again.
func TestBenchTakesEveryMeasure(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cmd := exec.CommandContext(t.Context(), "crosspool", strings.Fields(`bench --long --json --dir . --rounds 1 --duration 20ms
		--in-flight 8 --workflows 4 --accounts 200 --pools 6 --subscribers 3 --ids 200
		--short-journal 50 --long-journal 200 --replay 20 --memory-operations 120 --daily-bookings 1`)...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	// A market in the environment is none of the bench's business.
	cmd.Env = append(os.Environ(), "NATS_URL="+markettest.Start(t, nil).URL())
	out, err := cmd.Output()
	var report bench.Report
	if err != nil || json.Unmarshal(out, &report) != nil || len(report.Results) != len(bench.Measures()) {
		t.Fatalf("got %v\n%s\n%s", err, out, &stderr)
	}
	if !report.Server.Embedded || !report.Server.SyncAlways || report.Settings.Standard || report.Machine.Go == "" {
		t.Errorf("got %+v on %+v with %+v", report.Server, report.Machine, report.Settings)
	}
	figures := map[string]float64{}
	for _, r := range report.Results {
		checkBenchResult(t, &r)
		if !strings.Contains(stderr.String(), r.Name+": ") {
			t.Errorf("%s: got no progress", r.Name)
		}
		for _, f := range r.Figures {
			figures[f.Name] = f.Value
		}
	}
	for name, least := range map[string]float64{
		"shortest hold": 1, "operations a record": 0.1, "bytes journalled an operation": 36, "snapshots stored": 1,
		"operations replayed (50)": 50, "operations in the journal (200)": 200, "median of the last third": 1,
	} {
		if figures[name] < least {
			t.Errorf("%s: got %v, want at least %v", name, figures[name], least)
		}
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("got %v and %v in the folder, want nothing", left, err)
	}
}

func checkBenchResult(t *testing.T, r *bench.Result) {
	t.Helper()
	if r.Method == "" || len(r.Targets) == 0 || len(r.Sides) == 0 && r.Name != "restart" && r.Name != "year" && r.Name != "idle" {
		t.Errorf("got %+v, want a method, sides and targets", r)
	}
	for _, side := range r.Sides {
		if side.Rate <= 0 || side.P50 <= 0 || side.P99 < side.P50 || side.Rounds[0].Done == 0 {
			t.Errorf("%s: got %+v", r.Name, side)
		}
	}
	for _, target := range r.Targets {
		within := target.Value >= target.AtLeast && (target.AtMost == 0 || target.Value <= target.AtMost)
		missing := target.Value <= 0 && (r.Name != "idle" || target.Unit == "MB") // idle pools may cost nothing
		if missing || (target.AtLeast == 0) == (target.AtMost == 0) || target.Met != within {
			t.Errorf("%s: got %+v", r.Name, target)
		}
	}
}

func TestBenchPrintsAndProfiles(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	cpu, mem := filepath.Join(dir, "cpu"), filepath.Join(dir, "mem")
	code, out, stderr := runLine(t.Context(), "bench", "--only", "swaps", "--rounds", "2", "--duration", "50ms", "--dir", dir, "--cpuprofile", cpu, "--memprofile", mem)
	want := `(?s)synced before.*Profiling.*P50 MS +P99 MS\n +bare request and reply .*\nswaps +share of .*% +at least 35% +(met|MISSED)\n$`
	if code != command.ExitDone || !regexp.MustCompile(want).MatchString(out) {
		t.Fatalf("got exit code %d and\n%s%s\nwant a match for %s", code, out, stderr, want)
	}
	for path, kind := range map[string]string{cpu: "cpu", mem: "alloc_space"} {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if p, err := profile.ParseData(data); err != nil || p.SampleType[1].Type != kind {
			t.Errorf("%s: got %v, want a profile of %s", path, err, kind)
		}
	}
}

func TestBenchRefuses(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		flags string
		code  int
		want  string
	}{
		{flags: "--only swap", code: command.ExitUsage, want: `no measure "swap"; there are swaps, latency`},
		{flags: "--rounds 0", code: command.ExitUsage, want: "--rounds is 1 to 1,000"},
		{flags: "--duration 0s", code: command.ExitUsage, want: "--duration must be above 0"},
		{flags: "--replicas 3", code: command.ExitUsage, want: "need --server"},
		{flags: "--nkey a.nk", code: command.ExitUsage, want: "--nkey needs --server"},
		{flags: "--dir " + filepath.Join(t.TempDir(), "absent"), code: command.ExitFailed, want: "throw-away folder"},
		{flags: "--server " + markettest.Start(t, nil).URL(), code: command.ExitFailed, want: "add --shared"},
	} {
		code, out, stderr := runLine(t.Context(), strings.Fields("bench "+c.flags)...)
		if code != c.code || out != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: got exit code %d, %q and %q, want %d and %q", c.flags, code, out, stderr, c.code, c.want)
		}
	}
}
