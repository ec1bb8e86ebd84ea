package look

import (
	"fmt"
	"io"
	"maps"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func balanceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "balance [POOL]",
		Short: "Show an account's tokens and shares, and what the shares are worth",
		Example: `  crosspool balance
  crosspool balance charging --account charger`,
		Args: cobra.MaximumNArgs(1),
	}
	return command.ForClient(command.AlsoForCalendars(cmd), command.Reads, func(s *command.Session, args []string) error {
		pools, away, err := s.PoolsNamed(args)
		if err != nil {
			return err
		}
		all := struct {
			OK          bool                `json:"ok"`
			Accounts    []*messages.Account `json:"accounts"`
			Unavailable []string            `json:"unavailable,omitzero"`
		}{OK: true, Unavailable: away}
		for _, pool := range pools {
			account, err := s.Client.Account(s.Step(), pool)
			if err != nil {
				return err
			}
			all.Accounts = append(all.Accounts, account)
		}
		human := func(w io.Writer) {
			printAccounts(w, s.Account, all.Accounts)
			printAllowances(w, s, all.Accounts)
		}
		if len(args) == 1 {
			command.Show(s, all.Accounts[0], human)
			return nil
		}
		command.Show(s, &all, human)
		if len(away) > 0 {
			return fmt.Errorf("left out, as they do not answer: %s", strings.Join(away, ", "))
		}
		return nil
	})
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
