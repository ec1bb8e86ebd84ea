package main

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
	exitDone    = 0
	exitFailed  = 1 // refused, or failed
	exitUsage   = 2
	exitUnknown = 3 // the request may or may not have been executed
)

// exitError is an error with an exit code, and a line of advice to follow it.
// Any other error exits with exitFailed.
type exitError struct {
	code   int
	err    error
	advice string
}

func (e *exitError) Error() string { return e.err.Error() }
func (e *exitError) Unwrap() error { return e.err }

// usagef returns a mistake in the command line. Unless try gives a corrected
// command, the command's first example is offered.
func usagef(format string, args ...any) *exitError {
	return &exitError{code: exitUsage, err: fmt.Errorf(format, args...)}
}

func (e *exitError) try(command string) *exitError {
	e.advice = "try: " + command
	return e
}

// report prints an error as one line, with its advice, and returns the exit code.
func report(stderr io.Writer, cmd *cobra.Command, err error) int {
	if err == nil {
		return exitDone
	}
	fmt.Fprintln(stderr, "crosspool:", printable(strings.ReplaceAll(err.Error(), "\n", "; ")))
	exit, ok := errors.AsType[*exitError](err)
	if !ok {
		return exitFailed
	}
	if exit.code == exitUsage && exit.advice == "" {
		exit = exit.try(firstExample(cmd))
	}
	if exit.advice != "" {
		fmt.Fprintln(stderr, printable(exit.advice))
	}
	return exit.code
}

func firstExample(cmd *cobra.Command) string {
	for line := range strings.Lines(cmd.Example) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "crosspool ") && cmd.HasParent() {
			return line
		}
	}
	return cmd.CommandPath() + " --help"
}

// parseError words an error from parsing flags or counting arguments.
func parseError(cmd *cobra.Command, err error) error {
	if _, worded := errors.AsType[*exitError](err); worded {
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
	return usagef("%s", text)
}

// printable escapes what a terminal would obey, or not show, in someone's text.
func printable(text string) string {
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
