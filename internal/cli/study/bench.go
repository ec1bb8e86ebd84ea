package study

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/tools/bench"
)

// benching holds the flags of bench.
type benching struct {
	cmd                    *cobra.Command
	options                bench.Options
	sizes                  []benchSize
	only                   []string
	long, asJSON           bool
	cpuProfile, memProfile string
	connection             *command.Connection
}

// benchSize is a flag that takes a count from 1 up to a limit.
type benchSize struct {
	name  string
	value *int
	most  int
	usage string
}

func benchCommand() *cobra.Command {
	var list strings.Builder
	for _, m := range bench.Measures() {
		if m.Long {
			m.Title += " (long)"
		}
		fmt.Fprintf(&list, "  %-14s %s\n", m.Name, m.Title)
	}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure a market beside the baselines that bound it",
		Long: `Run the market and its baselines in turn on a throw-away folder, and print their
rates, latencies and ratios, each beside its target. It takes about a minute.
The long measures take many minutes, and a few GB of disk.

` + list.String() + `
Every write is synced, every request has an id and goes over TCP, and every
answer is checked. A measure that fails exits with 1; a missed target does not.

With --server the pools still run here, under names of their own, and keep their
journals there until the bench ends or is interrupted. The login must be free to
use any subject. $NATS_URL is ignored. A server that holds a market is refused.
With --shared it is used: that market is slowed, and lists the bench's pools
for ten minutes more. No pool or balance of it is touched.`,
		Example: `  crosspool bench
  crosspool bench --only swaps,latency --rounds 9 --duration 1s --cpuprofile cpu.pprof
  crosspool bench --long --json
  crosspool bench --server nats://a:4222,nats://b:4222 --replicas 3`,
		Args: cobra.NoArgs,
	}
	b := addBenchFlags(cmd)
	cmd.RunE = func(*cobra.Command, []string) error { return b.run() }
	return cmd
}

func addBenchFlags(cmd *cobra.Command) *benching {
	b := &benching{cmd: cmd, options: bench.Options{Settings: bench.Defaults()}}
	set, flags := &b.options.Settings, cmd.Flags()
	flags.StringSliceVar(&b.only, "only", nil, "take only the measures with these `NAMES`")
	flags.BoolVar(&b.long, "long", false, "add the long measures")
	flags.BoolVar(&b.asJSON, "json", false, "print the report as JSON, with every round")
	flags.StringVar(&b.cpuProfile, "cpuprofile", "", "write a CPU profile of the market's rounds to `FILE`")
	flags.StringVar(&b.memProfile, "memprofile", "", "write a profile of what those rounds allocate to `FILE`")
	flags.StringVar(&b.options.Dir, "dir", "", "make the throw-away folder in `DIR`, on the disk to measure (default: the temporary folder)")
	flags.DurationVar(&set.Duration, "duration", set.Duration, "the length of one side's round")
	const billion = 1_000_000_000
	b.sizes = []benchSize{
		{"rounds", &set.Rounds, 1000, "`N` rounds for each side"},
		{"in-flight", &set.InFlight, 8192, "`N` swaps in flight"},
		{"workflows", &set.Workflows, 8192, "`N` workflows in flight"},
		{"accounts", &set.Accounts, 10_000_000, "`N` accounts in the larger case"},
		{"pools", &set.Pools, 10_000, "`N` pools in the larger case"},
		{"subscribers", &set.Subscribers, 10_000, "`N` price subscribers"},
		{"ids", &set.IDs, billion, "`N` operations to fill the table of ids"},
		{"short-journal", &set.ShortJournal, billion, "`N` operations before the first restart"},
		{"long-journal", &set.LongJournal, billion, "`N` operations before the second"},
		{"replay", &set.Replay, billion, "`N` operations between the last snapshot and a restart"},
		{"memory-operations", &set.MemoryOperations, billion, "`N` operations to watch memory for"},
		{"daily-bookings", &set.DailyBookings, 2000, "`N` bookings on each day of a calendar's year"},
		{"replicas", &set.Replicas, command.MaxReplicas, "`N` copies of what is stored, with --server"},
	}
	for _, size := range b.sizes {
		flags.IntVar(size.value, size.name, *size.value, size.usage)
	}
	flags.BoolVar(&b.options.Shared, "shared", false, "use a --server that holds a market")
	b.connection = command.AddConnectionFlags(cmd)
	server := flags.Lookup("server")
	server.Usage, server.DefValue = "use the NATS servers at these `URL`s, separated by commas, in place of a throw-away one", ""
	flags.Lookup("inbox-prefix").Hidden = true
	return b
}

func (b *benching) check() (err error) {
	for _, size := range b.sizes {
		if *size.value < 1 || *size.value > size.most {
			return command.Usagef("--%s is 1 to %s, not %d", size.name, bench.Count(size.most), *size.value)
		}
	}
	set, flags := b.options.Settings, b.cmd.Flags()
	switch {
	case set.Duration <= 0:
		return command.Usagef("--duration must be above 0")
	case flags.Changed("only") && len(b.only) == 0:
		return command.Usagef("--only needs the name of a measure")
	case flags.Changed("inbox-prefix"):
		return command.Usagef("--inbox-prefix does not apply to bench")
	case b.cpuProfile != "" && b.cpuProfile == b.memProfile:
		return command.Usagef("--cpuprofile and --memprofile need a file each")
	case flags.Changed("server"):
		b.options.Dial = b.connection.Connect
	case set.Replicas > 1 || b.options.Shared:
		return command.Usagef("--replicas and --shared need --server").Try("crosspool bench --server nats://a:4222,nats://b:4222 --replicas 3")
	}
	for _, pair := range command.ConnectionVariables {
		if flags.Changed(pair[0]) && b.options.Dial == nil {
			return command.Usagef("--%s needs --server", pair[0])
		}
	}
	if b.options.Measures, err = bench.Choose(b.only, b.long); err != nil {
		return command.Usagef("--only: %v", err)
	}
	return nil
}

func (b *benching) run() (err error) {
	if err := b.check(); err != nil {
		return err
	}
	command.PaceCollections() // as in a process that serves
	opts, stderr := &b.options, b.cmd.ErrOrStderr()
	if opts.Executable, err = os.Executable(); err != nil {
		return err
	}
	for out, path := range map[*io.Writer]string{&opts.CPUProfile: b.cpuProfile, &opts.MemProfile: b.memProfile} {
		if path == "" {
			continue
		}
		file, failure := os.Create(path)
		if failure != nil {
			return fmt.Errorf("create a profile: %w", failure)
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		*out = file
	}
	opts.Logger = slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	opts.Progress = func(line string) { fmt.Fprintln(stderr, line) }
	report, err := bench.Run(b.cmd.Context(), *opts)
	switch {
	case errors.Is(err, bench.ErrInhabited):
		return &command.ExitError{Code: command.ExitFailed, Err: err, Advice: "use an empty server, or add --shared to run beside that market"}
	case report == nil:
	case b.asJSON:
		fmt.Fprintf(b.cmd.OutOrStdout(), "%s\n", codec.JSON(report))
	default:
		printBench(b.cmd.OutOrStdout(), report)
	}
	return err
}
