package service

import (
	"context"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
)

// Ask returns a pool's reply to another service, or nil if there is none.
func Ask(ctx context.Context, nc *nats.Conn, pool string, request *peer.Request) *peer.Reply {
	msg, err := nc.RequestWithContext(ctx, peer.Subject(pool), codec.Encode(request))
	if err != nil {
		return nil
	}
	reply, err := peer.DecodeReply(msg.Data)
	if err != nil {
		return nil
	}
	return reply
}

// AskAll is [Ask] for many pools at once. The replies are in their order.
func AskAll(ctx context.Context, nc *nats.Conn, pools []string, request *peer.Request, patience time.Duration) []*peer.Reply {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	replies := make([]*peer.Reply, len(pools))
	var asking sync.WaitGroup
	for i, pool := range pools {
		asking.Go(func() { replies[i] = Ask(ctx, nc, pool, request) })
	}
	asking.Wait()
	return replies
}
