package trade

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func depositCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpDeposit}}
	cmd := &cobra.Command{
		Use:   "deposit POOL [TOKEN=AMOUNT...]",
		Short: "Put any mix of tokens into a pool, for shares",
		Long: `Put any mix of tokens into a pool, for shares.

Give the amounts, or give --shares and pay for them in --tokens (by default in
every token, in proportion).`,
		Example: `  crosspool deposit charging CHARGE=50
  crosspool deposit charging CHARGE=50 GRID=100 --dry-run
  crosspool deposit road --shares 100 --tokens FREIGHT,SLOT`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	flags.Var(command.AmountFlag{Into: &o.Op.Shares}, "shares", "`AMOUNT` of shares to mint")
	flags.StringSliceVar(&o.Op.Tokens, "tokens", nil, "with --shares: the `TOKENS` to pay in")
	flags.Var(command.AmountFlag{Into: &o.Op.MinShares}, "min-shares", "limit: mint at least this `AMOUNT`")
	flags.Var(&command.AmountsFlag{Into: &o.Op.MaxAmounts}, "max-amounts", "limit, with --shares: pay at most `TOKEN=AMOUNT,...`")
	return command.ForClient(cmd, command.Trades, o.Run)
}
