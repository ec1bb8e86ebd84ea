package client

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
)

// feed is what every kind of feed is built on: subscriptions that last until it,
// the client or the connection is closed.
type feed struct {
	subs []*nats.Subscription
	// open ends when the feed is closed, for any of those reasons.
	open context.Context
	end  context.CancelFunc
}

// follow subscribes to the subjects, and returns once the server has accepted them.
// With a nil handler the messages wait in subs.
func (c *Client) follow(handler nats.MsgHandler, subjects ...string) (*feed, error) {
	f := new(feed)
	f.open, f.end = context.WithCancel(c.inbox.open)
	for _, subject := range subjects {
		sub, err := subscribe(c.nc, subject, handler)
		if err != nil {
			f.close()
			return nil, err
		}
		f.subs = append(f.subs, sub)
	}
	context.AfterFunc(f.open, f.close)
	return f, nil
}

// next waits for a message of a feed that has one subject and no handler.
func (f *feed) next(ctx context.Context) (*nats.Msg, error) {
	msg, err := f.subs[0].NextMsgWithContext(ctx)
	if errors.Is(err, nats.ErrBadSubscription) || errors.Is(err, nats.ErrConnectionClosed) {
		return nil, ErrClosed
	}
	return msg, err
}

// close may be called again, and from any goroutine.
func (f *feed) close() {
	f.end()
	for _, sub := range f.subs {
		_ = sub.Unsubscribe() // fails only if it is gone already
	}
}
