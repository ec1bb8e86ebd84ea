package look

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/cockroachdb/apd/v3"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

// supply is what is outstanding of each token that an account issues: in the whole
// market, and by pool.
type supply struct {
	OK          bool                                  `json:"ok"`
	Account     string                                `json:"account"`
	Outstanding map[string]messages.Figure            `json:"outstanding"`
	Pools       map[string]map[string]messages.Figure `json:"pools"`
}

func supplyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "supply",
		Short: "Show how much of the tokens that you issue is outstanding",
		Long: `Show how much of each token that the account issues is outstanding: in reserves
and balances, and not yet redeemed. It covers every pool and calendar.`,
		Example: `  crosspool supply --account charger`,
		Args:    cobra.NoArgs,
	}
	return command.ForClient(cmd, command.Reads, func(s *command.Session, _ []string) error {
		if err := s.Dial(); err != nil {
			return err
		}
		market, err := s.Client.Pools(s.Step())
		if err != nil {
			return err
		}
		if away := market.Silent(); len(away) > 0 {
			return messages.ErrUnavailable.Errorf("no answer from %s, so the total is not known", strings.Join(away, ", "))
		}
		all := &supply{OK: true, Account: s.Account, Outstanding: map[string]messages.Figure{}, Pools: map[string]map[string]messages.Figure{}}
		for _, state := range slices.Concat(market.Pools, market.Calendars) {
			page, err := s.Client.Redemptions(s.Step(), state.Pool, messages.RedemptionsRequest{After: state.Seq, Limit: 1})
			if err == nil {
				err = all.add(page)
			}
			if err != nil {
				return err
			}
		}
		command.Show(s, all, all.print)
		return nil
	})
}

func (s *supply) add(page *messages.Redemptions) error {
	for token, here := range page.Outstanding {
		total := new(apd.Decimal)
		for _, part := range []messages.Figure{s.Outstanding[token], here} {
			d, _, err := apd.NewFromString("0" + string(part))
			if err == nil {
				_, err = apd.BaseContext.Add(total, total, d)
			}
			if err != nil {
				return fmt.Errorf("add up %s: %w", token, err)
			}
		}
		s.Outstanding[token], s.Pools[page.Pool] = messages.FigureOf(total), page.Outstanding
	}
	return nil
}

func (s *supply) print(w io.Writer) {
	if len(s.Outstanding) == 0 {
		fmt.Fprintln(w, s.Account, "issues no token")
	}
	table := command.NewTable("TOKEN", "POOL", "#OUTSTANDING")
	for _, token := range slices.Sorted(maps.Keys(s.Outstanding)) {
		for _, pool := range slices.Sorted(maps.Keys(s.Pools)) {
			if here, listed := s.Pools[pool][token]; listed {
				table.Add(token, pool, string(here))
			}
		}
		table.Add(token, "in all", string(s.Outstanding[token]))
	}
	table.Print(w, "")
}
