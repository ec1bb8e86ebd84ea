package book

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func cancelCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpCancel}}
	var from timeFlag
	cmd := &cobra.Command{
		Use:   "cancel CALENDAR BOOKING",
		Short: "Give back a booking's slots that have not started",
		Long: `Give back a booking's slots that have not started, for what you paid less the
calendar's fee. BOOKING is the number that book and bookings show.` + timeHelp,
		Example: `  crosspool cancel port 1
  crosspool cancel depot 1 --from "tomorrow 04:00" --dry-run`,
		Args: cobra.ExactArgs(2),
	}
	cmd.Flags().Var(&from, "from", "keep the slots before this `TIME`")
	cmd.Flags().StringVar(&o.Op.For, "for", "", "as the meter: cancel for this `ACCOUNT`, which has given an allowance")
	return command.ForClient(cmd, command.Changes, func(s *command.Session, args []string) (err error) {
		if o.Op.Booking, err = bookingArgument(args[1]); err != nil {
			return err
		}
		return execute(s, o, args[0], []string{from.String()}, func(c site) (err error) {
			o.Op.From, err = c.next(from, c.Now)
			return err
		})
	})
}
