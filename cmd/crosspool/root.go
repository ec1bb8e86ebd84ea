package main

import (
	"context"
	"io"
	"strings"

	"github.com/spf13/cobra"
)

// newRoot returns the command tree.
//
// A command is a file with a function that returns it. It sets RunE, waits on
// cmd.Context(), writes results to cmd.OutOrStdout() and all else to
// cmd.ErrOrStderr(), and returns its error without printing it. The first line
// of its Example is offered after a mistake in usage.
func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "crosspool",
		Short: "Crosspool prices and allocates transport capacity with weighted pools, over NATS.",
		Example: `  crosspool demo
  crosspool serve
  crosspool swap charging EUR=10 CHARGE`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup(root, "Start here", demoCommand(), serveCommand())

	addGroup(root, "Look", poolsCommand(), showCommand(), balanceCommand(), watchCommand(), historyCommand(),
		statementCommand(), twapCommand(), candlesCommand())
	addGroup(root, "Trade", swapCommand(), depositCommand(), withdrawCommand(), rebalanceCommand(), moveCommand(),
		workflowCommand(), transferCommand(), redeemCommand())
	addGroup(root, "Issue and govern", issueCommand(), adjustCommand(), setLocksCommand(), setFeeCommand(),
		pauseCommand(), resumeCommand(), settleCommand())
	addGroup(root, "Operate a market", poolCommand(), coordinatorCommand(), accountCommand(), permissionsCommand(),
		auditCommand(), backupCommand(), restoreCommand())

	addGroup(root, "Study", backtestCommand(), benchCommand())

	root.AddCommand(versionCommand())
	root.SetUsageTemplate(examplesLast(root.UsageTemplate()))
	return root
}

// examplesLast moves the examples to the end of the help, where the eye lands.
func examplesLast(template string) string {
	const examples = "{{if .HasExample}}\n\nExamples:\n{{.Example}}{{end}}"
	return strings.TrimRight(strings.Replace(template, examples, "", 1), "\n") + examples + "\n"
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

func init() { cobra.EnableCommandSorting = false }

// run executes one command line and returns its exit code.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...)) // cobra reads os.Args in place of nil
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.InitDefaultCompletionCmd()

	started := false
	noteStart(root, &started)
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = parseError(cmd, err)
	}
	return report(stderr, cmd, err)
}

// noteStart lets run tell cobra's errors, which all come before a command
// starts and are all about usage, from those of the command.
func noteStart(cmd *cobra.Command, started *bool) {
	if !cmd.Runnable() {
		cmd.Args, cmd.RunE = cobra.ArbitraryArgs, chooseCommand
	}
	if runE := cmd.RunE; runE != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return runE(cmd, args)
		}
	}
	for _, sub := range cmd.Commands() {
		noteStart(sub, started)
	}
}

// chooseCommand runs for a command that only holds others.
func chooseCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return cmd.Help()
	}
	try := cmd.CommandPath() + " --help"
	cmd.SuggestionsMinimumDistance = 2
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		try = cmd.CommandPath() + " " + near[0]
	}
	return usagef("unknown command %q", withoutLogin(args[0])).try(try)
}
