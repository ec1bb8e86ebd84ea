package govern

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func issueCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpIssue}}
	cmd := &cobra.Command{
		Use:   "issue POOL TOKEN=AMOUNT...",
		Short: "Create tokens for new capacity",
		Long: `Create tokens for new capacity.

Only a token's issuer may. They go to a free balance in the pool.`,
		Example: `  crosspool issue charging CHARGE=50 --to fleet --account charger`,
		Args:    cobra.MinimumNArgs(2),
	}
	cmd.Flags().StringVar(&o.Op.To, "to", "", "the `ACCOUNT` that gets them (default the issuer)")
	cmd.Flags().StringVar(&o.Op.Ref, "ref", "", "a `NOTE` for the history")
	return command.ForClient(command.AlsoForCalendars(cmd), command.Changes, o.Run)
}
