package govern

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func resumeCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpResume}}
	cmd := &cobra.Command{
		Use:   "resume POOL",
		Short: "Let a paused pool trade again, or reopen an emptied one",
		Long: `Open a paused pool or calendar again.

Only a pool's governor or a calendar's owner may. It also reopens, as empty, a
pool that closed because its last owner left. A pool that was settled stays closed.`,
		Example: `  crosspool resume v2x --account authority`,
		Args:    cobra.ExactArgs(1),
	}
	return command.ForClient(command.AlsoForCalendars(cmd), command.Changes, o.Run)
}
