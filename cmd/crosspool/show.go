package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

func showCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show POOL",
		Short:   "Show a pool's reserves, weights, prices and locks",
		Example: `  crosspool show charging`,
		Args:    cobra.ExactArgs(1),
	}
	return clientCommand(cmd, reads, func(s *session, args []string) error {
		pools, _, err := s.poolsNamed(args)
		if err != nil {
			return err
		}
		state, err := s.client.State(s.step(), pools[0])
		if err == nil {
			show(s, state, func(w io.Writer) { printState(w, state) })
		}
		return err
	})
}

func printState(w io.Writer, state *messages.State) {
	fmt.Fprintf(w, "%s: %s, fee %s, %s shares (seq %d)\n", state.Pool, state.Status, percent(state.Fee), shortAmount(state.Shares), state.Seq)
	table := newTextTable("TOKEN", "#WEIGHT", "#RESERVE", "#PRICE IN "+state.Quote, "UNIT")
	for _, token := range state.Tokens {
		price := shortFigure(token.Price)
		if state.Shares.IsZero() {
			price = "none"
		}
		table.add(token.Token, percent(token.Weight), shortAmount(token.Reserve), price, token.Unit)
	}
	table.print(w, "  ")
	for _, lock := range state.Locks {
		fmt.Fprintln(w, "  lock:", printable(lock.String()))
	}
	if state.Holds > 0 {
		fmt.Fprintln(w, "  workflows under way:", state.Holds)
	}
}
