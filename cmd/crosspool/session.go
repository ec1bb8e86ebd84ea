package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// session is one run of a client command: its common flags and its client.
type session struct {
	cmd  *cobra.Command
	conn *connection

	json, dryRun bool
	account      string
	slippage     amm.Ratio
	// id is that of the request; idGiven is set if an earlier run may have used it.
	id      string
	idGiven bool

	out     *checkedWriter
	client  *client.Client
	cleanup []func()
}

// effect says which of the common flags mean something to a command. It accepts
// the others too, so that a script can pass one set to all.
type effect int

const (
	reads   effect = iota
	changes        // --id and --dry-run
	trades         // and --slippage
)

// clientCommand gives a command the common flags, after its own, and its body.
func clientCommand(cmd *cobra.Command, does effect, body func(s *session, args []string) error) *cobra.Command {
	s := &session{cmd: cmd, slippage: messages.DefaultSlippage()}
	flags := cmd.Flags()
	flags.StringVar(&s.account, "account", "", "`ACCOUNT` to act for ($CROSSPOOL_ACCOUNT, else fleet)")
	flags.BoolVar(&s.json, "json", false, "print the market's answer as JSON, with every decimal place")
	flags.BoolVar(&s.dryRun, "dry-run", false, "show what would happen, and stop")
	flags.Var((*slippageFlag)(&s.slippage), "slippage", "how much worse than a fresh quote the result may be, as a `RATIO`")
	flags.StringVar(&s.id, "id", "", "the request's `ID`: a repeat gets the first answer (default a fresh one)")
	flags.Lookup("dry-run").Hidden = does == reads
	flags.Lookup("id").Hidden = does == reads
	flags.Lookup("slippage").Hidden = does != trades
	s.conn = addConnectionFlags(cmd)
	cmd.ValidArgsFunction = s.complete
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		defer s.close()
		if err := s.begin(does); err != nil {
			return err
		}
		return s.finish(body(s, args))
	}
	return cmd
}

func (s *session) begin(does effect) (err error) {
	s.out = &checkedWriter{w: s.cmd.OutOrStdout()}
	// An unset shell variable must not turn into another account, or a fresh id.
	for _, name := range []string{"account", "id"} {
		if flag := s.cmd.Flags().Lookup(name); flag.Changed && flag.Value.String() == "" {
			return usagef("--%s is empty", name)
		}
	}
	if s.account, err = messages.Name(cmp.Or(s.account, os.Getenv("CROSSPOOL_ACCOUNT"), "fleet")); err != nil {
		return usagef("account: %v", err)
	}
	if does != reads && !s.dryRun {
		s.idGiven = s.id != ""
		s.id = cmp.Or(s.id, client.NewID())
	}
	return nil
}

// dial connects, once. A command calls it after it has checked its arguments.
func (s *session) dial() error {
	if s.client != nil {
		return nil
	}
	nc, err := s.conn.connect()
	if err != nil {
		return err
	}
	s.cleanup = append(s.cleanup, nc.Close)
	if s.client, err = client.New(nc, s.account); errors.Is(err, messages.ErrNotPermitted) {
		return &exitError{exitFailed, err, "this ran as " + s.account + "; name the key's account with --account"}
	}
	return err
}

// step returns the context for one request.
func (s *session) step() context.Context {
	ctx, cancel := context.WithTimeout(s.cmd.Context(), s.conn.timeout)
	s.cleanup = append(s.cleanup, cancel)
	return ctx
}

func (s *session) close() {
	for _, release := range s.cleanup {
		release()
	}
}

// show prints an answer as JSON, or has human print it.
func show[Answer any](s *session, answer *Answer, human func(io.Writer)) {
	if s.json {
		fmt.Fprintf(s.out, "%s\n", codec.JSON(answer))
	} else {
		human(s.out)
	}
}

// notef tells the user something that is no part of the result.
func (s *session) notef(format string, args ...any) {
	fmt.Fprintln(s.cmd.ErrOrStderr(), printable(fmt.Sprintf(format, args...)))
}

// finish gives a command's error its JSON form, its exit code and its advice.
func (s *session) finish(err error) error {
	if err == nil {
		return s.outputError()
	}
	refusal, _ := errors.AsType[*messages.Error](err)
	unknown, _ := errors.AsType[*client.OutcomeUnknownError](err)
	switch {
	case unknown != nil:
		refusal = unknown.Code.Errorf("%s", unknown.Reason)
	case errors.Is(err, errUnreachable):
		refusal = messages.ErrUnavailable.Errorf("%v", err)
	case refusal == nil:
		return err
	}
	show(s, &messages.Refusal{ID: s.id, Error: refusal}, func(io.Writer) {})
	again := "to learn the outcome, run the same command with --id " + shellWord(s.id)
	switch {
	case refusal.Code == messages.ErrIDTooOld:
		return &exitError{exitUnknown, err, "it was not executed now; look for the id in `crosspool history POOL --all`"}
	case unknown != nil:
		return &exitError{exitUnknown, err, again}
	case s.idGiven && (refusal.Code == messages.ErrUnavailable || refusal.Code == messages.ErrOverloaded):
		return &exitError{exitUnknown, err, "this run executed nothing, but an earlier one may have; " + again}
	}
	return err
}

// outputError does not let a full disk make an executed request look failed.
func (s *session) outputError() error {
	switch {
	case s.out.err == nil:
		return nil
	case s.id != "" && !s.dryRun:
		return &exitError{exitUnknown, s.out.err, "to see the answer, run the same command with --id " + shellWord(s.id)}
	}
	return s.out.err
}

var plainWord = regexp.MustCompile(`^[\w.:/=+-]+$`)

func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// checkedWriter remembers the first failure, so that printing need not check each.
type checkedWriter struct {
	w   io.Writer
	err error
}

func (c *checkedWriter) Write(p []byte) (n int, err error) {
	if c.err == nil {
		n, c.err = c.w.Write(p)
	}
	return n, c.err
}
