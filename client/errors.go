package client

import (
	"errors"
	"fmt"

	"github.com/crosspool/crosspool/messages"
)

var (
	// ErrOutcomeUnknown matches an [*OutcomeUnknownError].
	ErrOutcomeUnknown = errors.New("outcome unknown")
	// ErrClosed matches the error of a call or a feed that ended because it, the
	// client or the connection was closed.
	ErrClosed = errors.New("client closed")
)

// OutcomeUnknownError says that a request may or may not have been executed. It
// never holds a [*messages.Error]. It matches [ErrOutcomeUnknown], its Code, and
// the context's error if that ended the call.
type OutcomeUnknownError struct {
	// ID is the id of the operation or workflow.
	ID string
	// Code is messages.ErrPending if sending the id again will tell the outcome,
	// and messages.ErrIDTooOld if only the account's history can.
	Code messages.Code
	// Reason says what was last heard.
	Reason string

	cause error
}

// Error returns the id and the reason.
func (e *OutcomeUnknownError) Error() string {
	return fmt.Sprintf("outcome unknown for id %q: %s", e.ID, e.Reason)
}

// Is reports whether target is [ErrOutcomeUnknown] or the error's Code.
func (e *OutcomeUnknownError) Is(target error) bool {
	return target == ErrOutcomeUnknown || target == e.Code
}

// Unwrap returns what ended the call, if it was not an answer.
func (e *OutcomeUnknownError) Unwrap() error { return e.cause }

// cutShort is a refusal that also matches what ended the call.
type cutShort struct {
	refusal *messages.Error
	cause   error
}

func (e cutShort) Error() string   { return e.refusal.Error() }
func (e cutShort) Unwrap() []error { return []error{e.refusal, e.cause} }
