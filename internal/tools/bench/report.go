package bench

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Report is what a run found.
type Report struct {
	Time     time.Time      `json:"time"`
	Machine  Machine        `json:"machine"`
	Server   Server         `json:"server"`
	Settings ReportSettings `json:"settings"`
	Results  []Result       `json:"results"`
}

// Machine describes where the driver and the pools ran.
type Machine struct {
	CPU         string `json:"cpu,omitzero"`
	Cores       int    `json:"cores"`
	MemoryBytes int64  `json:"memory_bytes,omitzero"`
	OS          string `json:"os"`
	Arch        string `json:"arch"`
	Go          string `json:"go"`
	GOMAXPROCS  int    `json:"gomaxprocs"`
	GOGC        string `json:"gogc,omitzero"`
}

// Server describes the NATS server.
type Server struct {
	Embedded bool   `json:"embedded"`
	Version  string `json:"version"`
	// SyncAlways is set if the server is known to sync before it acknowledges.
	// Otherwise SyncDoubt says why not.
	SyncAlways bool   `json:"sync_always"`
	SyncDoubt  string `json:"sync_doubt,omitzero"`
}

// ReportSettings are the settings of a run.
type ReportSettings struct {
	Settings
	RoundSeconds float64 `json:"round_seconds"`
	// Standard is set if the sizes are those that the targets are stated for.
	Standard bool `json:"standard"`
	// Profiled is set if profiling slowed the market's rounds.
	Profiled bool `json:"profiled"`
}

// Result is what one measure found. One that failed or was skipped has no figures.
type Result struct {
	Name   string `json:"name"`
	Title  string `json:"title"`
	Method string `json:"method,omitzero"`
	// Sides has the baseline and then the market, or the market alone.
	Sides   []Side   `json:"sides,omitzero"`
	Figures []Figure `json:"figures,omitzero"`
	Targets []Target `json:"targets,omitzero"`
	Skipped string   `json:"skipped,omitzero"`
	Error   string   `json:"error,omitzero"`
}

// Side holds the medians of one side's rounds.
type Side struct {
	Name   string  `json:"name"`
	Rate   float64 `json:"per_second"`
	P50    float64 `json:"p50_ms"`
	P99    float64 `json:"p99_ms"`
	Rounds []Round `json:"rounds"`
}

// Round is one spell of load.
type Round struct {
	Done int     `json:"done"`
	Rate float64 `json:"per_second"`
	P50  float64 `json:"p50_ms"`
	P99  float64 `json:"p99_ms"`
	Max  float64 `json:"max_ms"`
}

// Figure is one number, and the samples that it comes from, if any.
type Figure struct {
	Name    string    `json:"name"`
	Value   float64   `json:"value"`
	Unit    string    `json:"unit,omitzero"`
	Samples []float64 `json:"samples,omitzero"`
}

// Target is a figure with one bound.
type Target struct {
	Figure
	AtLeast float64 `json:"at_least,omitzero"`
	AtMost  float64 `json:"at_most,omitzero"`
	Met     bool    `json:"met"`
}

func (r *Result) note(name string, value float64, unit string) {
	r.Figures = append(r.Figures, Figure{Name: name, Value: value, Unit: unit})
}

// wantShare sets the market's rate against the baseline's.
func (r *Result) wantShare(percent float64) {
	share := Figure{Name: "share of the baseline's rate", Value: 100 * r.Sides[1].Rate / r.Sides[0].Rate, Unit: "%"}
	r.Targets = append(r.Targets, Target{Figure: share, AtLeast: percent, Met: share.Value >= percent})
}

func (r *Result) wantAtMost(f Figure, limit float64) {
	r.Targets = append(r.Targets, Target{Figure: f, AtMost: limit, Met: f.Value <= limit})
}

func summarize(name string, rounds []Round) Side {
	var rates, p50s, p99s []float64
	for _, r := range rounds {
		rates, p50s, p99s = append(rates, r.Rate), append(p50s, r.P50), append(p99s, r.P99)
	}
	return Side{Name: name, Rate: median(rates), P50: median(p50s), P99: median(p99s), Rounds: rounds}
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// Count writes a number that is not negative with commas between its thousands.
func Count(n int) string {
	text := strconv.Itoa(n)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

func newReport(opts *Options, site *site) *Report {
	s, standard := opts.Settings, Defaults()
	standard.Rounds, standard.Duration, standard.Replicas = s.Rounds, s.Duration, s.Replicas
	return &Report{
		Time: time.Now().UTC().Truncate(time.Second), Machine: thisMachine(), Server: site.server,
		Settings: ReportSettings{
			Settings: s, RoundSeconds: s.Duration.Seconds(), Standard: s == standard,
			Profiled: opts.CPUProfile != nil || opts.MemProfile != nil,
		},
	}
}

// thisMachine leaves out what the system does not tell.
func thisMachine() Machine {
	m := Machine{
		CPU: procField("/proc/cpuinfo", "model name"), MemoryBytes: procBytes("/proc/meminfo", "MemTotal"),
		Cores: runtime.NumCPU(), OS: runtime.GOOS, Arch: runtime.GOARCH,
		Go: runtime.Version(), GOMAXPROCS: runtime.GOMAXPROCS(0), GOGC: os.Getenv("GOGC"),
	}
	if runtime.GOOS == "darwin" {
		m.CPU = output("sysctl", "-n", "machdep.cpu.brand_string")
		m.MemoryBytes, _ = strconv.ParseInt(output("sysctl", "-n", "hw.memsize"), 10, 64)
	}
	return m
}

// procField returns a value from a Linux file of "name: value" lines, or "".
func procField(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func procBytes(path, name string) int64 {
	kib, _ := strconv.ParseInt(strings.TrimSuffix(procField(path, name), " kB"), 10, 64)
	return kib << 10
}

// output returns what a program prints, or "" if it cannot be run.
func output(program string, args ...string) string {
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	text, _ := exec.CommandContext(ctx, program, args...).Output()
	return strings.TrimSpace(string(text))
}
