// Package govern holds the commands of issuers and of a pool's owners.
package govern

import "github.com/spf13/cobra"

// Commands returns the group in the order of the help.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		issueCommand(),
		adjustCommand(),
		setLocksCommand(),
		setFeeCommand(),
		pauseCommand(),
		resumeCommand(),
		settleCommand(),
	}
}
