package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

func twapCommand() *cobra.Command {
	var query messages.TWAPRequest
	cmd := &cobra.Command{
		Use:   "twap POOL TOKEN",
		Short: "Show a token's time-weighted mean price",
		Long:  "Show a token's arithmetic and geometric time-weighted mean prices.",
		Example: `  crosspool twap charging CHARGE
  crosspool twap road FREIGHT --from 24h`,
		Args: cobra.ExactArgs(2),
	}
	addPeriodFlags(cmd, &query.From, &query.To, "an hour before the end")
	return clientCommand(cmd, reads, func(s *session, args []string) error {
		query.Token = args[1]
		if err := checkRequest(&query); err != nil {
			return err
		}
		pools, _, err := s.poolsNamed(args[:1])
		if err != nil {
			return err
		}
		twap, err := s.client.TWAP(s.step(), pools[0], query)
		if err != nil {
			return err
		}
		show(s, twap, func(w io.Writer) {
			fmt.Fprintf(w, "%s in %s, from %s to %s UTC\n", twap.Token, twap.Pool, clockText(twap.From), clockText(twap.To))
			fmt.Fprintln(w, "  arithmetic mean ", shortFigure(twap.Arithmetic), twap.Quote)
			fmt.Fprintln(w, "  geometric mean  ", shortFigure(twap.Geometric), twap.Quote)
		})
		return nil
	})
}
