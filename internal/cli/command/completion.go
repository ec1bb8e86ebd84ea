package command

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

// complete offers the names of pools, calendars and tokens, going by the command's Use.
func (s *Session) complete(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	directive := cobra.ShellCompDirectiveNoFileComp
	wanted := argumentAt(cmd.Use, len(args))
	switch wanted {
	case "", "ACCOUNT", "FEE", "AMOUNT", "BUDGET", "BOOKING":
		return nil, directive
	case "FILE":
		return nil, cobra.ShellCompDirectiveDefault
	case "DAY":
		return strings.Fields("today tomorrow mon tue wed thu fri sat sun"), directive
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
		if names = namesOf(pools.Pools); cmd.Annotations[alsoCalendars] != "" {
			names = append(names, namesOf(pools.Calendars)...)
		}
	case "CALENDAR":
		names = namesOf(pools.Calendars)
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

const alsoCalendars = "also calendars"

// AlsoForCalendars says, in a command's help and to completion, that its POOL may be a calendar.
func AlsoForCalendars(cmd *cobra.Command) *cobra.Command {
	cmd.Annotations = map[string]string{alsoCalendars: "yes"}
	if strings.Contains(cmd.Use, "POOL") {
		cmd.Long = cmp.Or(cmd.Long, cmd.Short+".") + "\n\nPOOL may also be a calendar."
	}
	return cmd
}

func namesOf(states []messages.State) (names []string) {
	for i := range states {
		names = append(names, states[i].Pool)
	}
	return names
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
	for _, state := range slices.Concat(pools.Pools, pools.Calendars) {
		for _, token := range state.Tokens {
			if pool == "" || strings.EqualFold(pool, state.Pool) {
				names = append(names, token.Token+suffix)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
