package ledger

import (
	"errors"
	"fmt"
	"iter"

	"github.com/crosspool/crosspool/internal/core/calendar"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Entry is one request and its result. The body of a journal record is a run of
// entries in CBOR, which may be packed. An entry is never modified once it is recorded.
type Entry struct {
	Kind Kind `cbor:"1,keyasint"`
	// Time is the pool's clock, in microseconds since 1970.
	Time    int64  `cbor:"2,keyasint"`
	Account string `cbor:"3,keyasint,omitzero"`
	// Seq is set if an operation was executed, a hold committed or a payout made.
	Seq uint64 `cbor:"4,keyasint,omitzero"`

	// Op is the operation, or the leg that committed. Digest is set if the
	// operation has an id.
	Op       *messages.Operation `cbor:"5,keyasint,omitempty"`
	Digest   codec.Digest        `cbor:"6,keyasint,omitzero"`
	Hold     *peer.Hold          `cbor:"7,keyasint,omitempty"`
	Release  *peer.Attempt       `cbor:"8,keyasint,omitempty"`
	Decision *peer.Decision      `cbor:"9,keyasint,omitempty"`
	Pledge   *peer.Decision      `cbor:"19,keyasint,omitempty"`
	Origin   *origin             `cbor:"10,keyasint,omitempty"`

	Refusal *messages.Error `cbor:"11,keyasint,omitempty"`
	// Abridged is set if Op has only the id and the name of a refused operation.
	Abridged bool `cbor:"26,keyasint,omitzero"`
	// Delta is the amounts and shares of the receipt. At the genesis it is the
	// reserves and supply, or what an account starts with.
	Delta  pricing.Vector  `cbor:"12,keyasint,omitzero"`
	Fees   pricing.Vector  `cbor:"13,keyasint,omitzero"`
	Impact messages.Figure `cbor:"14,keyasint,omitzero"`
	Carry  pricing.Vector  `cbor:"15,keyasint,omitzero"`
	Band   *band           `cbor:"16,keyasint,omitempty"`

	// Effect is what an operation, a hold or a payout does to a calendar.
	Effect *calendar.Effect     `cbor:"20,keyasint,omitempty"`
	Clock  *calendar.Correction `cbor:"21,keyasint,omitempty"`
	Format int                  `cbor:"22,keyasint,omitzero"`
	// MinSupply is the least supply to which a pool is held from a KindFormat on.
	MinSupply messages.Amount `cbor:"24,keyasint,omitzero"`

	// These lead back through the histories of the entry's parties; see trail.
	Links      []Location `cbor:"17,keyasint,omitempty"`
	ToLinks    []Location `cbor:"18,keyasint,omitempty"`
	OwnerLinks []Location `cbor:"23,keyasint,omitempty"`
	// IssuerLinks lead back through the redemptions of each issuer that one concerns.
	IssuerLinks map[string][]Location `cbor:"25,keyasint,omitempty"`
}

// Kind says which of an entry's fields are set.
type Kind uint8

// The kinds of entry. Their numbers are stored.
const (
	// KindGenesis has Origin and Delta.
	KindGenesis Kind = 1
	// KindFund has the Delta that one account starts with.
	KindFund Kind = 2
	// KindOperation has Op, and a Refusal or a Seq.
	KindOperation Kind = 3
	// KindHold has Hold, and in a pool a Band, or for a calendar's leg an Effect.
	KindHold Kind = 4
	// KindRelease has Release.
	KindRelease Kind = 5
	// KindFinish has Decision, and a Seq if it committed a hold here.
	KindFinish Kind = 6
	// KindPledge has Pledge, the decision that made the pool promise to commit its
	// hold only if another pool has; see [peer.Inquiry].
	KindPledge Kind = 7
	// KindFormat has the Format by whose rules the entries after it were judged.
	KindFormat Kind = 8
	// KindPayout has a Seq, and the Effect and Delta of what a calendar paid unasked.
	KindPayout Kind = 9
	// KindClock has the Clock of a calendar.
	KindClock Kind = 10
)

// Location is the place of an entry in the journal. The zero value is nowhere.
type Location uint64

const indexBits = 12

func locate(record uint64, index int) Location { return Location(record<<indexBits | uint64(index)) }

// Record returns the number of the record that holds the entry.
func (at Location) Record() uint64 { return uint64(at >> indexBits) }

func (at Location) index() int { return int(at & (1<<indexBits - 1)) }

// Entries decodes the body of a record. It ends after an error.
func Entries(body []byte) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		rest, err := Unpack(body)
		if err != nil {
			yield(nil, err)
		}
		for len(rest) > 0 {
			e := new(Entry)
			if rest, err = codec.DecodeFirst(rest, e); err != nil {
				yield(nil, err)
				return
			}
			if !yield(e, nil) {
				return
			}
		}
	}
}

// checkShape makes sure that a stored entry has the fields its kind promises,
// so that nothing that reads it can panic.
func (e *Entry) checkShape(width int) error {
	var whole bool
	vectors := []pricing.Vector{e.Delta, e.Fees, e.Carry}
	switch e.Kind {
	case KindGenesis:
		whole = e.Origin != nil && e.Delta != nil
		if whole {
			width = len(e.Origin.Genesis.Tokens) + 1
		}
	case KindFund:
		whole = e.Delta != nil
	case KindOperation:
		whole = e.Op != nil && (e.Refusal == nil) == (e.Seq != 0) && (e.Seq != 0) == (e.Delta != nil)
	case KindHold:
		whole = e.Hold != nil && e.Hold.Attempt.Key.Account == e.Account && (e.Band == nil || e.Band.whole(width))
	case KindRelease:
		whole = e.Release != nil
	case KindPledge:
		whole = e.Pledge != nil
	case KindFormat:
		whole = e.Format != 0
	case KindPayout:
		whole = e.Seq != 0 && e.Effect != nil && e.Delta != nil
	case KindClock:
		whole = e.Clock != nil
	case KindFinish:
		whole = e.Decision != nil && e.Decision.Key.Account == e.Account && (e.Seq != 0) == (e.Delta != nil)
	default:
		return fmt.Errorf("an entry is of the unknown kind %d", e.Kind)
	}
	for _, v := range vectors {
		whole = whole && (v == nil || len(v) == width)
	}
	mayHaveSeq := e.Kind == KindOperation || e.Kind == KindFinish || e.Kind == KindPayout
	mayBeAbridged := e.Kind == KindOperation && e.Refusal != nil
	if !whole || e.Seq != 0 && !mayHaveSeq || e.Abridged && !mayBeAbridged {
		return errors.New("an entry does not have the fields of its kind")
	}
	return nil
}

// recipient returns the account that an executed transfer or issue pays.
func (e *Entry) recipient() string {
	switch {
	case e.Kind != KindOperation || e.Seq == 0:
		return ""
	case e.Op.Op == messages.OpIssue && e.Op.To == "":
		return e.Account
	}
	return e.Op.To
}

// Receipt returns the receipt of an entry that has a Seq. The first answer and
// every repeat are made here, so they cannot differ.
func (e *Entry) Receipt(listing *pricing.Listing) *messages.Receipt {
	r := &messages.Receipt{
		OK: true, Pool: listing.Name, Account: e.Account, Op: messages.OpCarry, Seq: e.Seq, Time: timeOf(e.Time),
		Amounts: listing.Amounts(e.Delta), Shares: e.Delta.Shares(), Fees: listing.Amounts(e.Fees),
		PriceImpact: e.Impact, To: e.recipient(),
	}
	if e.Op != nil {
		r.ID, r.Op, r.Ref = e.Op.ID, e.Op.Op, e.Op.Ref
	}
	if e.Effect != nil {
		e.describeEffect(r, listing.Tokens[0])
	}
	if e.Kind == KindFinish {
		r.ID, r.Workflow = e.Decision.Key.ID, true
	}
	if !e.Carry.AllZero() {
		r.Carried = listing.Amounts(e.Carry)
	}
	return r
}

// PeerReply returns what a pool says of a workflow that this entry finished.
func (e *Entry) PeerReply(listing *pricing.Listing) *peer.Reply {
	reply := &peer.Reply{Decision: e.Decision}
	if e.Seq != 0 {
		reply.Receipt = e.Receipt(listing)
	}
	return reply
}
