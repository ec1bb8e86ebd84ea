// Package book holds the commands for calendars. Their times are in the calendar's zone.
package book

import "github.com/spf13/cobra"

// Commands returns the group in the order of the help.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		slotsCommand(),
		bookCommand(),
		bookingsCommand(),
		cancelCommand(),
		allowCommand(),
		offerCommand(),
		deliverCommand(),
		takingsCommand(),
	}
}
