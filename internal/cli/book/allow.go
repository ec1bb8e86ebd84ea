package book

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func allowCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpAllow}}
	cmd := &cobra.Command{
		Use:   "allow CALENDAR BUDGET",
		Short: "Let a calendar's meter book for you and charge overruns",
		Long: `Let a calendar's meter book and cancel for you, and charge you for use beyond
your bookings. BUDGET is the most money that it may spend in a day, and 0 ends
the allowance. balance shows what is left of it.`,
		Example: `  crosspool allow depot 200 --max-price 0.6
  crosspool allow depot 0`,
		Args: cobra.ExactArgs(2),
	}
	cmd.Flags().Var(command.AmountFlag{Into: &o.Op.MaxPrice}, "max-price", "the most that a unit may cost, as an `AMOUNT` of money")
	return command.ForClient(cmd, command.Changes, func(s *command.Session, args []string) (err error) {
		if o.Op.Budget, err = amountArgument("budget", args[1]); err != nil {
			return err
		}
		return execute(s, o, args[0], nil, func(c site) error {
			o.Detail = func(w io.Writer) { fmt.Fprintln(w, " ", c.AllowanceText(*o.Op.Budget, o.Op.MaxPrice)) }
			return nil
		})
	})
}
