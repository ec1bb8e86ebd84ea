package cli

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/host/marketfile"
)

var exampleWord = regexp.MustCompile(`[\w./-]+`)

// hint returns a command to try after a mistake in usage: the first example.
//
// The examples are for the built-in market, and a mistake is reported without
// connecting, so the market in use is not known. An example with a pool that the
// user did not name therefore gets placeholders for that market's names.
func hint(cmd *cobra.Command, args []string) string {
	example := firstExample(cmd)
	placeholders := builtInPlaceholders()
	isOtherPool := func(word string) bool {
		typed := slices.ContainsFunc(args, func(arg string) bool { return strings.EqualFold(arg, word) })
		return (placeholders[word] == "POOL" || placeholders[word] == "CALENDAR") && !typed
	}
	if !slices.ContainsFunc(exampleWord.FindAllString(example, -1), isOtherPool) {
		return example
	}
	return exampleWord.ReplaceAllStringFunc(example, func(word string) string {
		return cmp.Or(placeholders[word], word)
	})
}

func firstExample(cmd *cobra.Command) string {
	for line := range strings.Lines(cmd.Example) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "crosspool ") && cmd.HasParent() {
			return line
		}
	}
	return cmd.CommandPath() + " --help"
}

// builtInPlaceholders says what kind of thing each name in the built-in market is.
func builtInPlaceholders() map[string]string {
	placeholders := map[string]string{}
	for _, pool := range marketfile.BuiltIn().Pools {
		placeholders[pool.Pool] = "POOL"
		placeholders[pool.Governor] = "ACCOUNT"
		for _, token := range pool.Tokens {
			placeholders[token.Token] = "TOKEN"
			placeholders[token.Issuer] = "ACCOUNT"
		}
		for account := range pool.Balances {
			placeholders[account] = "ACCOUNT"
		}
	}
	for _, calendar := range marketfile.BuiltIn().Calendars {
		placeholders[calendar.Calendar.Meter] = "ACCOUNT"
		placeholders[calendar.Pool] = "CALENDAR"
	}
	return placeholders
}
