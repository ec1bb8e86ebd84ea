// Package cli is the crosspool program: it parses, connects and prints. Each
// group of the help is a package below it, and command holds what they share.
//
// A command is one file in its group's package, with a function that returns it,
// and one line in that package's Commands. It sets RunE, or has
// [command.ForClient] do so. It waits on cmd.Context(), writes results to
// cmd.OutOrStdout() and all else to cmd.ErrOrStderr(), and returns its error
// without printing it. The first line of its Example is offered after a mistake
// in usage.
//
// Tests that run command lines stay in this package, because each test binary
// that holds the whole program is slow to link. A story is one file in
// testdata/client.
package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// Main runs the process's command line, and exits.
func Main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks the command to finish; a second one ends the process.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
