package look

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func candlesCommand() *cobra.Command {
	var query messages.CandlesRequest
	cmd := &cobra.Command{
		Use:   "candles POOL TOKEN",
		Short: "Show a token's prices, volume and fees by interval",
		Long:  "Show a token's open, high, low and close prices, volume and fees by interval.",
		Example: `  crosspool candles charging CHARGE
  crosspool candles road FREIGHT --from 24h --interval 1h`,
		Args: cobra.ExactArgs(2),
	}
	command.AddPeriodFlags(cmd, &query.From, &query.To, "an hour before the end")
	cmd.Flags().StringVar(&query.Interval, "interval", "1m", "the `LENGTH` of a candle, from 1s to 24h")
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) error {
		query.Token = args[1]
		if query.Interval == "1d" { // as --from takes it
			query.Interval = "24h"
		}
		if err := command.CheckRequest(&query); err != nil {
			return err
		}
		pools, _, err := s.PoolsNamed(args[:1])
		if err != nil {
			return err
		}
		candles, err := s.Client.Candles(s.Step(), pools[0], query)
		if err == nil {
			command.Show(s, candles, func(w io.Writer) { printCandles(w, candles) })
		}
		return err
	})
}

func printCandles(w io.Writer, candles *messages.Candles) {
	fmt.Fprintf(w, "%s in %s, prices in %s, every %s\n", candles.Token, candles.Pool, candles.Quote, candles.Interval)
	if len(candles.Candles) == 0 {
		fmt.Fprintln(w, "  no prices in that period")
	}
	table := command.NewTable("TIME (UTC)", "#OPEN", "#HIGH", "#LOW", "#CLOSE", "#VOLUME", "#FEES")
	for _, c := range candles.Candles {
		table.Add(command.ClockText(c.Time), command.ShortFigure(c.Open), command.ShortFigure(c.High), command.ShortFigure(c.Low), command.ShortFigure(c.Close),
			command.ShortAmount(c.Volume), command.ShortAmount(c.Fees))
	}
	table.Print(w, "  ")
}
