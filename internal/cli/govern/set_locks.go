package govern

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

func setLocksCommand() *cobra.Command {
	var windows []string
	var floors messages.Amounts
	var none bool
	cmd := &cobra.Command{
		Use:   "set-locks POOL",
		Short: "Replace a pool's time windows and floors",
		Long: `Replace all of a pool's time windows and floors.

Only its governor may. A window refuses withdrawals and rebalances that take its
tokens, while swaps go on; it holds every day and in UTC unless it says otherwise.
A floor refuses anything that would take a reserve under it.`,
		Example: `  crosspool set-locks charging --floor GRID=1000 --account authority
  crosspool set-locks charging --window "GRID,CURB 17:00-20:00 mon,fri Europe/Rome" --account authority
  crosspool set-locks charging --none --account authority`,
		Args: cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&windows, "window", nil, "a window, as `\"TOKENS FROM-TO [DAYS] [ZONE]\"`; may be repeated")
	flags.Var(&command.AmountsFlag{Into: &floors}, "floor", "floors, as `TOKEN=AMOUNT,...`")
	flags.BoolVar(&none, "none", false, "remove every lock")
	return command.ForClient(cmd, command.Changes, func(s *command.Session, args []string) error {
		if none == (len(windows)+len(floors) > 0) {
			return command.Usagef("give --window or --floor, or else --none")
		}
		o := command.Order{Op: messages.Operation{Op: messages.OpSetLocks, Locks: []messages.Lock{}}}
		for _, text := range windows {
			lock, ok := parseWindow(text)
			if !ok {
				return command.Usagef("--window %q is not TOKENS FROM-TO [DAYS] [ZONE]", text).
					Try("crosspool set-locks " + command.ShellWord(args[0]) + ` --window "TOKEN 17:00-20:00 mon,fri Europe/Rome" --account ` + s.Account)
			}
			o.Op.Locks = append(o.Op.Locks, lock)
		}
		for _, token := range floors.Tokens() {
			o.Op.Locks = append(o.Op.Locks, messages.Lock{Tokens: []string{token}, Below: new(floors[token])})
		}
		return o.Run(s, args)
	})
}

// parseWindow splits a window into its fields, and leaves them to be checked.
func parseWindow(text string) (lock messages.Lock, ok bool) {
	words := strings.Fields(text)
	if len(words) < 2 || len(words) > 4 {
		return lock, false
	}
	lock.Tokens = strings.Split(words[0], ",")
	lock.From, lock.To, ok = strings.Cut(words[1], "-")
	rest := words[2:]
	if len(rest) == 2 || len(rest) == 1 && startsWithDay(rest[0]) {
		lock.Days, rest = strings.Split(rest[0], ","), rest[1:]
	}
	lock.Zone = strings.Join(rest, "")
	return lock, ok
}

func startsWithDay(word string) bool {
	return len(word) >= 3 && strings.Contains(" mon tue wed thu fri sat sun ", " "+strings.ToLower(word[:3])+" ")
}
