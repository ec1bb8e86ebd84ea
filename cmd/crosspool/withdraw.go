package main

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

func withdrawCommand() *cobra.Command {
	o := &order{op: messages.Operation{Op: messages.OpWithdraw}}
	o.shares = &sharesFlag{amountFlag: amountFlag{&o.op.Shares}}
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
	flags.Var(o.shares, "shares", "`AMOUNT` of shares to burn, or all")
	flags.StringSliceVar(&o.op.Tokens, "tokens", nil, "with --shares: the `TOKENS` to be paid in")
	flags.Var(amountFlag{&o.op.MaxShares}, "max-shares", "limit: burn at most this `AMOUNT`")
	flags.Var(&amountsFlag{into: &o.op.MinAmounts}, "min-amounts", "limit, with --shares: get at least `TOKEN=AMOUNT,...`")
	return clientCommand(cmd, trades, o.run)
}
