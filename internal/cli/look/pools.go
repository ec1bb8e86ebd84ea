package look

import (
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
)

func poolsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "pools",
		Short:   "List the pools with their prices, and the calendars",
		Example: `  crosspool pools`,
		Args:    cobra.NoArgs,
	}
	return command.ForClient(cmd, command.Reads, func(s *command.Session, _ []string) error {
		if err := s.Dial(); err != nil {
			return err
		}
		pools, err := s.Client.Pools(s.Step())
		if err != nil {
			return err
		}
		command.Show(s, pools, func(w io.Writer) { command.PrintPools(w, pools, "") })
		if forgotten := append(pools.Forgotten, pools.ForgottenCalendars...); len(forgotten) > 0 {
			s.Notef("not listed, as they have long been stopped: %s", strings.Join(forgotten, ", "))
		}
		if len(pools.Pools)+len(pools.Calendars)+len(pools.Silent()) == 0 {
			s.Notef("the market has no pools yet")
		}
		return nil
	})
}
