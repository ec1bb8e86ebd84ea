// Package bench measures a market beside the baselines that bound it.
//
// The driver, the pools and the baselines' responders share one process, and each
// reaches NATS over TCP. The two sides of a measure take turns in short rounds
// and their medians are compared, so that a noisy machine slows both. Every
// answer is checked, and one that is not a success fails its measure.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// Options configure [Run].
type Options struct {
	Settings Settings
	// Measures names what to run; see [Choose].
	Measures []string
	// Dial connects to a server of the caller's. If it is nil, Run starts its own.
	Dial func(...nats.Option) (*nats.Conn, error)
	// Shared allows a server that holds another market.
	Shared bool
	// Dir is where the throw-away folder is made; by default the system's.
	Dir string
	// Executable is the crosspool program, for measures of a separate process.
	Executable string
	// CPUProfile and MemProfile get pprof profiles of the market's rounds.
	CPUProfile, MemProfile io.Writer
	// Progress is told what is under way.
	Progress func(line string)
	// Logger gets the services' logs. Nil discards them.
	Logger *slog.Logger
}

// Settings are the lengths and sizes of a run. All must be above zero.
type Settings struct {
	Rounds int `json:"rounds"`
	// Duration is that of one side's round, after a fifth as long to warm up.
	Duration    time.Duration `json:"-"`
	InFlight    int           `json:"in_flight"`
	Workflows   int           `json:"workflows_in_flight"`
	Replicas    int           `json:"replicas"`
	Accounts    int           `json:"accounts"`
	Pools       int           `json:"pools"`
	Subscribers int           `json:"subscribers"`
	// IDs is how many operations fill a pool's table of ids.
	IDs int `json:"ids"`
	// ShortJournal, LongJournal and Replay count the operations of the two pools
	// that are restarted, and those since the last snapshot in each.
	ShortJournal int `json:"short_journal"`
	LongJournal  int `json:"long_journal"`
	Replay       int `json:"replay"`
	// MemoryOperations is how many swaps memory is watched for, once ids are full.
	MemoryOperations int `json:"memory_operations"`
	// DailyBookings is how many a calendar takes on each day of a simulated year.
	DailyBookings int `json:"daily_bookings"`
}

// Defaults returns the settings that the targets are stated for.
func Defaults() Settings {
	return Settings{
		Rounds: 5, Duration: 500 * time.Millisecond, InFlight: 256, Workflows: 256, Replicas: 1,
		Accounts: 100_000, Pools: 100, Subscribers: 100, IDs: 1_000_000,
		ShortJournal: 1_000_000, LongJournal: 10_000_000, Replay: 160_000, MemoryOperations: 4_000_000,
		DailyBookings: 1000,
	}
}

// Measure is one thing to measure.
type Measure struct {
	Name, Title string
	// Long is set if it takes minutes.
	Long bool

	run func(context.Context, *stage, *Result) error
	// ownServer is set if it needs a server to itself, and coordinates if it starts a coordinator.
	ownServer, coordinates bool
}

// Measures lists every measure, in the order that they run.
func Measures() []Measure {
	return []Measure{
		{Name: "swaps", Title: "synced swaps on one pool, against bare NATS", run: measureSwaps},
		{Name: "latency", Title: "one swap at a time, against one synced publish", run: measureLatency},
		{Name: "workflows", Title: "two-pool workflows, against one synced publish each", run: measureWorkflows, coordinates: true},
		{Name: "lone-workflow", Title: "one workflow at a time, against one synced publish", run: measureLoneWorkflow, coordinates: true},
		{Name: "bookings", Title: "synced bookings among 48 slots, against swaps", run: measureBookings},
		{Name: "http", Title: "synced swaps over HTTP, against those over NATS", run: measureHTTP},
		{Name: "hold", Title: "swaps while a hold is open, against none", run: measureHold},
		{Name: "accounts", Title: "many accounts against few", run: measureAccounts},
		{Name: "pools", Title: "many pools against few", run: measurePools},
		{Name: "busy-pools", Title: "many pools against few, each as busy", run: measureBusyPools},
		{Name: "subscribers", Title: "price subscribers against none", run: measureSubscribers},
		{Name: "snapshot", Title: "the pause for a snapshot of many accounts", run: measureSnapshot},
		{Name: "plan", Title: "a swap's plan among many pools, against the ten that matter", run: measurePlan, Long: true, ownServer: true},
		{Name: "snapshot-full", Title: "that pause with a full table of ids", run: measureFullSnapshot, Long: true},
		{Name: "restart", Title: "restarts after a short and a long journal", run: measureRestart, Long: true, ownServer: true},
		{Name: "memory", Title: "the memory of a pool's process", run: measureMemory, Long: true, ownServer: true},
		{Name: "idle", Title: "what idle pools cost one `serve`", run: measureIdle, Long: true, ownServer: true},
		{Name: "year", Title: "a calendar after a year of bookings, against a month", run: measureYear, Long: true, ownServer: true},
	}
}

// Choose checks the names of measures. With none it gives the short ones, and
// long adds the long ones.
func Choose(only []string, long bool) ([]string, error) {
	var all, chosen []string
	for _, m := range Measures() {
		all = append(all, m.Name)
		if slices.Contains(only, m.Name) || m.Long && long || !m.Long && len(only) == 0 {
			chosen = append(chosen, m.Name)
		}
	}
	for _, name := range only {
		if !slices.Contains(all, name) {
			return nil, fmt.Errorf("there is no measure %q; there are %s", name, strings.Join(all, ", "))
		}
	}
	return chosen, nil
}

// Run takes the measures, and removes whatever it made, also if ctx ends. A
// measure that fails does not stop the others, unless the server is lost. The
// report is nil only if none was begun.
func Run(ctx context.Context, opts Options) (report *Report, err error) {
	logs := cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)).Handler()
	opts.Logger = slog.New(withoutSyncWarning{logs})
	if opts.Progress == nil {
		opts.Progress = func(string) {}
	}
	site, err := openSite(ctx, &opts)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, site.close()) }()
	report = newReport(&opts, site)
	profiles := &profiler{cpuOut: opts.CPUProfile, memOut: opts.MemProfile}
	for _, m := range Measures() {
		if !slices.Contains(opts.Measures, m.Name) {
			continue
		}
		s := &stage{site: site, measure: m.Name, profiles: profiles}
		result, failure := take(ctx, m, s)
		untidy := s.clear()
		if ctx.Err() != nil {
			err = errors.Join(err, errors.New("interrupted"))
			break
		}
		if failure != nil {
			result = Result{Name: m.Name, Title: m.Title, Error: failure.Error()}
			err = errors.Join(err, fmt.Errorf("%s: %w", m.Name, failure))
		}
		if report.Results = append(report.Results, result); untidy != nil {
			err = errors.Join(err, untidy)
			break
		}
	}
	return report, errors.Join(err, profiles.write())
}

func take(ctx context.Context, m Measure, s *stage) (Result, error) {
	result := Result{Name: m.Name, Title: m.Title}
	switch {
	case m.ownServer && s.opts.Dial != nil:
		result.Skipped = "it runs only on a throw-away server"
		return result, nil
	case m.coordinates && s.inhabited:
		result.Skipped = "its coordinator would also take the workflows of the market on this server"
		return result, nil
	}
	runtime.GC() // so that no measure inherits the heap of the one before
	s.progress("setting up")
	err := m.run(ctx, s, &result)
	if err == nil {
		err = s.checkCounts(ctx)
	}
	return result, err
}
