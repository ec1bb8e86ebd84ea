package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
)

// commandsBelow returns every command of the help that does more than hold others.
func commandsBelow(parent *cobra.Command) (commands []*cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.Hidden {
			continue
		}
		if cmd.Runnable() {
			commands = append(commands, cmd)
		}
		commands = append(commands, commandsBelow(cmd)...)
	}
	return commands
}

func TestEveryCommandsUsageErrorIsJSONAndNamesNoPool(t *testing.T) {
	t.Parallel()
	pools := marketfile.Names(marketfile.BuiltIn().Nodes())
	for _, cmd := range commandsBelow(newRoot()) {
		// The unknown flag is not UTF-8, which JSON cannot hold as it is.
		args := append(strings.Fields(cmd.CommandPath())[1:], "--colo\xffur", "--json")
		code, stdout, stderr := runLine(t.Context(), args...)
		var refusal messages.Refusal
		err := json.Unmarshal([]byte(stdout), &refusal)
		if code != command.ExitUsage || err != nil || refusal.Error.Code != messages.ErrBadRequest {
			t.Errorf("%q: got exit code %d and %q, want 2 and bad_request", args, code, stdout)
		}
		for _, word := range strings.Fields(stderr) {
			if slices.Contains(pools, word) {
				t.Errorf("%q: got %q, which names a pool that the market may not have", args, stderr)
			}
		}
	}
}
