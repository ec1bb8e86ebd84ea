package amm

import (
	"errors"
	"fmt"
)

// The kinds of [Error]. Match them with [errors.Is].
var (
	// ErrInvalid means that an argument or the pool is malformed.
	ErrInvalid = errors.New("invalid")
	// ErrInsufficientReserve means that the pool is empty, or that the
	// operation would leave a reserve or the supply at or below zero.
	ErrInsufficientReserve = errors.New("insufficient reserve")
	// ErrTooSmall means that the caller would receive nothing.
	ErrTooSmall = errors.New("too small")
	// ErrTooLarge means that a reserve or the supply would reach 10^18.
	ErrTooLarge = errors.New("too large")
)

// Error says why an operation was refused. It is returned as *Error.
type Error struct {
	// Kind is ErrInvalid, ErrInsufficientReserve, ErrTooSmall or ErrTooLarge.
	Kind error
	// Token is the index of the token at fault, or -1 for the shares or none.
	Token int
	// Detail gives the numbers, such as "would take 12 of a reserve of 10".
	Detail string
}

// none is the Token of an error about the shares or about no one token.
const none = -1

// Error returns the detail, after the token's index if there is one.
func (e *Error) Error() string {
	if e.Token < 0 {
		return e.Detail
	}
	return fmt.Sprintf("token %d: %s", e.Token, e.Detail)
}

// Unwrap returns the kind.
func (e *Error) Unwrap() error { return e.Kind }

func refuse(kind error, token int, format string, args ...any) error {
	return &Error{Kind: kind, Token: token, Detail: fmt.Sprintf(format, args...)}
}

func invalid(token int, format string, args ...any) error {
	return refuse(ErrInvalid, token, format, args...)
}
