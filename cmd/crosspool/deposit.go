package main

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

func depositCommand() *cobra.Command {
	o := &order{op: messages.Operation{Op: messages.OpDeposit}}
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
	flags.Var(amountFlag{&o.op.Shares}, "shares", "`AMOUNT` of shares to mint")
	flags.StringSliceVar(&o.op.Tokens, "tokens", nil, "with --shares: the `TOKENS` to pay in")
	flags.Var(amountFlag{&o.op.MinShares}, "min-shares", "limit: mint at least this `AMOUNT`")
	flags.Var(&amountsFlag{into: &o.op.MaxAmounts}, "max-amounts", "limit, with --shares: pay at most `TOKEN=AMOUNT,...`")
	return clientCommand(cmd, trades, o.run)
}
