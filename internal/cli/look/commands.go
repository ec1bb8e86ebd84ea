// Package look holds the commands that read a market and change nothing.
package look

import "github.com/spf13/cobra"

// Commands returns the group in the order of the help.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		poolsCommand(),
		showCommand(),
		balanceCommand(),
		earningsCommand(),
		watchCommand(),
		historyCommand(),
		statementCommand(),
		redemptionsCommand(),
		supplyCommand(),
		twapCommand(),
		candlesCommand(),
	}
}
