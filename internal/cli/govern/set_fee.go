package govern

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func setFeeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set-fee POOL FEE",
		Short: "Set a pool's fee",
		Long: `Set a pool's fee, from 0 to 10%, written as 0.5%, 0.005 or 1/200.

Only its governor may.`,
		Example: `  crosspool set-fee charging 0.5% --account authority`,
		Args:    cobra.ExactArgs(2),
	}
	return command.ForClient(cmd, command.Changes, func(s *command.Session, args []string) error {
		fee, err := amm.ParseRatio(args[1])
		if err != nil {
			return command.Usagef("fee: %v", err)
		}
		o := command.Order{Op: messages.Operation{Op: messages.OpSetFee, Fee: &fee}}
		return o.Run(s, args[:1])
	})
}
