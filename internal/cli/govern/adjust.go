package govern

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func adjustCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpAdjust}}
	cmd := &cobra.Command{
		Use:   "adjust POOL TOKEN=AMOUNT...",
		Short: "Write a reserve up or down when real capacity changes",
		Long: `Write a reserve up or down when real capacity changes.

Only a token's issuer may. No shares move, so the owners bear it in proportion.`,
		Example: `  crosspool adjust charging GRID=-500 --ref storm --account utility`,
		Args:    cobra.MinimumNArgs(2),
	}
	cmd.Flags().StringVar(&o.Op.Ref, "ref", "", "a `NOTE` for the history")
	return command.ForClient(cmd, command.Changes, o.Run)
}
