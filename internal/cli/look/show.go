package look

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func showCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show POOL",
		Short:   "Show a pool's reserves, weights, prices and locks",
		Example: `  crosspool show charging`,
		Args:    cobra.ExactArgs(1),
	}
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) error {
		pools, _, err := s.PoolsNamed(args)
		if err != nil {
			return err
		}
		state, err := s.Client.State(s.Step(), pools[0])
		if err == nil {
			command.Show(s, state, func(w io.Writer) { printState(w, state) })
		}
		return err
	})
}

func printState(w io.Writer, state *messages.State) {
	fmt.Fprintf(w, "%s: %s, fee %s, %s shares (seq %d)\n", state.Pool, state.Status, command.Percent(state.Fee), command.ShortAmount(state.Shares), state.Seq)
	table := command.NewTable("TOKEN", "#WEIGHT", "#RESERVE", "#PRICE IN "+state.Quote, "UNIT")
	for _, token := range state.Tokens {
		price := command.ShortFigure(token.Price)
		if state.Shares.IsZero() {
			price = "none"
		}
		table.Add(token.Token, command.Percent(token.Weight), command.ShortAmount(token.Reserve), price, token.Unit)
	}
	table.Print(w, "  ")
	for _, lock := range state.Locks {
		fmt.Fprintln(w, "  lock:", command.Printable(lock.String()))
	}
	if state.Holds > 0 {
		fmt.Fprintln(w, "  workflows under way:", state.Holds)
	}
}
