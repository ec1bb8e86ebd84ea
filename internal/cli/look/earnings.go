package look

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/gateway/accountview"
	"github.com/crosspool/crosspool/messages"
)

func earningsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "earnings [POOL...]",
		Short: "Show what an account's shares and calendars have earned",
		Long: `Show what an account's shares and calendars have earned.

FEES is the shares' part of every fee. WORTH is what the shares are worth, and
IF HELD what the tokens put in for them, less those taken out, would be worth.
RESULT is the difference, fees included. All are at the pool's prices now.`,
		Example: `  crosspool earnings
  crosspool earnings charging depot --account charger`,
	}
	return command.ForClient(command.AlsoForCalendars(cmd), command.Reads, func(s *command.Session, args []string) error {
		names, err := dialFor(s, args)
		if err != nil {
			return err
		}
		earnings, err := s.View().Earnings(s.Cmd.Context(), names...)
		if err != nil {
			return err
		}
		command.Show(s, earnings, func(w io.Writer) { printEarnings(w, earnings) })
		return leftOut(earnings.Unavailable)
	})
}

// dialFor checks the names of pools and calendars, and connects.
func dialFor(s *command.Session, args []string) (names []string, err error) {
	if len(args) == 0 {
		return nil, s.Dial()
	}
	names, _, err = s.PoolsNamed(args)
	return names, err
}

func leftOut(away []string) error {
	if len(away) > 0 {
		return fmt.Errorf("left out, as they do not answer: %s", strings.Join(away, ", "))
	}
	return nil
}

func printEarnings(w io.Writer, e *accountview.Earnings) {
	if len(e.Pools)+len(e.Calendars) == 0 {
		fmt.Fprintln(w, e.Account, "has never had shares here, and owns no calendar")
		return
	}
	fmt.Fprintln(w, "Earnings of", e.Account)
	pools := command.NewTable("POOL", "#SHARES", "IN", "#FEES", "#WORTH", "#IF HELD", "#RESULT")
	for _, p := range e.Pools {
		result := valueText(p.Result)
		if p.Result.Float64() > 0 {
			result = "+" + result
		}
		pools.Add(p.Pool, command.ShortAmount(p.Shares), p.Quote, valueText(p.FeesValue), valueText(p.Worth), valueText(p.IfHeld), result)
	}
	pools.Print(w, "  ")
	for _, p := range e.Pools {
		if len(p.Fees) > 0 {
			fmt.Fprintf(w, "Fees in %s: %s\n", p.Pool, listValues(p.Fees))
		}
		if p.PricedAt != p.Seq {
			fmt.Fprintf(w, "%s has no reserves left, so it is valued at its prices after seq %d\n", p.Pool, p.PricedAt)
		}
	}
	for _, c := range e.Calendars {
		fmt.Fprintf(w, "Takings of %s: %s %s\n", c.Calendar, valueText(c.Takings), c.Money)
	}
}

// valueText cuts a value as an amount is cut, if it is small enough to be one.
func valueText(f messages.Figure) string {
	if amount, err := messages.ParseAmount(string(f)); err == nil {
		return command.ShortAmount(amount)
	}
	return command.ShortFigure(f)
}

// listValues writes "10 EUR, 2 GRID".
func listValues(values map[string]messages.Figure) string {
	parts := slices.Sorted(maps.Keys(values))
	for i, token := range parts {
		parts[i] = valueText(values[token]) + " " + token
	}
	return strings.Join(parts, ", ")
}
