package peer

import (
	"strings"

	"github.com/crosspool/crosspool/internal/core/codec"
)

// BundleToken ends the subject on which a coordinator takes one pool's bundles of
// replies. The first release knows no bundles, so each side shows that it does:
//
//   - A request whose reply subject lies just below such a subject may be answered
//     in a bundle, as a [Parcel] named by that last token.
//   - A pool that has sent a bundle takes them. A message is one if its reply subject
//     ends in BundleToken.
const BundleToken = ".BUNDLE"

// Parcel is a request or a reply in a bundle.
type Parcel struct {
	_ struct{} `cbor:",toarray"`
	// Name ties a reply to its request. It is empty if none is wanted.
	Name string
	Body []byte
}

// Address is where a message goes, and where the replies to it do.
type Address struct{ Subject, Reply string }

// Outbox gathers parcels, and sends those for each address in order, as one bundle.
type Outbox struct {
	// Send may lose a message, since whatever matters is asked for again.
	Send func(to Address, body []byte)

	bundles []*bundle
	open    map[Address]*bundle
}

type bundle struct {
	to      Address
	parcels []Parcel
	bytes   int
}

const (
	// maxBundleBytes keeps a bundle well inside NATS's default limit of 1 MiB.
	maxBundleBytes = 256 << 10
	// parcelOverhead is the most that CBOR adds to a parcel.
	parcelOverhead = 8
)

// Add keeps a parcel until the next Flush.
func (o *Outbox) Add(to Address, parcel Parcel) {
	if o.open == nil {
		o.open = map[Address]*bundle{}
	}
	b, size := o.open[to], len(parcel.Name)+len(parcel.Body)+parcelOverhead
	if b == nil || b.bytes+size > maxBundleBytes {
		b = &bundle{to: to}
		o.open[to], o.bundles = b, append(o.bundles, b)
	}
	b.parcels, b.bytes = append(b.parcels, parcel), b.bytes+size
}

// Flush sends all that has been added.
func (o *Outbox) Flush() {
	for _, b := range o.bundles {
		o.Send(b.to, codec.Append(make([]byte, 0, b.bytes+parcelOverhead), &b.parcels))
	}
	o.bundles = nil
	clear(o.open)
}

// DecodeBundle returns the parcels in a message's body.
func DecodeBundle(data []byte) ([]Parcel, error) {
	var parcels []Parcel
	if err := codec.Decode(data, &parcels); err != nil {
		return nil, err
	}
	return parcels, nil
}

// IsBundle reports whether the request with this reply subject is a bundle.
func IsBundle(replyTo string) bool { return strings.HasSuffix(replyTo, BundleToken) }

// ReplyTo returns the reply subject of a request in a bundle that has the given one.
func (p *Parcel) ReplyTo(bundle string) string {
	if p.Name == "" {
		return ""
	}
	return bundle + "." + p.Name
}

// InBundle splits a reply subject into that of its bundles and the parcel's name,
// if the reply may go in one.
func InBundle(replyTo string) (subject, name string, ok bool) {
	dot := max(strings.LastIndexByte(replyTo, '.'), 0)
	if subject = replyTo[:dot]; !IsBundle(subject) {
		return "", "", false
	}
	return subject, replyTo[dot+1:], true
}
