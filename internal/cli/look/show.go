package look

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func showCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "show POOL",
		Short: "Show a pool's reserves, weights, prices and locks, or a calendar's terms",
		Example: `  crosspool show charging
  crosspool show depot`,
		Args: cobra.ExactArgs(1),
	}
	return command.ForClient(command.AlsoForCalendars(cmd), command.Reads, func(s *command.Session, args []string) error {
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
	if state.Calendar != nil {
		printCalendar(w, state)
	} else {
		printPool(w, state)
	}
	if state.Holds > 0 {
		fmt.Fprintln(w, "  workflows under way:", state.Holds)
	}
}

func printCalendar(w io.Writer, state *messages.State) {
	c := command.CalendarOf(state)
	fmt.Fprintf(w, "%s: a calendar, %s (seq %d)\n", c.Name, state.Status, state.Seq)
	facts := command.NewTable("", "")
	facts.Add("owner", c.Owner)
	facts.Add("meter", c.Meter)
	facts.Add("slots", fmt.Sprintf("%s each, sold %s ahead in lots of %s", c.Slot, c.Horizon, c.Quantity(c.Lot)))
	facts.Add("cancel fee", command.Percent(c.CancelFee))
	facts.Add("with bookings", command.ShortAmount(state.Tokens[0].Reserve)+" "+c.Money)
	facts.Print(w, "  ")
	fmt.Fprintf(w, "\n  Unless an offer has changed them (see crosspool slots %s):\n", c.Name)
	rules := command.NewTable("WHEN ("+c.Zone+")", "#"+c.Unit+" A SLOT", c.Money+"/"+c.Unit)
	for _, rule := range c.Rules {
		when := strings.TrimSpace(rule.From + " to " + rule.To + " " + strings.Join(rule.Days, ","))
		rules.Add(when, command.ShortAmount(*cmp.Or(rule.Capacity, &c.Capacity)), command.PriceText(*cmp.Or(rule.Price, &c.Price)))
	}
	rules.Add("usually", command.ShortAmount(c.Capacity), command.PriceText(c.Price))
	rules.Print(w, "  ")
}

func printPool(w io.Writer, state *messages.State) {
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
}
