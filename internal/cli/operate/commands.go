// Package operate holds the commands that run, check and restore a market.
package operate

import "github.com/spf13/cobra"

// Commands returns the group in the order of the help.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		poolCommand(),
		coordinatorCommand(),
		apiCommand(),
		chargersCommand(),
		accountCommand(),
		permissionsCommand(),
		auditCommand(),
		sealCommand(),
		backupCommand(),
		restoreCommand(),
	}
}
