package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// report prints the error of a command line as one line, with its advice, and
// returns the exit code.
func report(cmd *cobra.Command, args []string, err error) int {
	if err == nil {
		return command.ExitDone
	}
	text := command.Printable(strings.ReplaceAll(err.Error(), "\n", "; "))
	fmt.Fprintln(cmd.ErrOrStderr(), "crosspool:", text)
	exit, ok := errors.AsType[*command.ExitError](err)
	if !ok {
		return command.ExitFailed
	}
	if exit.Code == command.ExitUsage && exit.Advice == "" {
		exit = exit.Try(hint(cmd, args))
	}
	if exit.Advice != "" {
		fmt.Fprintln(cmd.ErrOrStderr(), command.Printable(exit.Advice))
	}
	if exit.Code == command.ExitUsage && asksForJSON(cmd.Flags(), args) {
		cause, _ := errors.AsType[*messages.Error](err)
		refusal := messages.Refusal{Error: cmp.Or(cause, messages.ErrBadRequest.Errorf("%s", text))}
		refusal.ID, _ = cmd.Flags().GetString("id") // empty for a command that has none
		fmt.Fprintf(cmd.OutOrStdout(), "%s\n", codec.JSON(&refusal))
	}
	return exit.Code
}

// asksForJSON looks for --json itself, because the flags' parser stops at its
// first mistake.
func asksForJSON(flags *pflag.FlagSet, args []string) (asked bool) {
	takesValue := map[string]bool{}
	flags.VisitAll(func(flag *pflag.Flag) {
		takesValue["--"+flag.Name] = flag.NoOptDefVal == ""
		if flag.Shorthand != "" {
			takesValue["-"+flag.Shorthand] = flag.NoOptDefVal == ""
		}
	})
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		if takesValue[args[i]] {
			i++
		} else if name, value, _ := strings.Cut(args[i], "="); name == "--json" {
			asked, _ = strconv.ParseBool(cmp.Or(value, "true"))
		}
	}
	return asked
}

// parseError words an error from parsing flags or counting arguments.
func parseError(cmd *cobra.Command, err error) error {
	if _, worded := errors.AsType[*command.ExitError](err); worded {
		return err
	}
	if words := cmd.Flags().Args(); cmd.HasSubCommands() && len(words) > 0 {
		return chooseCommand(cmd, words) // the flag may be right for the command that was meant
	}
	text := err.Error()
	switch {
	case strings.HasPrefix(text, "unknown shorthand flag"):
		text, _, _ = strings.Cut(text, " in -") // the rest may be a password
	case strings.Contains(text, " arg(s)"), strings.HasPrefix(text, "unknown command"):
		_, takes, _ := strings.Cut(cmd.Use, " ")
		text = fmt.Sprintf("%s takes %s", cmd.Name(), cmp.Or(takes, "no arguments"))
	}
	return command.Usagef("%s", text)
}
