package govern

import (
	"strings"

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

Only a token's issuer may. No shares move, so the owners bear it in proportion.
An AMOUNT such as -40% is a part of the reserve. No floor stops a write-down.
--dry-run shows the prices after it.`,
		Example: `  crosspool adjust charging GRID=-500 --ref storm --account utility
  crosspool adjust charging GRID=-40% --account utility --dry-run`,
		Args: cobra.MinimumNArgs(2),
	}
	cmd.Flags().StringVar(&o.Op.Ref, "ref", "", "a `NOTE` for the history")
	return command.ForClient(cmd, command.Changes, func(s *command.Session, args []string) (err error) {
		var amounts, percent []string
		for _, arg := range args[1:] {
			if number, isPercent := strings.CutSuffix(arg, "%"); isPercent {
				percent = append(percent, number)
			} else {
				amounts = append(amounts, arg)
			}
		}
		if o.Op.Percent, err = command.AmountArguments(percent); err != nil {
			return err
		}
		return o.Run(s, append(args[:1:1], amounts...))
	})
}
