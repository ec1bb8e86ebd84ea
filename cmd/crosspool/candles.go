package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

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
	addPeriodFlags(cmd, &query.From, &query.To, "an hour before the end")
	cmd.Flags().StringVar(&query.Interval, "interval", "1m", "the `LENGTH` of a candle, from 1s to 24h")
	return clientCommand(cmd, reads, func(s *session, args []string) error {
		query.Token = args[1]
		if query.Interval == "1d" { // as --from takes it
			query.Interval = "24h"
		}
		if err := checkRequest(&query); err != nil {
			return err
		}
		pools, _, err := s.poolsNamed(args[:1])
		if err != nil {
			return err
		}
		candles, err := s.client.Candles(s.step(), pools[0], query)
		if err == nil {
			show(s, candles, func(w io.Writer) { printCandles(w, candles) })
		}
		return err
	})
}

func printCandles(w io.Writer, candles *messages.Candles) {
	fmt.Fprintf(w, "%s in %s, prices in %s, every %s\n", candles.Token, candles.Pool, candles.Quote, candles.Interval)
	if len(candles.Candles) == 0 {
		fmt.Fprintln(w, "  no prices in that period")
	}
	table := newTextTable("TIME (UTC)", "#OPEN", "#HIGH", "#LOW", "#CLOSE", "#VOLUME", "#FEES")
	for _, c := range candles.Candles {
		table.add(clockText(c.Time), shortFigure(c.Open), shortFigure(c.High), shortFigure(c.Low), shortFigure(c.Close),
			shortAmount(c.Volume), shortAmount(c.Fees))
	}
	table.print(w, "  ")
}
