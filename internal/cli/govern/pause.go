package govern

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func pauseCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpPause}}
	cmd := &cobra.Command{
		Use:   "pause POOL",
		Short: "Stop trading in a pool",
		Long: `Stop trading in a pool.

Only its governor may. Proportional withdrawals, transfers and redemptions go on.`,
		Example: `  crosspool pause v2x --account authority`,
		Args:    cobra.ExactArgs(1),
	}
	return command.ForClient(cmd, command.Changes, o.Run)
}
