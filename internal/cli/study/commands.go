// Package study holds the commands that measure a market, or try one on past demand.
package study

import "github.com/spf13/cobra"

// Commands returns the group in the order of the help.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		backtestCommand(),
		benchCommand(),
	}
}
