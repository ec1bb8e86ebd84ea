package main

import (
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

func poolsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "pools",
		Short:   "List the pools and their prices",
		Example: `  crosspool pools`,
		Args:    cobra.NoArgs,
	}
	return clientCommand(cmd, reads, func(s *session, _ []string) error {
		if err := s.dial(); err != nil {
			return err
		}
		pools, err := s.client.Pools(s.step())
		if err != nil {
			return err
		}
		show(s, pools, func(w io.Writer) { printPools(w, pools, "") })
		if len(pools.Pools)+len(pools.Unavailable) == 0 {
			s.notef("the market has no pools yet")
		}
		return nil
	})
}

func printPools(w io.Writer, pools *messages.Pools, indent string) {
	table := newTextTable("POOL", "STATUS", "FEE", "QUOTE", "PRICES")
	for _, state := range pools.Pools {
		table.add(state.Pool, string(state.Status), percent(state.Fee), state.Quote, pricesText(&state))
	}
	for _, pool := range pools.Unavailable {
		table.add(pool, "unavailable")
	}
	table.print(w, indent)
}

// poolsNamed checks and connects, and returns the pools in the arguments. With
// none it returns all that answer, and those that do not.
func (s *session) poolsNamed(args []string) (pools, away []string, err error) {
	for _, arg := range args {
		pool, err := poolArgument(arg)
		if err != nil {
			return nil, nil, err
		}
		if !slices.Contains(pools, pool) {
			pools = append(pools, pool)
		}
	}
	if err := s.dial(); err != nil || len(pools) > 0 {
		return pools, nil, err
	}
	all, err := s.client.Pools(s.step())
	if err != nil {
		return nil, nil, err
	}
	for i := range all.Pools {
		pools = append(pools, all.Pools[i].Pool)
	}
	return pools, all.Unavailable, nil
}
