package ledger

import (
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
)

// Bundle puts an output in the outbox, if it is a reply to a coordinator that takes
// bundles, and reports whether it did.
func (w *ReceiptWriter) Bundle(o *Output, outbox *peer.Outbox) bool {
	if o.Peer == nil && (o.Entry == nil || o.Entry.Kind != KindFinish) {
		return false
	}
	subject, name, bundled := peer.InBundle(o.To)
	if bundled {
		outbox.Add(peer.Address{Subject: subject}, peer.Parcel{Name: name, Body: codec.Encode(w.bundledReply(o))})
	}
	return bundled
}

func (w *ReceiptWriter) bundledReply(o *Output) *peer.Reply {
	const usualSize = 512
	switch e := o.Entry; {
	case e == nil:
		return o.Peer
	case e.Seq == 0:
		return &peer.Reply{Decision: e.Decision}
	case e.Op == nil:
		return &peer.Reply{Carry: w.Append(nil, e)}
	default:
		return &peer.Reply{Leg: w.Append(make([]byte, 0, usualSize), e)}
	}
}
