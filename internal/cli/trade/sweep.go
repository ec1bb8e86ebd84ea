package trade

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// maxSwept is the most carries that a workflow may have.
const maxSwept = 64

// sweepOrder is a sweep as the user asked for it.
type sweepOrder struct {
	To           string
	Tokens, From []string
	Below        *messages.Amount
}

func sweepCommand() *cobra.Command {
	var sweep sweepOrder
	cmd := &cobra.Command{
		Use:   "sweep TO [TOKEN...]",
		Short: "Collect your free tokens in one pool or calendar",
		Long: `Collect your free tokens in one pool or calendar.

It carries them there from all the others, all or nothing, with no trade and no
fee. By default it takes every token that TO lists. Shares stay where they are.`,
		Example: `  crosspool sweep charging --dry-run
  crosspool sweep road SLOT --from rail --below 100 --dry-run
  crosspool sweep depot EUR --from port,v2x --dry-run`,
		Args: cobra.MinimumNArgs(1),
	}
	cmd.Flags().StringSliceVar(&sweep.From, "from", nil, "take only from these `POOLS` and calendars")
	cmd.Flags().Var(command.AmountFlag{Into: &sweep.Below}, "below", "take only balances below this `AMOUNT`")
	return command.ForClient(command.AlsoForCalendars(cmd), command.Changes, func(s *command.Session, args []string) error {
		if err := readSweep(s, &sweep, args); err != nil {
			return err
		}
		return s.ExecuteCarries(codec.JSON(&sweep), []string{sweep.To}, func() ([]messages.Carry, error) { return chooseSwept(s, sweep) })
	})
}

func readSweep(s *command.Session, sweep *sweepOrder, args []string) (err error) {
	switch {
	case s.Cmd.Flags().Changed("from") && len(sweep.From) == 0:
		return command.Usagef("--from is empty")
	case sweep.Below != nil && sweep.Below.Sign() <= 0:
		return command.Usagef("--below must be above 0")
	}
	if sweep.To, err = command.PoolArgument(args[0]); err != nil {
		return err
	}
	for i, from := range sweep.From {
		if sweep.From[i], err = command.PoolArgument(from); err != nil {
			return err
		}
	}
	for _, arg := range args[1:] {
		token, amount, err := command.TokenArgument(arg)
		if err != nil || amount != nil {
			return command.Usagef("%q is not a token's name; to take an amount, use carry", arg)
		}
		sweep.Tokens = append(sweep.Tokens, token)
	}
	sweep.From, sweep.Tokens = slices.Compact(slices.Sorted(slices.Values(sweep.From))), slices.Compact(slices.Sorted(slices.Values(sweep.Tokens)))
	return nil
}

func chooseSwept(s *command.Session, sweep sweepOrder) ([]messages.Carry, error) {
	to, err := s.Client.State(s.Step(), sweep.To)
	if err != nil {
		return nil, err
	}
	funds, err := s.View().Balances(s.Cmd.Context(), sweep.From...)
	if err != nil {
		return nil, err
	}
	s.WarnAway(funds.Away)
	carries, err := funds.Sweep(to, sweep.Tokens, sweep.Below)
	switch {
	case err != nil:
		return nil, err
	case len(carries) == 0:
		return nil, messages.ErrInsufficientFunds.Errorf("%s has nothing to sweep into %s", s.Account, sweep.To)
	case len(carries) > maxSwept:
		s.Notef("warning: one sweep takes from %d pools and calendars, so %d are left for the next", maxSwept, len(carries)-maxSwept)
	}
	return carries[:min(len(carries), maxSwept)], nil
}
