package subjects

import (
	"context"

	"github.com/crosspool/crosspool/messages"
)

// Relay lets a gateway use a client for any subject, and pass on the JSON as it is.
type Relay interface {
	// Request sends a request, again if need be like every call, and returns its
	// answer. The body is nil for a subject that takes none.
	Request(ctx context.Context, subject Subject, pool string, body messages.Request) (answer []byte, err error)
	// Follow reads a feed: that of one pool, or of all if the name is empty. It calls
	// started once it is subscribed, and then each with every message. It returns the
	// first error, which may say that each has fallen too far behind.
	Follow(ctx context.Context, subject Subject, pool string, started func(), each func(message []byte) error) error
}

// RelayOf returns the Relay of a *client.Client. That package sets it rather than export
// the methods, since what it exports can never change.
var RelayOf func(client interface{ AccountName() string }) Relay
