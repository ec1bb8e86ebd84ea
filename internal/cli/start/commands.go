// Package start holds the commands that a newcomer runs first.
package start

import "github.com/spf13/cobra"

// Commands returns the group in the order of the help.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		demoCommand(),
		initCommand(),
		serveCommand(),
	}
}
