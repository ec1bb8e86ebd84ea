package trade

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func rebalanceCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpRebalance}}
	cmd := &cobra.Command{
		Use:   "rebalance POOL TOKEN=AMOUNT...",
		Short: "Give some tokens and take others, and settle the rest in shares",
		Long: `Give some tokens and take others, and settle the rest in shares.

A positive amount goes into the pool and a negative one comes out.`,
		Example: `  crosspool rebalance charging CHARGE=10 GRID=-5
  crosspool rebalance charging CHARGE=10 GRID=-50 --min-shares -3`,
		Args: cobra.MinimumNArgs(2),
	}
	cmd.Flags().Var(command.AmountFlag{Into: &o.Op.MinShares}, "min-shares", "limit: mint at least this `AMOUNT`; if negative, burn at most that many")
	command.AddGatherFlag(cmd)
	return command.ForClient(cmd, command.Trades, o.Run)
}
