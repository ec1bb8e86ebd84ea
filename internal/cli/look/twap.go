package look

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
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
	command.AddPeriodFlags(cmd, &query.From, &query.To, "an hour before the end")
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) error {
		query.Token = args[1]
		if err := command.CheckRequest(&query); err != nil {
			return err
		}
		pools, _, err := s.PoolsNamed(args[:1])
		if err != nil {
			return err
		}
		twap, err := s.Client.TWAP(s.Step(), pools[0], query)
		if err != nil {
			return err
		}
		command.Show(s, twap, func(w io.Writer) {
			fmt.Fprintf(w, "%s in %s, from %s to %s UTC\n", twap.Token, twap.Pool, command.ClockText(twap.From), command.ClockText(twap.To))
			fmt.Fprintln(w, "  arithmetic mean ", command.ShortFigure(twap.Arithmetic), twap.Quote)
			fmt.Fprintln(w, "  geometric mean  ", command.ShortFigure(twap.Geometric), twap.Quote)
		})
		return nil
	})
}
