package govern

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func settleCommand() *cobra.Command {
	var yes bool
	cmd := &cobra.Command{
		Use:   "settle POOL",
		Short: "Refund every owner and close a pool for good",
		Long: `Refund every owner in proportion and close a pool for good.

Only its governor may. It cannot be undone, so it asks first; without a terminal
it needs --yes. Free balances can still be transferred, redeemed or carried out.
An owner whose balance has no room for its refund keeps its shares, to withdraw later.`,
		Example: `  crosspool settle v2x --account authority --dry-run
  crosspool settle v2x --account authority --yes`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask")
	return command.ForClient(cmd, command.Changes, func(s *command.Session, args []string) error {
		o := command.Order{Op: messages.Operation{Op: messages.OpSettle}}
		if err := o.Read(s, args[0], nil); err != nil {
			return err
		}
		if !yes && !s.DryRun {
			if err := confirmSettle(s, o.Pool); err != nil {
				return err
			}
		}
		if err := o.Execute(s); err != nil || s.DryRun {
			return err
		}
		warnOfUnpaid(s, o.Pool)
		return nil
	})
}

// warnOfUnpaid tells the governor of shares that a settlement could not refund.
func warnOfUnpaid(s *command.Session, pool string) {
	state, err := s.Client.State(s.Step(), pool)
	if err == nil && !state.Shares.IsZero() {
		s.Notef("warning: %s shares are not refunded, as their owners' balances have no room; they can withdraw them later", state.Shares)
	}
}

func confirmSettle(s *command.Session, pool string) error {
	if !command.OnTerminal(s.Cmd.InOrStdin()) {
		return command.Usagef("settling cannot be undone, so without a terminal it needs --yes").
			Try("crosspool settle " + pool + " --account " + s.Account + " --yes")
	}
	if s.Ask("This refunds every owner of "+pool+" and closes it for good.\nType the pool's name to go on: ") != pool {
		return command.ErrNotConfirmed
	}
	return nil
}
