package sim

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/messages"
)

// This file carries what a coordinator's post and the pools send each other. A bundle
// is one message, so it is lost, repeated or late as a whole.

func (c *coordinator) request(o *workflow.Output) {
	if hold := o.Request.Hold; hold != nil {
		c.attempts[o.Ref.Run] = hold.Attempt.UUID
		c.holdsAsked[o.Ref] = hold.Attempt.UUID
	}
	show(c.world, c.name, "asks "+o.Pool, o.Request)
	c.post.Send(o)
}

func (c *coordinator) publish(to peer.Address, body []byte) {
	c.absorb(c.name, to.Subject, body)
	for _, p := range c.ledgers {
		if peer.Subject(p.name) == to.Subject {
			p.deliver(func(n *node) { n.receive(c, to.Reply, body) })
		}
	}
}

// inbox returns the way back to one of the coordinator's reply subjects, or nil for none.
func (c *coordinator) inbox(subject string) reply {
	if subject == "" {
		return nil
	}
	return func(body []byte) bool {
		return c.send(&c.actor, func() {
			c.step(func(now time.Time) { c.post.Receive(now, subject, body, c.replied) })
		})
	}
}

func (c *coordinator) replied(now time.Time, ref workflow.Ref, reply *peer.Reply) {
	c.count(reply.Held && c.attempts[ref.Run] != c.holdsAsked[ref], lateReply)
	c.machine.Replied(now, ref, reply)
}

func (n *node) receive(from *coordinator, replyTo string, body []byte) {
	take := func(replyTo string, body []byte) {
		n.peer(body, &arrival{back: from.inbox(replyTo), from: from, replyTo: replyTo})
	}
	switch {
	case !peer.IsBundle(replyTo):
		take(replyTo, body)
	case n.plain:
		n.count(true, bundleRefused)
		from.inbox(replyTo)(codec.Encode(&peer.Reply{Refusal: messages.ErrBadRequest.Errorf("not a request")}))
	default:
		parcels, err := peer.DecodeBundle(body)
		n.must(err, wellFormed, "a bundle")
		n.count(len(parcels) > 1, requestsBundled)
		for _, p := range parcels {
			take(p.ReplyTo(replyTo), p.Body)
		}
	}
}

// replyBundles gathers the replies of one batch.
type replyBundles struct {
	*node
	outbox   peer.Outbox
	arrivals []*arrival
	outputs  []ledger.Output
}

// add reports whether the output goes in a bundle.
func (b *replyBundles) add(a *arrival, o ledger.Output) bool {
	o.To = a.replyTo
	if b.plain || a.from == nil || !ledger.NewReceiptWriter(b.ledger.Listing()).Bundle(&o, &b.outbox) {
		return false
	}
	if e := o.Entry; e == nil {
		show(b.world, b.name, "replies", o.Peer)
	} else if e.Seq != 0 {
		b.require(sameJSON(e.Decision, a.request.Finish), trueAnswers, "%s leaves out a decision that is not the one sent", b.name)
	}
	b.arrivals, b.outputs = append(b.arrivals, a), append(b.outputs, o)
	return true
}

func (b *replyBundles) flush() {
	b.outbox.Send = func(to peer.Address, body []byte) {
		b.absorb(b.name, to.Subject, body)
		count, sent := 0, false
		for i, a := range b.arrivals {
			if subject, _, _ := peer.InBundle(a.replyTo); subject == to.Subject {
				if count++; count == 1 {
					sent = a.from.inbox(subject)(body)
				}
				b.tally(a, &b.outputs[i], sent)
			}
		}
		b.count(count > 1 && !sent, replyBundleLost)
	}
	b.outbox.Flush()
}
