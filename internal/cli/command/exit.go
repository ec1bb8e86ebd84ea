package command

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
)

// The exit codes.
const (
	ExitDone    = 0
	ExitFailed  = 1 // refused, or failed
	ExitUsage   = 2
	ExitUnknown = 3 // the request may or may not have been executed
)

// ExitError is an error with an exit code, and a line of advice to follow it.
// Any other error exits with ExitFailed.
type ExitError struct {
	Code   int
	Err    error
	Advice string
}

func (e *ExitError) Error() string { return e.Err.Error() }
func (e *ExitError) Unwrap() error { return e.Err }

// Usagef returns a mistake in the command line. Unless try gives a corrected
// command, the command's first example is offered.
func Usagef(format string, args ...any) *ExitError {
	return &ExitError{Code: ExitUsage, Err: fmt.Errorf(format, args...)}
}

// Try offers a corrected command.
func (e *ExitError) Try(command string) *ExitError {
	e.Advice = "try: " + command
	return e
}

// Report prints an error as one line, with its advice, and returns the exit code.
func Report(stderr io.Writer, cmd *cobra.Command, err error) int {
	if err == nil {
		return ExitDone
	}
	fmt.Fprintln(stderr, "crosspool:", Printable(strings.ReplaceAll(err.Error(), "\n", "; ")))
	exit, ok := errors.AsType[*ExitError](err)
	if !ok {
		return ExitFailed
	}
	if exit.Code == ExitUsage && exit.Advice == "" {
		exit = exit.Try(firstExample(cmd))
	}
	if exit.Advice != "" {
		fmt.Fprintln(stderr, Printable(exit.Advice))
	}
	return exit.Code
}

func firstExample(cmd *cobra.Command) string {
	for line := range strings.Lines(cmd.Example) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "crosspool ") && cmd.HasParent() {
			return line
		}
	}
	return cmd.CommandPath() + " --help"
}

// ParseError words an error from parsing flags or counting arguments.
func ParseError(cmd *cobra.Command, err error) error {
	if _, worded := errors.AsType[*ExitError](err); worded {
		return err
	}
	text := err.Error()
	switch {
	case strings.HasPrefix(text, "unknown shorthand flag"):
		text, _, _ = strings.Cut(text, " in -") // the rest may be a password
	case strings.Contains(text, " arg(s)"), strings.HasPrefix(text, "unknown command"):
		_, takes, _ := strings.Cut(cmd.Use, " ")
		text = fmt.Sprintf("%s takes %s", cmd.Name(), cmp.Or(takes, "no arguments"))
	}
	return Usagef("%s", text)
}

// Printable escapes what a terminal would obey, or not show, in someone's text.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(fmt.Sprintf("%+q", r), "'"))
		}
	}
	return out.String()
}
