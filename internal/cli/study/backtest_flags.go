package study

import (
	"strings"
	"time"
	_ "time/tzdata" // --zone works where the system has no zone files

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/tools/backtest"
	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
)

func (b *backtestRun) addFlags(cmd *cobra.Command) {
	f, c, r := cmd.Flags(), &b.config, &b.reading
	f.SortFlags = false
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
	f.Func("max-price", "turn away a row that would pay more than this `PRICE` a unit, fee included", pointToParsed(&c.MaxPrice, backtest.ParsePrice))
	f.Func("rate", "the provider's `RATE`: 25/h, 600/d, or 1.2x the mean demand (default 1x)", pointToParsed(&c.Rate, backtest.ParseRate))
	f.Func("fee", "the pool's `FEE`, such as 0.3% or 0 (default: its own)", pointToParsed(&c.Fee, backtest.ParseFee))
	f.StringVar(&r.Time, "time", "", "the `COLUMN` of times, by name or position; DATE,TIME joins two")
	f.StringVar(&r.Amount, "amount", "", "the `COLUMN` of amounts, by name or position; A+B adds, A-B subtracts, and \"one\" counts rows")
	f.Func("unit", "the `UNIT` of the file's amounts, such as Wh (default: as the file says)", setParsed(&r.Unit, demand.ParseUnit))
	f.Func("date-order", "the `ORDER` of dates like 01/02/2024: dmy, mdy or ymd", setParsed(&r.DateOrder, demand.ParseDateOrder))
	f.BoolVar(&r.SwapDayMonth, "swap-day-month", false, "swap day and month back wherever the day is 12 or less")
	f.Func("decimal", "the decimal `MARK`: point (1,234.5) or comma (1.234,5)", setParsed(&r.Decimal, demand.ParseDecimalMark))
	f.Func("separator", "the `NAME` of what separates fields: comma, semicolon, tab or pipe", setParsed(&r.Separator, demand.ParseSeparator))
	f.Func("encoding", "the `NAME` of the text's encoding, such as cp949 or windows-1251 (default: Unicode or Windows-1252)", setParsed(&r.Encoding, demand.ParseEncoding))
	f.StringVar(&r.Sheet, "sheet", "", "the `NAME` of a workbook's sheet, or of a list in JSON (default: the one most like a log)")
	f.Func("zone", "report on the clock of this `ZONE`, such as Europe/Rome (default: as the file is written)", setParsed(&r.Zone, time.LoadLocation))
	f.BoolVar(&b.json, "json", false, "print the report as JSON")
	f.StringVar(&b.html, "html", "", "also write the report, with charts, to this `FILE`")
}

func setParsed[T any](to *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*to, err = parse(text)
		return err
	}
}

func pointToParsed[T any](to **T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		value, err := parse(text)
		*to = &value
		return err
	}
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
