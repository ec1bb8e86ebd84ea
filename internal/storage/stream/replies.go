package stream

import (
	"context"
	"iter"
	"time"

	"github.com/nats-io/nats.go"
)

// replies sends a request that has up to most answers, and yields them until none
// comes within the patience. It does without SubscribeSync, which takes half a
// megabyte for each call.
func replies(ctx context.Context, nc *nats.Conn, request *nats.Msg, most uint64, patience time.Duration) iter.Seq[*nats.Msg] {
	return func(yield func(*nats.Msg) bool) {
		arrived := make(chan *nats.Msg, most)
		request.Reply = nc.NewInbox()
		sub, err := nc.ChanSubscribe(request.Reply, arrived)
		if err != nil {
			return
		}
		defer sub.Unsubscribe() //nolint:errcheck // It fails only on a closed connection.
		if nc.PublishMsg(request) != nil {
			return
		}
		for ctx.Err() == nil {
			reply := next(ctx, arrived, patience)
			if reply == nil || reply.Header.Get("Status") == noResponders || !yield(reply) {
				return
			}
		}
	}
}

const noResponders = "503"

// next sets a timer only when it has to wait.
func next(ctx context.Context, arrived <-chan *nats.Msg, patience time.Duration) *nats.Msg {
	if len(arrived) > 0 {
		return <-arrived
	}
	select {
	case reply := <-arrived:
		return reply
	case <-time.After(patience):
	case <-ctx.Done():
	}
	return nil
}
