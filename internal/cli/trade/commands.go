// Package trade holds the commands with which an account trades.
package trade

import "github.com/spf13/cobra"

// Commands returns the group in the order of the help.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		swapCommand(),
		depositCommand(),
		withdrawCommand(),
		rebalanceCommand(),
		moveCommand(),
		arbitrageCommand(),
		workflowCommand(),
		carryCommand(),
		sweepCommand(),
		transferCommand(),
		redeemCommand(),
		mcpCommand(),
	}
}
