package book

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func deliverCommand() *cobra.Command {
	o := &command.Order{Op: messages.Operation{Op: messages.OpDeliver}}
	var at clockFlag
	cmd := &cobra.Command{
		Use:   "deliver CALENDAR AMOUNT",
		Short: "Record what was used in a slot",
		Long: `Record what was used in a slot that has started. Only the calendar's meter may.

It counts against the booking's part of that slot, and then against its last
slots. The rest is an overrun, charged as far as the holder has allowed.` + timeHelp + `
A time of day alone is the latest one.`,
		Example: `  crosspool deliver depot 2.5 --booking 1 --account bridge
  crosspool deliver depot 1.2 --for taxis --at "yesterday 18:15" --account bridge`,
		Args: cobra.ExactArgs(2),
	}
	flags := cmd.Flags()
	flags.Uint64Var(&o.Op.Booking, "booking", 0, "the `NUMBER` of the booking that was used")
	flags.StringVar(&o.Op.For, "for", "", "the `ACCOUNT` that used it with no booking")
	flags.Var(&at, "at", "a `TIME` within the slot (default now)")
	flags.StringVar(&o.Op.Ref, "ref", "", "a `NOTE` for the history, such as the charger")
	return command.ForClient(cmd, command.Changes, func(s *command.Session, args []string) (err error) {
		if o.Op.Amount, err = amountArgument("amount", args[1]); err != nil {
			return err
		}
		if (o.Op.Booking == 0) == (o.Op.For == "") {
			return command.Usagef("say who used it, with either --booking or --for")
		}
		return execute(s, o, args[0], []string{at.String()}, func(c site) error {
			used, err := c.last(at.timeFlag)
			o.Op.Slot = c.slotAt(cmp.Or(used, c.Now))
			o.Detail = func(w io.Writer) {
				fmt.Fprintf(w, "  %s used in the slot %s\n", c.Quantity(*o.Op.Amount), c.Span(o.Op.Slot, c.End(o.Op.Slot)))
			}
			return err
		})
	})
}
