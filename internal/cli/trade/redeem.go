package trade

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func redeemCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpRedeem}}
	cmd := &cobra.Command{
		Use:   "redeem POOL TOKEN=AMOUNT...",
		Short: "Use capacity, which ends its tokens",
		Long: `Use capacity, which ends its tokens.

They come from your free balance in the pool.`,
		Example: `  crosspool redeem charging CHARGE=25 --ref "charger 7"`,
		Args:    cobra.MinimumNArgs(2),
	}
	cmd.Flags().StringVar(&o.Op.Ref, "ref", "", "a `NOTE` for the history")
	return command.ForClient(command.AlsoForCalendars(cmd), command.Changes, o.Run)
}
