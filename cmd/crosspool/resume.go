package main

import (
	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

func resumeCommand() *cobra.Command {
	o := &order{op: messages.Operation{Op: messages.OpResume}}
	cmd := &cobra.Command{
		Use:   "resume POOL",
		Short: "Let a paused pool trade again",
		Long: `Let a paused pool trade again.

Only its governor may.`,
		Example: `  crosspool resume v2x --account authority`,
		Args:    cobra.ExactArgs(1),
	}
	return clientCommand(cmd, changes, o.run)
}
