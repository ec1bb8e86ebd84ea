package study

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/tools/backtest"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/messages"
)

// backtestRun is one run of the backtest command.
type backtestRun struct {
	market, pool, html string
	json, calendar     bool
	reading            demand.Options
	config             backtest.Config
	site               backtest.CalendarConfig
	// poolFlags and calendarFlags are those that only one kind of backtest takes.
	poolFlags, calendarFlags pflag.FlagSet
}

// backtestReport is that of a pool or of a calendar.
type backtestReport interface {
	Notices() []string
	WriteText(io.Writer) error
	WriteHTML(io.Writer) error
}

func backtestCommand() *cobra.Command {
	var b backtestRun
	cmd := &cobra.Command{
		Use:   "backtest FILE",
		Short: "Find a pool's prices, or a site's connection, from a log of past demand",
		Long: `Runs a demand log through a pool, on the log's own clock. Each row buys its
amount and redeems it, while a provider sells capacity back at a steady rate.

With --calendar, the rows are charging sessions. The report says how large a
connection the site needs with a calendar, and with other ways to share power.

FILE is a table with a time and an amount in each row, as CSV, .xlsx, JSON or
JSON Lines, or - for standard input. Columns, formats and units are worked out
from the file, and the report says which were chosen. No server is needed.`,
		Example: `  crosspool backtest examples/demand/synthetic-charging.csv
  crosspool backtest examples/demand/synthetic-charging.csv --weight 20%,40% --depth 1x,2x --html report.html
  crosspool backtest examples/demand/synthetic-charging.csv --amount energy_kwh --max-price 0.6 --rate 1.2x --json
  crosspool backtest examples/demand/synthetic-charging.csv --calendar --kw 22 --html report.html
  crosspool backtest examples/demand/synthetic-charging.csv --calendar --kw 22 --connection 50 --price 0.3..0.9 --money GBP`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return b.run(cmd, args[0]) },
	}
	b.addFlags(cmd)
	return cmd
}

func (b *backtestRun) run(cmd *cobra.Command, path string) error {
	for _, input := range []string{path, b.market} {
		if isSameFile(b.html, input) {
			return command.Usagef("--html would overwrite %s", input).Try("--html report.html")
		}
	}
	if err := b.checkFlags(); err != nil {
		return err
	}
	report, err := b.compute(cmd, path)
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted")
	}
	if err != nil {
		return err
	}
	if b.json {
		out := json.NewEncoder(cmd.OutOrStdout())
		out.SetEscapeHTML(false)
		err = out.Encode(report)
		// A program that reads the JSON may never show these to anyone.
		for _, notice := range report.Notices() {
			cmd.PrintErrln(command.Printable(notice))
		}
	} else {
		err = report.WriteText(cmd.OutOrStdout())
	}
	if err != nil || b.html == "" {
		return err
	}
	var page bytes.Buffer
	if err := report.WriteHTML(&page); err != nil {
		return err
	}
	if err := os.WriteFile(b.html, page.Bytes(), 0o666); err != nil {
		return fmt.Errorf("--html: %w", err)
	}
	cmd.PrintErrln("wrote", command.Printable(b.html))
	return nil
}

func (b *backtestRun) compute(cmd *cobra.Command, path string) (backtestReport, error) {
	bar := command.NewProgressBar(cmd.ErrOrStderr())
	defer bar.Clear()
	if b.calendar {
		b.reading.FindEnd, b.reading.TokenUnit = true, backtest.CalendarUnit
	} else {
		if err := b.choosePool(); err != nil {
			return nil, err
		}
		b.reading.TokenUnit = b.config.TokenUnit()
	}
	log, name, err := b.read(cmd, path, bar)
	if err != nil {
		return nil, err
	}
	if b.calendar {
		b.site.Name, b.site.Zone, b.site.Curves = name, b.reading.Zone, b.html != ""
		b.site.Progress = func(fraction float64) { bar.Show("booking", fraction) }
		return backtest.RunCalendar(cmd.Context(), log, b.site)
	}
	b.config.Name = name
	b.config.Progress = func(fraction float64) { bar.Show("trading", fraction) }
	return backtest.Run(cmd.Context(), log, b.config)
}

// read returns the log, and its name for the report.
func (b *backtestRun) read(cmd *cobra.Command, path string, bar *command.ProgressBar) (*demand.Log, string, error) {
	source, name := &backtestSource{ctx: cmd.Context(), from: cmd.InOrStdin(), bar: bar}, "standard input"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return nil, "", err
		}
		defer func() { _ = file.Close() }()
		if info, err := file.Stat(); err == nil {
			source.size = info.Size()
		}
		source.from, name = file, command.Printable(path)
	}
	log, err := demand.Read(source, b.reading)
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", name, err)
	}
	return log, name, nil
}

// choosePool takes the pool that is named, or else the only one that sells the
// token, or else the charging pool.
func (b *backtestRun) choosePool() error {
	market := marketfile.BuiltIn()
	if b.config.Resize = b.market == ""; !b.config.Resize {
		var err error
		if market, err = marketfile.Load(b.market); err != nil {
			return err
		}
	}
	if b.pool == "" {
		market.Pools = slices.DeleteFunc(market.Pools, func(pool messages.Genesis) bool {
			return b.config.Token != "" && !slices.ContainsFunc(pool.Tokens, func(t messages.GenesisToken) bool {
				return strings.EqualFold(t.Token, b.config.Token)
			})
		})
	}
	pool, found := market.Pool(cmp.Or(b.pool, "charging"))
	names := strings.Join(market.PoolNames(), ", ")
	switch {
	case found:
	case b.pool != "":
		return fmt.Errorf("--pool: the market has %s, and no pool %q", names, b.pool)
	case len(market.Pools) == 0:
		return fmt.Errorf("--token: no pool of the market lists %q", b.config.Token)
	case len(market.Pools) > 1:
		return command.Usagef("choose one of the pools %s with --pool", names).Try("--pool " + market.Pools[0].Pool)
	default:
		pool = market.Pools[0]
	}
	b.config.Pool = pool
	return nil
}

func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// backtestSource reads a log, showing progress and stopping when interrupted.
type backtestSource struct {
	ctx        context.Context
	from       io.Reader
	bar        *command.ProgressBar
	size, done int64
}

func (s *backtestSource) Read(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := s.from.Read(p)
	if s.done += int64(n); s.size > 0 {
		s.bar.Show("reading", float64(s.done)/float64(s.size))
	}
	return n, err
}
