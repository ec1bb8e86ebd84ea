package command

import (
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

// complete offers the names of pools and tokens, going by the command's Use.
func (s *Session) complete(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	directive := cobra.ShellCompDirectiveNoFileComp
	wanted := argumentAt(cmd.Use, len(args))
	if wanted == "" || wanted == "ACCOUNT" || wanted == "FEE" {
		return nil, directive
	}
	defer s.close()
	_ = cmd.Flags().Set("timeout", time.Second.String()) // a shell is waiting
	if s.begin(Reads) != nil || s.Dial() != nil {
		return nil, directive
	}
	pools, err := s.Client.Pools(s.Step())
	if err != nil {
		return nil, directive
	}
	var names []string
	switch wanted {
	case "POOL", "FROM", "TO":
		for i := range pools.Pools {
			names = append(names, pools.Pools[i].Pool)
		}
	case "TOKEN=AMOUNT":
		names, directive = tokenNames(pools, args[0], "="), directive|cobra.ShellCompDirectiveNoSpace
	case "BUY=AMOUNT":
		names, directive = tokenNames(pools, "", ""), directive|cobra.ShellCompDirectiveNoSpace
	case "SELL=AMOUNT":
		names, directive = tokenNames(pools, args[0], ""), directive|cobra.ShellCompDirectiveNoSpace
	default:
		names = tokenNames(pools, args[0], "")
	}
	return slices.DeleteFunc(names, func(name string) bool {
		return !strings.HasPrefix(strings.ToLower(name), strings.ToLower(typed))
	}), directive
}

// argumentAt returns the word of a usage line for an argument, without its
// brackets and dots.
func argumentAt(use string, index int) string {
	words := strings.Fields(use)[1:]
	if index >= len(words) {
		if !strings.Contains(use, "...") {
			return ""
		}
		index = len(words) - 1
	}
	return strings.NewReplacer("[", "", "]", "", "...", "").Replace(words[index])
}

// tokenNames lists the tokens of one pool, or of all if pool is empty.
func tokenNames(pools *messages.Pools, pool, suffix string) (names []string) {
	for _, state := range pools.Pools {
		for _, token := range state.Tokens {
			if pool == "" || strings.EqualFold(pool, state.Pool) {
				names = append(names, token.Token+suffix)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
