package study

import (
	"strings"
	"time"
	_ "time/tzdata" // --zone works where the system has no zone files

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/tools/backtest"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/messages"
)

func (b *backtestRun) addFlags(cmd *cobra.Command) {
	f, r := cmd.Flags(), &b.reading
	f.SortFlags = false
	b.addPoolFlags(cmd)
	f.AddFlagSet(&b.poolFlags)
	f.BoolVar(&b.calendar, "calendar", false, "find the connection that a charging site needs, in place of a pool's prices")
	b.addCalendarFlags()
	f.AddFlagSet(&b.calendarFlags)
	f.StringVar(&r.Time, "time", "", "the `COLUMN` of times, by name or position; DATE,TIME joins two")
	f.StringVar(&r.Amount, "amount", "", "the `COLUMN` of amounts, by name or position; A+B adds, A-B subtracts, and \"one\" counts rows")
	f.Func("unit", "the `UNIT` of the file's amounts, such as Wh (default: as the file says)", command.SetParsed(&r.Unit, demand.ParseUnit))
	command.AddTableFlags(cmd, r)
	f.BoolVar(&r.SwapDayMonth, "swap-day-month", false, "swap day and month back wherever the day is 12 or less")
	f.Func("zone", "report on the clock of this `ZONE`, such as Europe/Rome (default: as the file is written)", command.SetParsed(&r.Zone, time.LoadLocation))
	f.BoolVar(&b.json, "json", false, "print the report as JSON")
	f.StringVar(&b.html, "html", "", "also write the report, with charts, to this `FILE`")
}

func (b *backtestRun) addPoolFlags(cmd *cobra.Command) {
	f, c := &b.poolFlags, &b.config
	f.StringVar(&b.market, "market", "", "take the pool from this market `FILE` (default: a built-in pool, sized to the log)")
	f.StringVar(&b.pool, "pool", "", "the `POOL` to run (default: the only one, or charging)")
	f.StringVar(&c.Token, "token", "", "the `TOKEN` that the rows buy (default: the pool's first)")
	f.Func("weight", "a `LIST` of the token's weights to compare, such as 20%,40%", appendParsed(&c.Weights, backtest.ParseWeight))
	f.Func("depth", "a `LIST` of its starting reserves: 5000, 2x (the default's double), 12h (of mean demand)", func(text string) error {
		depths, doubt, err := backtest.ParseDepths(text)
		if doubt != "" {
			cmd.PrintErrln("warning:", doubt)
		}
		c.Depths = append(c.Depths, depths...)
		return err
	})
	f.Func("max-price", "turn away a row that would pay more than this `PRICE` a unit, fee included", command.PointToParsed(&c.MaxPrice, backtest.ParsePrice))
	f.Func("rate", "the provider's `RATE`: 25/h, 600/d, or 1.2x the mean demand (default 1x)", command.PointToParsed(&c.Rate, backtest.ParseRate))
	f.Func("fee", "the pool's `FEE`, such as 0.3% or 0 (default: its own)", command.PointToParsed(&c.Fee, backtest.ParseFee))
}

func (b *backtestRun) addCalendarFlags() {
	f, c := &b.calendarFlags, &b.site
	f.Func("kw", "the chargers' `POWER` in kW (default 7.4)", command.SetParsed(&c.Charger, backtest.ParsePower))
	f.Func("connection", "compare the policies at this `POWER` in kW (default: each at what it needs)", command.SetParsed(&c.Connection, backtest.ParsePower))
	f.Func("price", "a kWh's `PRICE`: 0.3 for a flat one, or 0.3..0.9 for an empty slot and a full one (default 0.25..1)", command.SetParsed(&c.Price, backtest.ParsePriceRange))
	f.Func("money", "the `TOKEN` that prices are in (default EUR)", command.SetParsed(&c.Money, messages.TokenName))
	f.StringVar(&b.reading.End, "end", "", "the `COLUMN` of end times or durations; DATE,TIME joins two, and Minutes:min gives a unit")
}

// checkFlags refuses a flag of the other kind of backtest, which would have no effect.
func (b *backtestRun) checkFlags() (err error) {
	other, problem := &b.calendarFlags, "--%s needs --calendar"
	if b.calendar {
		other, problem = &b.poolFlags, "--%s is for a pool, and does not go with --calendar"
	}
	other.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed {
			err = command.Usagef(problem, flag.Name).Try("--calendar --kw 11 --connection 50")
		}
	})
	return err
}

// appendParsed takes a list with commas, and adds to it if the flag is repeated.
func appendParsed[T any](to *[]T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			value, err := parse(item)
			if err != nil {
				return err
			}
			*to = append(*to, value)
		}
		return nil
	}
}
