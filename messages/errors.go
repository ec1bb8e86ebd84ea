package messages

import "fmt"

// Error is a refusal. It matches its code with errors.Is:
//
//	errors.Is(err, messages.ErrLimitExceeded)
type Error struct {
	Code    Code   `json:"code" cbor:"1,keyasint"`
	Message string `json:"message" cbor:"2,keyasint"`
	// Pool names the pool that refused a workflow, or that it waited for.
	Pool string `json:"pool,omitzero" cbor:"3,keyasint,omitzero"`
	// Largest is the largest operation of the same form that funds, reserves
	// and floors would have allowed. It carries no limit.
	Largest *Operation `json:"largest,omitzero" cbor:"4,keyasint,omitzero"`
}

// Error returns the code and the message.
func (e *Error) Error() string { return string(e.Code) + ": " + e.Message }

// Unwrap returns the code.
func (e *Error) Unwrap() error { return e.Code }

// Code says why a request was refused. Codes are stable; messages are not.
type Code string

// The error codes.
const (
	// ErrBadRequest means the request makes no sense; the message names the field.
	ErrBadRequest Code = "bad_request"
	// ErrUnknownToken means the pool does not list the token.
	ErrUnknownToken Code = "unknown_token"
	// ErrUnknownPool means the market has no such pool.
	ErrUnknownPool Code = "unknown_pool"
	// ErrNoRoute means no chain of pools can do what was asked.
	ErrNoRoute Code = "no_route"
	// ErrNotPermitted means the account is not the issuer, or not the governor.
	ErrNotPermitted Code = "not_permitted"
	// ErrInsufficientFunds means the account lacks the tokens or the shares.
	ErrInsufficientFunds Code = "insufficient_funds"
	// ErrInsufficientReserve means a whole reserve, or the whole supply, would go.
	ErrInsufficientReserve Code = "insufficient_reserve"
	// ErrTooSmall means the caller would get nothing.
	ErrTooSmall Code = "too_small"
	// ErrTooLarge means a reserve, a balance or the supply would reach 10^18, or
	// that the list of pools must be asked for in pages.
	ErrTooLarge Code = "too_large"
	// ErrLimitExceeded means the result is past the caller's limit.
	ErrLimitExceeded Code = "limit_exceeded"
	// ErrExpired means the caller's deadline has passed, or a slot has started.
	ErrExpired Code = "expired"
	// ErrIDConflict means the id was used before, with other content.
	ErrIDConflict Code = "id_conflict"
	// ErrLocked means one of the pool's locks forbids it.
	ErrLocked Code = "locked"
	// ErrPaused means the governor has stopped trading.
	ErrPaused Code = "paused"
	// ErrClosed means the pool was settled or emptied.
	ErrClosed Code = "closed"
	// ErrSoldOut means a calendar has too little capacity left.
	ErrSoldOut Code = "sold_out"
	// ErrOverloaded means a queue was full. This request was not executed, and
	// the same id may be sent again.
	ErrOverloaded Code = "overloaded"
	// ErrUnavailable means a pool or its journal is out of reach. This request
	// was not executed, and the same id may be sent again.
	ErrUnavailable Code = "unavailable"
	// ErrAborted means a workflow ran out of time on the pool named. Nothing
	// happened, and a new try needs a new id.
	ErrAborted Code = "aborted"
	// ErrPending means the outcome is not known yet. Send the same id again.
	ErrPending Code = "pending"
	// ErrIDTooOld means the id is older than those the pool remembers. It was
	// not executed now, but may have been before; the account's history tells.
	ErrIDTooOld Code = "id_too_old"
)

// Error returns the code, so that a code can be the target of errors.Is.
func (c Code) Error() string { return string(c) }

// Errorf returns a refusal with this code.
func (c Code) Errorf(format string, args ...any) *Error {
	return &Error{Code: c, Message: fmt.Sprintf(format, args...)}
}

func badRequest(format string, args ...any) *Error { return ErrBadRequest.Errorf(format, args...) }

// asError keeps a nil refusal from becoming an error that is not nil.
func asError(e *Error) error {
	if e == nil {
		return nil
	}
	return e
}

// under puts the name of an enclosing field before that in the message.
func (e *Error) under(field string, index int) *Error {
	return e.Code.Errorf("%s[%d].%s", field, index, e.Message)
}

// Refusal is the answer to a request that changed nothing, or whose outcome is
// still pending.
type Refusal struct {
	OK    bool   `json:"ok"`
	ID    string `json:"id,omitzero"`
	Error *Error `json:"error"`
}
