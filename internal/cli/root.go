package cli

import (
	"context"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/book"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/cli/govern"
	"github.com/crosspool/crosspool/internal/cli/look"
	"github.com/crosspool/crosspool/internal/cli/operate"
	"github.com/crosspool/crosspool/internal/cli/start"
	"github.com/crosspool/crosspool/internal/cli/study"
	"github.com/crosspool/crosspool/internal/cli/trade"
)

// newRoot returns the command tree.
func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "crosspool",
		Short: "Crosspool prices and allocates transport capacity with weighted pools and calendars, over NATS.",
		Example: `  crosspool demo
  crosspool serve
  crosspool swap charging EUR=10 CHARGE`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup(root, "Start here", start.Commands())
	addGroup(root, "Look", look.Commands())
	addGroup(root, "Trade", trade.Commands())
	addGroup(root, "Book slots", book.Commands())
	addGroup(root, "Issue and govern", govern.Commands())
	addGroup(root, "Operate a market", operate.Commands())
	addGroup(root, "Study", study.Commands())

	root.AddCommand(versionCommand())
	root.SetUsageTemplate(examplesLast(root.UsageTemplate()))
	return root
}

// examplesLast moves the examples to the end of the help, where the eye lands.
func examplesLast(template string) string {
	const examples = "{{if .HasExample}}\n\nExamples:\n{{.Example}}{{end}}"
	return strings.TrimRight(strings.Replace(template, examples, "", 1), "\n") + examples + "\n"
}

func addGroup(root *cobra.Command, title string, commands []*cobra.Command) {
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
	return report(cmd, args, err)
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
	return command.Usagef("unknown command %q", command.WithoutLogin(args[0])).Try(try)
}
