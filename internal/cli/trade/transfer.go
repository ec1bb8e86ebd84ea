package trade

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func transferCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpTransfer}}
	o.Shares = &command.SharesFlag{AmountFlag: command.AmountFlag{Into: &o.Op.Shares}}
	cmd := &cobra.Command{
		Use:   "transfer POOL ACCOUNT [TOKEN=AMOUNT...]",
		Short: "Give tokens, shares or a booking to another account",
		Example: `  crosspool transfer charging taxis EUR=5 --ref "invoice 17"
  crosspool transfer road couriers --shares 10
  crosspool transfer depot taxis --booking 7 --dry-run`,
		Args: cobra.MinimumNArgs(2),
	}
	cmd.Flags().Var(o.Shares, "shares", "`AMOUNT` of shares to give, or all")
	cmd.Flags().Uint64Var(&o.Op.Booking, "booking", 0, "in a calendar: the `NUMBER` of a booking to give")
	cmd.Flags().StringVar(&o.Op.Ref, "ref", "", "a `NOTE` for both accounts' history")
	return command.ForClient(command.AlsoForCalendars(cmd), command.Changes, func(s *command.Session, args []string) error {
		if _, err := messages.Name(args[1]); err != nil {
			return command.Usagef("name the account to give to after the pool: %v", err)
		}
		o.Op.To = args[1]
		return o.Run(s, append([]string{args[0]}, args[2:]...))
	})
}
