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

// SendPeer sends a message to another service, which will ask again if it is lost.
// It does without PublishRequest, which refuses a request that wants no reply.
func (r *Responder) SendPeer(to peer.Address, body []byte) {
	_ = r.Conn.PublishMsg(&nats.Msg{Subject: to.Subject, Reply: to.Reply, Data: body})
}

// unbundle returns the requests in a peer's bundle, each with its own address.
func unbundle(bundle Request) (requests []Request) {
	parcels, _ := peer.DecodeBundle(bundle.Body) // One that cannot be read has no names to answer to.
	for _, p := range parcels {
		if r := (Request{Body: p.Body, To: p.ReplyTo(bundle.To)}); r.To == "" || isUnder(r.To, bundle.To) {
			requests = append(requests, r)
		}
	}
	return requests
}
