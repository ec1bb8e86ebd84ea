package trade

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/messages"
)

func depositCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpDeposit}}
	cmd := &cobra.Command{
		Use:   "deposit POOL [TOKEN=AMOUNT...]",
		Short: "Put any mix of tokens into a pool, for shares",
		Long: `Put any mix of tokens into a pool, for shares.

Give the amounts, or give --shares and pay for them in --tokens (by default in
every token, in proportion). Or give one amount and --proportional, which adds the
other tokens in the pool's own mix. TOKEN=all is all that you have free in POOL.`,
		Example: `  crosspool deposit charging CHARGE=50
  crosspool deposit charging CHARGE=50 GRID=100 --dry-run
  crosspool deposit charging EUR=100 --proportional
  crosspool deposit road --shares 100 --tokens FREIGHT,SLOT`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	flags.Var(command.AmountFlag{Into: &o.Op.Shares}, "shares", "`AMOUNT` of shares to mint")
	flags.StringSliceVar(&o.Op.Tokens, "tokens", nil, "with --shares: the `TOKENS` to pay in")
	flags.Var(command.AmountFlag{Into: &o.Op.MinShares}, "min-shares", "limit: mint at least this `AMOUNT`")
	flags.Var(&command.AmountsFlag{Into: &o.Op.MaxAmounts}, "max-amounts", "limit, with --shares: pay at most `TOKEN=AMOUNT,...`")
	proportional := flags.Bool("proportional", false, "with one amount: also deposit the other tokens, in the pool's own mix")
	command.AddGatherFlag(cmd)
	return command.ForClient(cmd, command.Trades, func(s *command.Session, args []string) error {
		if *proportional {
			if len(args) != 2 || o.Op.Shares != nil {
				return command.Usagef("--proportional takes one TOKEN=AMOUNT").Try("crosspool deposit POOL TOKEN=100 --proportional")
			}
			o.Words, o.Complete = "in proportion", func() error { return addInProportion(s, o) }
		}
		return o.Run(s, args)
	})
}

// addInProportion gives a deposit of one token the amounts of the others.
func addInProportion(s *command.Session, o *command.Order) error {
	state, err := s.Client.State(s.Step(), o.Pool)
	if err != nil {
		return err
	}
	token := o.Op.Amounts.Tokens()[0]
	o.Op.Amounts, err = portfolio.InProportion(state, token, o.Op.Amounts[token])
	return err
}
