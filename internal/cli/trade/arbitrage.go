package trade

import (
	"cmp"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func arbitrageCommand() *cobra.Command {
	intent := &messages.Intent{Op: messages.OpArbitrage}
	cmd := &cobra.Command{
		Use:   "arbitrage [TOKEN]",
		Short: "Gain from the gaps between the pools' prices, with no funds",
		Long: `Gain from the gaps between the pools' prices, with no funds.

It finds the trades over all pools that gain most of TOKEN, by default the token
that most pools give their prices in. They pay for each other and happen all or
not at all, so they cannot lose. With nothing to gain, the answer is no_route.`,
		Example: `  crosspool arbitrage --dry-run
  crosspool arbitrage EUR --to road --min-out 1`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.StringVar(&intent.To, "to", "", "get the gain in this `POOL`")
	flags.Var(command.AmountFlag{Into: &intent.MinOut}, "min-out", "limit: gain at least this `AMOUNT`")
	command.AddPoolFlags(cmd, &intent.Only, &intent.Avoid)
	return command.ForClient(cmd, command.Trades, func(s *command.Session, args []string) error {
		return runArbitrage(s, *intent, args)
	})
}

func runArbitrage(s *command.Session, intent messages.Intent, args []string) error {
	intent.Token = "EUR" // stands in until the market's own is known
	if len(args) == 1 {
		intent.Token = args[0]
	}
	if err := command.CheckRequest(&intent); err != nil {
		return err
	}
	if err := s.Dial(); err != nil {
		return err
	}
	market, err := s.Client.Pools(s.Step())
	if err != nil {
		return err
	}
	if len(args) == 0 && len(market.Pools) > 0 {
		intent.Token = commonestQuote(market.Pools)
	}
	// An earlier run with the same id left its gain in one of these.
	gainers := []string{intent.To}
	if intent.To == "" {
		gainers = nil
		for _, pool := range market.Pools {
			if _, listed := pool.Token(intent.Token); listed {
				gainers = append(gainers, pool.Pool)
			}
		}
		gainers = slices.Concat(gainers, market.Unavailable, market.Forgotten)
	}
	return s.ExecutePlan(intent, nil, gainers...)
}

func commonestQuote(pools []messages.State) string {
	count := map[string]int{}
	for _, pool := range pools {
		count[pool.Quote]++
	}
	return slices.MaxFunc(slices.Sorted(maps.Keys(count)), func(a, b string) int { return cmp.Compare(count[a], count[b]) })
}
