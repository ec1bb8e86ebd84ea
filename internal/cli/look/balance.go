package look

import (
	"cmp"
	"fmt"
	"io"
	"maps"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/messages"
)

func balanceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "balance [POOL]",
		Short: "Show an account's tokens and shares, and their total worth",
		Example: `  crosspool balance
  crosspool balance charging --account charger`,
		Args: cobra.MaximumNArgs(1),
	}
	return command.ForClient(command.AlsoForCalendars(cmd), command.Reads, func(s *command.Session, args []string) error {
		names, err := dialFor(s, args)
		if err != nil {
			return err
		}
		holdings, err := s.View().Holdings(s.Cmd.Context(), names...)
		if err != nil {
			return err
		}
		showBalances(s, holdings, len(args) == 1)
		return leftOut(holdings.Away)
	})
}

func showBalances(s *command.Session, holdings *portfolio.Portfolio, named bool) {
	var accounts []*messages.Account
	for _, place := range holdings.Places {
		accounts = append(accounts, place.Account)
	}
	worth := holdings.Worth()
	human := func(w io.Writer) {
		printAccounts(w, s.Account, accounts)
		printAllowances(w, s, accounts)
		printWorth(w, worth)
	}
	if named {
		command.Show(s, &struct {
			*messages.Account
			Worth portfolio.Worth `json:"worth"`
		}{accounts[0], worth}, human)
		return
	}
	command.Show(s, &struct {
		OK          bool                `json:"ok"`
		Accounts    []*messages.Account `json:"accounts"`
		Unavailable []string            `json:"unavailable,omitzero"`
		Worth       portfolio.Worth     `json:"worth"`
	}{true, accounts, holdings.Away, worth}, human)
}

func printWorth(w io.Writer, worth portfolio.Worth) {
	if len(worth.Total)+len(worth.Unpriced) == 0 {
		return
	}
	text := "Total worth: " + cmp.Or(listValues(worth.Total), "0")
	if len(worth.Booked) > 0 {
		text += ", with " + listValues(worth.Booked) + " paid for slots to come"
	}
	if len(worth.Unpriced) > 0 {
		text += "; not counted, for want of a price: " + listValues(worth.Unpriced)
	}
	fmt.Fprintln(w, text)
}

func printAccounts(w io.Writer, name string, accounts []*messages.Account) {
	table := command.NewTable("POOL", "ASSET", "#FREE", "#HELD", "#SHARES REDEEM", "SHARES WORTH")
	for _, account := range accounts {
		addAccount(table, account)
	}
	if len(table.Rows) == 0 {
		fmt.Fprintln(w, name, "has no tokens and no shares here")
		return
	}
	fmt.Fprintln(w, "Balances of", name)
	table.Print(w, "  ")
}

func printAllowances(w io.Writer, s *command.Session, accounts []*messages.Account) {
	for _, account := range accounts {
		allowance := account.Allowance
		if allowance == nil {
			continue
		}
		c, err := s.Calendar(account.Pool)
		if err != nil {
			s.Notef("the allowance in %s cannot be shown: %v", account.Pool, err)
			continue
		}
		fmt.Fprintf(w, "In %s, %s; today it has spent %s\n", c.Name, c.AllowanceText(allowance.Budget, allowance.MaxPrice), command.ShortAmount(allowance.Spent))
	}
}

func addAccount(table *command.Table, account *messages.Account) {
	free := command.AssetsOf(messages.Holdings{Amounts: account.Balances, Shares: account.Shares})
	held := command.AssetsOf(messages.Holdings{Amounts: account.Held, Shares: account.HeldShares})
	var position messages.Position
	if account.Position != nil {
		position = *account.Position
	}
	all := maps.Clone(free)
	maps.Copy(all, held)
	maps.Copy(all, position.Amounts)
	for _, asset := range all.Tokens() {
		worth := ""
		if asset == "shares" && account.Position != nil {
			worth = command.ShortFigure(position.Value) + " " + position.Quote
		}
		table.Add(account.Pool, asset, command.ShortAmount(free[asset]), command.UnlessZero(held[asset]), command.UnlessZero(position.Amounts[asset]), worth)
	}
}
