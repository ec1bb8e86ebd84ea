package command

import (
	"fmt"
	"strings"
	"unicode"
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
