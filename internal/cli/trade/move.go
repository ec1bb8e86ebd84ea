package trade

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func moveCommand() *cobra.Command {
	intent := messages.Intent{Op: messages.OpMove}
	shares := &command.SharesFlag{AmountFlag: command.AmountFlag{Into: &intent.Shares}}
	cmd := &cobra.Command{
		Use:   "move FROM TO [TOKEN=AMOUNT...]",
		Short: "Move capacity from one pool to another, all or nothing",
		Long: `Move capacity from one pool to another, all or nothing.

It withdraws from FROM, for your shares there, and deposits in TO. Give the
amounts, or give --shares and the --tokens to take for them.`,
		Example: `  crosspool move road rail FREIGHT=100 --add PATH=20
  crosspool move road rail --shares 40 --tokens FREIGHT,SLOT --dry-run`,
		Args: cobra.MinimumNArgs(2),
	}
	flags := cmd.Flags()
	flags.Var(shares, "shares", "`AMOUNT` of shares to burn in FROM, or all")
	flags.StringSliceVar(&intent.Tokens, "tokens", nil, "with --shares: the `TOKENS` to move")
	add := flags.StringArray("add", nil, "also deposit `TOKEN=AMOUNT,...` from your balance in TO")
	flags.Var(command.AmountFlag{Into: &intent.MinShares}, "min-shares", "limit: mint at least this `AMOUNT` in TO")
	flags.Var(command.AmountFlag{Into: &intent.MaxShares}, "max-shares", "limit, with amounts: burn at most this `AMOUNT` in FROM")
	flags.Var(&command.AmountsFlag{Into: &intent.MinAmounts}, "min-amounts", "limit, with --shares: withdraw at least `TOKEN=AMOUNT,...`")
	command.AddGatherFlag(cmd)
	return command.ForClient(cmd, command.Trades, func(s *command.Session, args []string) (err error) {
		if intent.From, err = command.PoolArgument(args[0]); err != nil {
			return err
		}
		if intent.To, err = command.PoolArgument(args[1]); err != nil {
			return err
		}
		if intent.Amounts, err = command.AmountArguments(args[2:]); err != nil {
			return err
		}
		var added []string
		for _, list := range *add {
			added = append(added, strings.Split(list, ",")...)
		}
		if intent.Add, err = command.AmountArguments(s.Own(added...)); err != nil {
			return err
		}
		if err := command.CheckRequest(&intent); err != nil {
			return err
		}
		return s.ExecutePlan(intent, shares, intent.From)
	})
}
