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
		Short: "Stop trading in a pool, or booking in a calendar",
		Long: `Stop trading in a pool, or booking in a calendar.

Only a pool's governor or a calendar's owner may. Proportional withdrawals,
transfers, redemptions, cancellations and deliveries go on.`,
		Example: `  crosspool pause v2x --account authority`,
		Args:    cobra.ExactArgs(1),
	}
	return command.ForClient(command.AlsoForCalendars(cmd), command.Changes, o.Run)
}
