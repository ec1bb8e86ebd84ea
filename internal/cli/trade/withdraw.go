package trade

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func withdrawCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpWithdraw}}
	o.Shares = &command.SharesFlag{AmountFlag: command.AmountFlag{Into: &o.Op.Shares}}
	cmd := &cobra.Command{
		Use:   "withdraw POOL [TOKEN=AMOUNT...]",
		Short: "Take any mix of tokens out of a pool, for shares",
		Long: `Take any mix of tokens out of a pool, for shares.

Give the amounts, or give --shares and be paid in --tokens (by default in every
token, in proportion). With --shares all --dry-run it shows the most you can take.`,
		Example: `  crosspool withdraw charging GRID=500
  crosspool withdraw road --shares 100 --tokens FREIGHT,SLOT
  crosspool withdraw v2x --shares all --tokens EUR --dry-run`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	flags.Var(o.Shares, "shares", "`AMOUNT` of shares to burn, or all")
	flags.StringSliceVar(&o.Op.Tokens, "tokens", nil, "with --shares: the `TOKENS` to be paid in")
	flags.Var(command.AmountFlag{Into: &o.Op.MaxShares}, "max-shares", "limit: burn at most this `AMOUNT`")
	flags.Var(&command.AmountsFlag{Into: &o.Op.MinAmounts}, "min-amounts", "limit, with --shares: get at least `TOKEN=AMOUNT,...`")
	return command.ForClient(cmd, command.Trades, o.Run)
}
