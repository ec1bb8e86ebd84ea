package trade

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

func carryCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "carry FROM TO TOKEN=AMOUNT...",
		Short: "Take your tokens from one pool or calendar to another",
		Long: `Take your tokens from one pool or calendar to another.

They leave your free balance in FROM and join that in TO, with no trade and no
fee. Both must list the tokens. TOKEN=all is all that you have free in FROM.`,
		Example: `  crosspool carry road charging EUR=250
  crosspool carry rail depot EUR=100 --dry-run
  crosspool carry road rail FREIGHT=all SLOT=5 --dry-run`,
		Args: cobra.MinimumNArgs(3),
	}
	return command.ForClient(command.AlsoForCalendars(cmd), command.Changes, runCarry)
}

func runCarry(s *command.Session, args []string) (err error) {
	var carry messages.Carry
	if carry.From, err = command.PoolArgument(args[0]); err != nil {
		return err
	}
	if carry.To, err = command.PoolArgument(args[1]); err != nil {
		return err
	}
	if carry.Amounts, err = command.AmountArguments(s.Own(args[2:]...)); err != nil {
		return err
	}
	if err := command.CheckRequest(&messages.Workflow{ID: s.ID, Carry: []messages.Carry{carry}}); err != nil {
		return err
	}
	return s.ExecuteCarries(codec.JSON(&carry), []string{carry.From, carry.To}, func() ([]messages.Carry, error) {
		err := s.ResolveAll(carry.From, carry.Amounts)
		return []messages.Carry{carry}, err
	})
}
