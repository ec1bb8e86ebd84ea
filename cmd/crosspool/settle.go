package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/crosspool/crosspool/messages"
)

func settleCommand() *cobra.Command {
	var yes bool
	cmd := &cobra.Command{
		Use:   "settle POOL",
		Short: "Refund every owner and close a pool for good",
		Long: `Refund every owner in proportion and close a pool for good.

Only its governor may. It cannot be undone, so it asks first; without a terminal
it needs --yes. Free balances can still be transferred, redeemed or carried out.`,
		Example: `  crosspool settle v2x --account authority --dry-run
  crosspool settle v2x --account authority --yes`,
		Args: cobra.ExactArgs(1),
	}
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask")
	return clientCommand(cmd, changes, func(s *session, args []string) error {
		o := order{op: messages.Operation{Op: messages.OpSettle}}
		if err := o.read(s, args[0], nil); err != nil {
			return err
		}
		if !yes && !s.dryRun {
			if err := confirmSettle(s, o.pool); err != nil {
				return err
			}
		}
		return o.execute(s)
	})
}

func confirmSettle(s *session, pool string) error {
	if !onTerminal(s.cmd.InOrStdin()) {
		return usagef("settling cannot be undone, so without a terminal it needs --yes").
			try("crosspool settle " + pool + " --account " + s.account + " --yes")
	}
	fmt.Fprintf(s.cmd.ErrOrStderr(), "This refunds every owner of %s and closes it for good.\nType the pool's name to go on: ", pool)
	typed := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(s.cmd.InOrStdin()).ReadString('\n') // the end of input is a no
		typed <- line
	}()
	select {
	case line := <-typed:
		if strings.EqualFold(strings.TrimSpace(line), pool) {
			return nil
		}
	case <-s.cmd.Context().Done():
	}
	return errors.New("not confirmed; nothing was sent")
}

func onTerminal(in io.Reader) bool {
	file, ok := in.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
