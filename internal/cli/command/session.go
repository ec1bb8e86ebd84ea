// Package command holds what the commands share: arguments, the connection, exit
// codes, tables, and the course of a client command and of a daemon.
package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// Session is one run of a client command: its common flags and its client.
type Session struct {
	Cmd  *cobra.Command
	conn *Connection

	JSON, DryRun, Yes bool
	Account           string
	Slippage          amm.Ratio
	// MaxImpact is nil unless it is given.
	MaxImpact *amm.Ratio
	// ID is that of the request; idGiven is set if an earlier run may have used it.
	ID      string
	IDGiven bool
	// all has the tokens whose amount was given as all, in order.
	all []string

	Out     *CheckedWriter
	Client  *client.Client
	cleanup []func()
	// calendars are those that have been looked up, by name.
	calendars map[string]*Calendar
}

// effect says which of the common flags mean something to a command. It accepts
// the others too, so that a script can pass one set to all.
type effect int

// The effects that a command can have.
const (
	Reads   effect = iota
	Changes        // --id and --dry-run
	Trades         // and --slippage, --max-impact and --yes
)

// ForClient gives a command the common flags, after its own, and its body.
func ForClient(cmd *cobra.Command, does effect, body func(s *Session, args []string) error) *cobra.Command {
	s := &Session{Cmd: cmd, Slippage: messages.DefaultSlippage(), calendars: map[string]*Calendar{}}
	flags := cmd.Flags()
	s.addAccountFlag()
	flags.BoolVar(&s.JSON, "json", false, "print the market's answer as JSON, with every decimal place")
	flags.BoolVar(&s.DryRun, "dry-run", false, "show what would happen, and stop")
	flags.Var(&ratioFlag{ratio: &s.Slippage, into: new(*amm.Ratio)}, "slippage", "how much worse than a fresh quote the result may be, as a `RATIO`")
	flags.Var(&ratioFlag{ratio: new(amm.Ratio), into: &s.MaxImpact, whole: true}, "max-impact", "limit: a price impact of at most this `RATIO`")
	if flags.Lookup("yes") == nil {
		flags.BoolVar(&s.Yes, "yes", false, "do not ask before a price impact of 5% or more")
		flags.Lookup("yes").Hidden = does != Trades
	}
	flags.StringVar(&s.ID, "id", "", "the request's `ID`: a repeat gets the first answer (default a fresh one)")
	flags.Lookup("dry-run").Hidden = does == Reads
	flags.Lookup("id").Hidden = does == Reads
	flags.Lookup("slippage").Hidden = does != Trades
	flags.Lookup("max-impact").Hidden = does != Trades
	s.conn = AddConnectionFlags(cmd)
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

func (s *Session) begin(does effect) error {
	s.Out = &CheckedWriter{W: s.Cmd.OutOrStdout()}
	if err := s.readAccount(); err != nil {
		return err
	}
	// An unset shell variable must not turn into a fresh id.
	if s.Cmd.Flags().Changed("id") && s.ID == "" {
		return Usagef("--id is empty")
	}
	for _, name := range []string{"slippage", "max-impact"} {
		if flag, ok := s.Cmd.Flags().Lookup(name).Value.(*ratioFlag); ok && does == Trades && flag.mayMeanPercent() {
			s.Notef("warning: --%s %s means %s; for %[2]s percent write %[2]s%%", name, flag.text, flag)
		}
	}
	if does != Reads && !s.DryRun {
		s.IDGiven = s.ID != ""
		s.ID = cmp.Or(s.ID, client.NewID())
	}
	return nil
}

// Dial connects, once. A command calls it after it has checked its arguments.
func (s *Session) Dial() error {
	if s.Client != nil {
		return nil
	}
	nc, err := s.conn.Connect()
	if err != nil {
		return err
	}
	s.cleanup = append(s.cleanup, nc.Close)
	if s.Client, err = client.New(nc, s.Account); errors.Is(err, messages.ErrNotPermitted) {
		return &ExitError{ExitFailed, err, "this ran as " + s.Account + "; name the key's account with --account"}
	}
	return err
}

// Step returns the context for one request.
func (s *Session) Step() context.Context {
	ctx, cancel := s.Request()
	s.cleanup = append(s.cleanup, cancel)
	return ctx
}

// Request is Step for a command that may send requests without end, and so must
// release each one's context itself.
func (s *Session) Request() (context.Context, context.CancelFunc) {
	return context.WithTimeout(s.Cmd.Context(), s.conn.Timeout)
}

func (s *Session) close() {
	for _, release := range s.cleanup {
		release()
	}
}

// Show prints an answer as JSON, or has human print it.
func Show[Answer any](s *Session, answer *Answer, human func(io.Writer)) {
	if s.JSON {
		fmt.Fprintf(s.Out, "%s\n", codec.JSON(answer))
	} else {
		human(s.Out)
	}
}

// Notef tells the user something that is no part of the result.
func (s *Session) Notef(format string, args ...any) {
	fmt.Fprintln(s.Cmd.ErrOrStderr(), Printable(fmt.Sprintf(format, args...)))
}

// finish gives a command's error its JSON form, its exit code and its advice.
func (s *Session) finish(err error) error {
	if err == nil {
		return s.outputError()
	}
	if exit, ok := errors.AsType[*ExitError](err); ok && exit.Code == ExitUsage {
		return err // reported as any command's mistake in usage is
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
	Show(s, &messages.Refusal{ID: s.ID, Error: refusal}, func(io.Writer) {})
	again := "to learn the outcome, run the same command with --id " + ShellWord(s.ID)
	switch {
	case refusal.Code == messages.ErrIDTooOld:
		return &ExitError{ExitUnknown, err, "it was not executed now; look for the id in `crosspool history POOL --all`"}
	case unknown != nil:
		return &ExitError{ExitUnknown, err, again}
	case s.IDGiven && (refusal.Code == messages.ErrUnavailable || refusal.Code == messages.ErrOverloaded):
		return &ExitError{ExitUnknown, err, "this run executed nothing, but an earlier one may have; " + again}
	}
	return err
}

// outputError does not let a full disk make an executed request look failed.
func (s *Session) outputError() error {
	switch {
	case s.Out.Err == nil:
		return nil
	case s.ID != "" && !s.DryRun:
		return &ExitError{ExitUnknown, s.Out.Err, "to see the answer, run the same command with --id " + ShellWord(s.ID)}
	}
	return s.Out.Err
}

var plainWord = regexp.MustCompile(`^[\w.:/=+-]+$`)

// ShellWord quotes a word, if it needs it, for a command that the user will paste.
func ShellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// CheckedWriter remembers the first failure, so that printing need not check each.
type CheckedWriter struct {
	W   io.Writer
	Err error
}

func (c *CheckedWriter) Write(p []byte) (n int, err error) {
	if c.Err == nil {
		n, c.Err = c.W.Write(p)
	}
	return n, c.Err
}

// PoolsNamed checks and connects, and returns the pools in the arguments. With
// none it returns all pools and calendars that answer, and those that do not.
func (s *Session) PoolsNamed(args []string) (pools, away []string, err error) {
	for _, arg := range args {
		pool, err := PoolArgument(arg)
		if err != nil {
			return nil, nil, err
		}
		if !slices.Contains(pools, pool) {
			pools = append(pools, pool)
		}
	}
	if err := s.Dial(); err != nil || len(pools) > 0 {
		return pools, nil, err
	}
	all, err := s.Client.Pools(s.Step())
	if err != nil {
		return nil, nil, err
	}
	return namesOf(slices.Concat(all.Pools, all.Calendars)), all.Silent(), nil
}

// OnTerminal reports whether a person can be asked a question.
func OnTerminal(in io.Reader) bool {
	file, ok := in.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
