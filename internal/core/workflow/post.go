package workflow

import (
	"strconv"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
)

// Post carries a machine's requests to the pools and their replies back, in bundles
// with each pool that has shown that it takes them. See [peer.BundleToken].
type Post struct {
	// inbox starts the reply subjects. They go on with the pool and peer.BundleToken,
	// and for a single reply with the Ref that it was asked with.
	inbox    string
	outbox   peer.Outbox
	bundling map[string]peer.Address
}

// NewPost returns a post whose replies come to subjects under inbox.
func NewPost(inbox string, send func(to peer.Address, body []byte)) *Post {
	return &Post{inbox: inbox, outbox: peer.Outbox{Send: send}, bundling: map[string]peer.Address{}}
}

// Send takes an output's request, and may keep it until the next Flush.
func (p *Post) Send(o *Output) {
	parcel := peer.Parcel{Name: o.Ref.token(), Body: o.Request.Encode()}
	if to, bundles := p.bundling[o.Pool]; bundles {
		p.outbox.Add(to, parcel)
		return
	}
	to := p.addressOf(o.Pool)
	to.Reply = parcel.ReplyTo(to.Reply)
	p.outbox.Send(to, parcel.Body)
}

// Flush sends the requests that have been kept.
func (p *Post) Flush() { p.outbox.Flush() }

func (p *Post) addressOf(pool string) peer.Address {
	return peer.Address{Subject: peer.Subject(pool), Reply: p.inbox + "." + pool + peer.BundleToken}
}

// Receive takes a message that came to the inbox, and passes each reply in it to
// replied, which is the machine's method of that name.
func (p *Post) Receive(now time.Time, subject string, body []byte, replied func(time.Time, Ref, *peer.Reply)) {
	if len(body) == 0 {
		return // Nobody listens. The pool may be changing nodes, and the machine asks again.
	}
	pool, _, _ := strings.Cut(strings.TrimPrefix(subject, p.inbox+"."), ".")
	_, name, single := peer.InBundle(subject)
	parcels := []peer.Parcel{{Name: name, Body: body}}
	if !single {
		var err error
		if parcels, err = peer.DecodeBundle(body); err != nil {
			delete(p.bundling, pool) // A node of the first release has refused one.
		} else if _, known := p.bundling[pool]; !known {
			p.bundling[pool] = p.addressOf(pool)
		}
	}
	for _, parcel := range parcels {
		if reply, err := peer.DecodeReply(parcel.Body); err == nil {
			replied(now, parseRef(parcel.Name), reply)
		}
	}
}

// token returns the ref as one token of a subject. That of the zero Ref is empty.
func (r Ref) token() string {
	if r == (Ref{}) {
		return ""
	}
	return strconv.FormatUint(r.Run, 10) + "-" + strconv.Itoa(r.Step) + "-" + strconv.Itoa(r.Pool)
}

// parseRef reads what token wrote. Any other text gives a Ref that names no step.
func parseRef(text string) (r Ref) {
	run, rest, _ := strings.Cut(text, "-")
	step, pool, _ := strings.Cut(rest, "-")
	r.Run, _ = strconv.ParseUint(run, 10, 64)
	r.Step, _ = strconv.Atoi(step)
	r.Pool, _ = strconv.Atoi(pool)
	return r
}
