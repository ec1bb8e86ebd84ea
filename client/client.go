// Package client trades on a Crosspool market and follows its prices.
//
// # Outcomes
//
// A call that changes something ends in one of three ways:
//
//   - Done: it returns a receipt.
//   - Refused: nothing changed. The error holds a [*messages.Error], and matches
//     its code, as in errors.Is(err, messages.ErrLimitExceeded).
//   - Unknown: the request may or may not have been executed. The error is an
//     [*OutcomeUnknownError] and matches [ErrOutcomeUnknown]. Send the same
//     request with the id in the error to learn which.
//
// # Resending
//
// Every operation and workflow gets an id, which the market executes once. So a
// call sends its request again, unchanged, while it gets no answer, or hears
// that the market is overloaded or out of reach. It gives up when its context
// ends, or after about 30 seconds if the context has no deadline. If no try can have
// been executed by then, it is refused as unavailable or overloaded.
//
// A program that must survive its own crash makes the id with [NewID], stores
// it, and only then sends the request.
//
// # Trying it
//
// The examples run against `crosspool serve`, at $NATS_URL or else on this machine.
// Package [github.com/crosspool/crosspool/client/clienttest] starts a market for a test.
package client

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

// Client speaks for one account. It is safe for concurrent use, and calls made
// at once share its connection without waiting for each other.
type Client struct {
	nc      *nats.Conn
	ownsNC  bool
	account string
	inbox   *inbox
	// pools holds the name of each pool that is known to exist.
	pools sync.Map
	// asksFrom is when public queries may next be sent in the account's name, in Unix seconds.
	asksFrom atomic.Int64
}

// Connect returns a client with a connection of its own, which reconnects for
// ever. The options, such as the account's key, have the last word. With an
// empty account the client can only read what is public.
func Connect(url, account string, options ...nats.Option) (*Client, error) {
	account, err := accountName(account)
	if err != nil {
		return nil, err
	}
	defaults := []nats.Option{
		nats.Name("crosspool client " + account),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		// In place of the default, which prints what calls return.
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}
	if account != "" {
		defaults = append(defaults, nats.CustomInboxPrefix(messages.InboxPrefix(account)))
	}
	nc, err := nats.Connect(url, append(defaults, options...)...)
	if err != nil {
		return nil, fmt.Errorf("connect: %w", err)
	}
	c, err := New(nc, account)
	if err != nil {
		nc.Close()
		return nil, err
	}
	c.ownsNC = true
	return c, nil
}

// New returns a client on a connection that stays the caller's. Answers come
// under the connection's inbox prefix if it has one, and else the account's.
//
// To hear of requests that the server denies, New wraps the connection's error
// handler, once for all the clients on it. Set your own before calling it.
func New(nc *nats.Conn, account string) (*Client, error) {
	account, err := accountName(account)
	if err != nil {
		return nil, err
	}
	replies := nc.NewInbox()
	if nc.Opts.InboxPrefix == "" && account != "" {
		replies = messages.InboxPrefix(account) + "." + replies[len(nats.InboxPrefix):]
	}
	inbox, err := openInbox(nc, replies)
	if err != nil {
		return nil, err
	}
	c := &Client{nc: nc, account: account, inbox: inbox}
	if account == "" || !strings.HasPrefix(replies, messages.InboxPrefix(account)+".") {
		c.asksFrom.Store(math.MaxInt64)
	}
	return c, nil
}

// AccountName returns the account that the client speaks for.
func (c *Client) AccountName() string { return c.account }

// Close ends the calls in flight, and the connection if [Connect] made it.
func (c *Client) Close() {
	c.inbox.close()
	if c.ownsNC {
		c.nc.Close()
	}
}

// NewID returns a fresh id. It is a UUIDv7, the one kind that a pool will never
// execute twice, however long it has forgotten it.
func NewID() string { return uuid.Must(uuid.NewV7()).String() }

func accountName(account string) (string, error) {
	if account == "" {
		return "", nil
	}
	return properName("account", account)
}

func properName(field, name string) (string, error) {
	name, err := messages.Name(name)
	if err != nil {
		return "", messages.ErrBadRequest.Errorf("%s: %v", field, err)
	}
	return name, nil
}

func (c *Client) needAccount() error {
	if c.account == "" {
		return messages.ErrBadRequest.Errorf("account: is missing; this client can only read what is public")
	}
	return nil
}

// ownPool checks a pool's name for a request that also names the account.
func (c *Client) ownPool(pool string) (string, error) {
	if err := c.needAccount(); err != nil {
		return "", err
	}
	return properName("pool", pool)
}
