// Package service is the edge that pool nodes and coordinators share: bounded
// subscriptions, the check of reply subjects, answers, and discovery.
//
// It speaks the discovery protocol of nats.go's micro package but does not run
// micro's handlers. Those answer on any reply subject, which the server never
// checks against the sender's permissions, so a client could have them write
// into a journal. Here every answer passes one check.
package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/values/fair"
	"github.com/crosspool/crosspool/messages"
)

// Endpoint is one subject that a service answers.
type Endpoint struct {
	Name    string
	Subject string
	// Queue is the queue group, if any.
	Queue    string
	Audience Audience
	// Handle is called for one request at a time. Senders take turns, and each
	// one's requests come in order of arrival.
	Handle func(Request)

	requests, busy atomic.Int64
}

// Audience says who sends to an endpoint, and so where answers may go.
type Audience int

const (
	// Public requests read public facts, and may be answered in any inbox.
	Public Audience = iota
	// Personal requests end in the name of an account.
	Personal
	// Peers are the market's own services.
	Peers
)

// Request is a request whose reply subject has been checked.
type Request struct {
	Body []byte
	// Account is set for a Personal endpoint.
	Account string
	// Sender is whose share of a queue the request takes: its account, or else the
	// inbox that it names. Peers are one sender, so that their order is kept.
	Sender string
	// To is where the answer goes. It is empty only for Peers.
	To string
	// Flooded is set when so much of its sender's waits behind it that it should be
	// refused unread, which is quick enough to keep up.
	Flooded bool

	subject string
}

// What passes a sender's limit is dropped without a word, so its requests are
// refused well before that.
const (
	floodMessages = 8 << 10
	floodBytes    = 4 << 20
	limitMessages = 8 * floodMessages
	limitBytes    = 4 * floodBytes
	// maxReplyBytes keeps our own answer's line under the server's limit, which
	// it enforces by closing the connection.
	maxReplyBytes = 512
	drainTime     = 2 * time.Second
	flushTime     = 2 * time.Second
)

// Group is a set of subscriptions that start and end together.
type Group struct {
	subscriptions []*nats.Subscription
	open          sync.WaitGroup
}

// Listen subscribes to the endpoints. private reports whether the market has
// accounts.
func Listen(out *Responder, private func() bool, endpoints ...*Endpoint) (*Group, error) {
	g := new(Group)
	for _, e := range endpoints {
		sub, err := out.Conn.QueueSubscribe(e.Subject, e.Queue, e.receiver(out, private))
		if err == nil {
			g.open.Add(1)
			sub.SetClosedHandler(func(string) { g.open.Done() })
			g.subscriptions = append(g.subscriptions, sub)
			err = sub.SetPendingLimits(limitMessages, limitBytes)
		}
		if err != nil {
			g.Close()
			return nil, fmt.Errorf("subscribe to %s: %w", e.Subject, err)
		}
	}
	if err := refusedSubscription(out.Conn, endpoints); err != nil {
		g.Close()
		return nil, err
	}
	return g, nil
}

// receiver returns a subscription's handler. Before each request that it serves, it
// moves all that have arrived into a line, so that their senders take turns. Doing
// both on the subscription's goroutine spares every request a hand-off.
func (e *Endpoint) receiver(out *Responder, private func() bool) nats.MsgHandler {
	line := newLine[Request](fair.Load{Items: floodMessages, Bytes: floodBytes}, fair.Load{Items: 2 * limitMessages, Bytes: 2 * limitBytes})
	toMove := 0
	return func(msg *nats.Msg) {
		e.requests.Add(1)
		switch request, ok := e.admit(out, msg, private); {
		case ok && e.Audience == Peers && peer.IsBundle(request.To):
			for _, r := range unbundle(request) {
				line.offer(r.Sender, r, len(r.Body))
			}
		case ok:
			line.offer(request.Sender, request, len(request.Body))
		}
		for toMove = max(toMove-1, 0); toMove == 0; {
			took, served := line.serveNext(e.handle)
			e.busy.Add(int64(took))
			pending, _, closed := msg.Sub.Pending()
			if !served || closed != nil {
				return
			}
			toMove = pending - 1 // which counts msg
		}
	}
}

func (e *Endpoint) handle(r Request, flooded bool) {
	r.Flooded = flooded
	e.Handle(r)
}

// refusedSubscription asks for what a server says only in passing. A service that
// lacks a subscription would otherwise look ready, and never answer on it.
func refusedSubscription(nc *nats.Conn, endpoints []*Endpoint) error {
	if nc.IsConnected() {
		_ = nc.FlushTimeout(flushTime) // A server that is silent has refused nothing.
	}
	last := nc.LastError()
	if errors.Is(last, nats.ErrMaxSubscriptionsExceeded) {
		return fmt.Errorf("the NATS server refused a subscription; raise max_subscriptions on the server or account: %w", last)
	}
	denied := func(e *Endpoint) bool {
		return strings.Contains(last.Error(), "Subscription to "+strconv.Quote(e.Subject))
	}
	if errors.Is(last, nats.ErrPermissionViolation) && slices.ContainsFunc(endpoints, denied) {
		return fmt.Errorf("this NATS user may not serve a market: %w", last)
	}
	return nil
}

// admit drops a request whose reply subject is not allowed: there is nowhere
// safe to say so, and it must not be executed.
func (e *Endpoint) admit(out *Responder, msg *nats.Msg, private func() bool) (Request, bool) {
	r := Request{Body: msg.Data, To: msg.Reply, subject: msg.Subject}
	switch e.Audience {
	case Public:
		r.Sender, _, _ = strings.Cut(strings.TrimPrefix(r.To, "_INBOX."), ".")
		return r, isUnder(r.To, "_INBOX")
	case Peers:
		return r, r.To == "" || isUnder(r.To, peer.InboxPrefix) || isUnder(r.To, "_INBOX")
	}
	r.Account = msg.Subject[strings.LastIndexByte(msg.Subject, '.')+1:]
	r.Sender = r.Account
	if r.To != "" && (!isUnder(r.To, "_INBOX") || private() && !isUnder(r.To[len("_INBOX."):], r.Account)) {
		return r, false
	}
	// The server checked the subject as it is, so its case is not ours to fold.
	if name, err := messages.Name(r.Account); err != nil || name != r.Account {
		if r.To != "" {
			out.Refuse(r.To, IDOf(r.Body), messages.ErrBadRequest.Errorf("account: %.80q in the subject is not 1 to 64 lower-case letters, digits, _ or -", r.Account))
		}
		return r, false
	}
	if r.To == "" {
		r.To = messages.ReceiptSubject(r.Account)
	}
	return r, true
}

// isUnder reports whether a subject is a literal one below the prefix.
func isUnder(subject, prefix string) bool {
	rest, ok := strings.CutPrefix(subject, prefix)
	return ok && len(subject) <= maxReplyBytes && strings.HasPrefix(rest, ".") && !strings.HasSuffix(rest, ".") &&
		!strings.Contains(rest, "..") && !strings.ContainsAny(rest, "*> \t\r\n")
}

// Drain stops new requests and waits, for a short while at most, until those
// that have arrived have been handled.
func (g *Group) Drain(ctx context.Context) {
	for _, sub := range g.subscriptions {
		_ = sub.Drain() // fails only if it has already ended
	}
	ctx, cancel := context.WithTimeout(ctx, drainTime)
	defer cancel()
	go func() {
		g.open.Wait()
		cancel()
	}()
	<-ctx.Done()
	g.Close()
}

// Close ends the subscriptions, and drops what has not been handled.
func (g *Group) Close() {
	for _, sub := range g.subscriptions {
		_ = sub.Unsubscribe() // fails only if it has already ended
	}
}
