package book

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func takingsCommand() *cobra.Command {
	var days period
	cmd := &cobra.Command{
		Use:   "takings CALENDAR",
		Short: "Show what a calendar sold and earned, by day",
		Long: `Show what a calendar sold and earned, by day. Only its owner may.

Capacity that was sold is used, or has lapsed once its slot ended unused. An
overrun is use beyond bookings, and is unpaid where no allowance covered it.
A slot's money counts among the takings once the slot has ended.`,
		Example: `  crosspool takings depot --account charger
  crosspool takings depot --from 2026-12-01 --until 2027-01-01 --account charger`,
		Args: cobra.ExactArgs(1),
	}
	days.addFlags(cmd, "two years back", "the horizon")
	return command.ForClient(cmd, command.Reads, func(s *command.Session, args []string) error {
		c, err := open(s, args[0])
		if err != nil {
			return err
		}
		var request messages.TakingsRequest
		if request.From, request.Until, err = days.behind(c); err != nil {
			return err
		}
		if err := command.CheckRequest(&request); err != nil {
			return c.reworded(err)
		}
		takings, err := s.Client.Takings(s.Step(), c.Name, request)
		if err == nil {
			command.Show(s, takings, func(w io.Writer) { c.printTakings(w, takings.Days) })
		}
		return err
	})
}

func (c site) printTakings(w io.Writer, days []messages.DayTakings) {
	if len(days) == 0 {
		fmt.Fprintln(w, c.Name, "has sold nothing for that time")
		return
	}
	fmt.Fprintf(w, "Takings of %s, with capacity in %s and days in %s\n", c.Name, c.Unit, c.Zone)
	table := command.NewTable("DAY", "#SOLD", "#USED", "#LAPSED", "#OVERRUN", "#TAKINGS "+c.Money, "#UNPAID "+c.Money)
	var totals [6]messages.Amount
	addRow := func(label string, figures [6]messages.Amount) {
		cells := []string{label}
		for _, figure := range figures {
			cells = append(cells, command.ShortAmount(figure))
		}
		table.Add(cells...)
	}
	for _, day := range days {
		figures := [6]messages.Amount{day.Sold, day.Used, day.Lapsed, day.Overrun, day.Takings, day.Unpaid}
		addRow(day.Day, figures)
		for i, figure := range figures {
			totals[i] = totals[i].Add(figure)
		}
	}
	addRow("total", totals)
	table.Print(w, "  ")
}
