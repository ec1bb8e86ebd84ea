// Package peer is the private protocol between coordinators and pools, and the
// record that decides a workflow. Clients have no access to its subjects.
//
// A workflow has one key, its account and id, and any number of attempts. A
// pool is asked to hold for an attempt; the hold then ends in one of two ways.
// Release drops it, and is sent only by a coordinator that will never propose
// to commit that attempt. Finish applies the key's decision, which commits the
// hold or aborts it.
package peer

import (
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// InboxPrefix is where the services get their own replies. It lies outside
// _INBOX, so that no client can have an answer sent there.
const InboxPrefix = "_CROSSPOOL"

// Prefix starts every subject of this protocol.
const Prefix = "crosspool.peer."

// Subject takes a [Request] for a pool and answers with a [Reply].
func Subject(pool string) string { return Prefix + pool }

// Key identifies a workflow.
type Key struct {
	Account string `cbor:"1,keyasint"`
	ID      string `cbor:"2,keyasint"`
}

// String returns the key as subject tokens. The id is hashed because it may
// hold any character.
func (k Key) String() string {
	sum := sha256.Sum256([]byte(k.ID))
	return k.Account + "." + hex.EncodeToString(sum[:16])
}

// Request is one of a hold, a release, a finish, a sweep and a query.
type Request struct {
	Hold    *Hold     `cbor:"1,keyasint,omitempty"`
	Release *Attempt  `cbor:"2,keyasint,omitempty"`
	Finish  *Decision `cbor:"3,keyasint,omitempty"`
	// For, with Finish, names an attempt whose ending the sender knows for certain,
	// whatever became of the record: it is that attempt's coordinator and never
	// proposed to commit it, or it has the verdict of an [Inquiry]. Only then may
	// the decision abort that attempt's hold, or commit one that is pledged.
	For uuid.UUID `cbor:"6,keyasint,omitzero"`
	// Sweep is Finish for many decisions, with an empty reply.
	Sweep []Decision `cbor:"4,keyasint,omitempty"`
	// State asks for the pool's state.
	State bool `cbor:"5,keyasint,omitzero"`
}

// Attempt is one try at holding every pool of a workflow.
type Attempt struct {
	Key  Key       `cbor:"1,keyasint"`
	UUID uuid.UUID `cbor:"2,keyasint"`
	// Deadline is when pools stop waiting for the coordinator.
	Deadline time.Time `cbor:"3,keyasint"`
}

// Hold asks a pool to promise that its part of a workflow will succeed.
type Hold struct {
	Attempt Attempt      `cbor:"1,keyasint"`
	Digest  codec.Digest `cbor:"2,keyasint"`
	// Pools lists every pool of the workflow.
	Pools []string `cbor:"3,keyasint"`
	// Leg is absent where the workflow has only a carry.
	Leg *messages.Operation `cbor:"4,keyasint,omitempty"`
	// Carry is what comes in less what goes out, for every token carried.
	Carry messages.Amounts `cbor:"5,keyasint,omitempty"`
	// Slippage sets the limits that the leg leaves out.
	Slippage amm.Ratio `cbor:"6,keyasint"`
	// Wait asks the pool to queue a hold that it cannot give at once.
	Wait bool `cbor:"7,keyasint,omitzero"`
}

// Append appends what [codec.Append] would, for a hold whose leg is normalized.
func (h *Hold) Append(out []byte) []byte {
	return codec.Append(out, &struct {
		*Hold
		Leg codec.Raw `cbor:"4,keyasint,omitempty"`
	}{h, codec.RawOperation(h.Leg)})
}

// Encode returns what [codec.Encode] would, and is quicker for a hold.
func (r *Request) Encode() []byte {
	if r.Hold == nil {
		return codec.Encode(r)
	}
	const usualSize = 320
	m := codec.BeginMap(make([]byte, 0, usualSize))
	m.Key(1)
	return r.Hold.Append(m.Out)
}

// Reply answers a Request. At most one of Held, Busy, Late, Refusal, Decision
// and State is set; none is for a release or a sweep that was recorded.
type Reply struct {
	// Held is the pool's promise.
	Held bool `cbor:"1,keyasint,omitzero"`
	// Busy means other holds are in the way of a hold that did not ask to wait,
	// or that the pool has pledged its hold instead of finishing; see [Inquiry].
	Busy bool `cbor:"2,keyasint,omitzero"`
	// Late means the hold's deadline or its release came first.
	Late bool `cbor:"3,keyasint,omitzero"`
	// Refusal is id_too_old if the pool may have forgotten how the workflow ended,
	// whether it was asked to hold or to finish.
	Refusal *messages.Error `cbor:"4,keyasint,omitempty"`
	// Decision is how the workflow ended on this pool, and Receipt is set with
	// it if the pool committed a hold.
	Decision *Decision         `cbor:"5,keyasint,omitempty"`
	Receipt  *messages.Receipt `cbor:"6,keyasint,omitempty"`
	State    *messages.State   `cbor:"7,keyasint,omitempty"`
	// In a bundle, Leg or Carry stands for Receipt. It is that receipt's JSON, which
	// the coordinator passes on unread. Decision is then the one that was sent, and
	// is left out.
	Leg   []byte `cbor:"8,keyasint,omitempty"`
	Carry []byte `cbor:"9,keyasint,omitempty"`
}

// Committed reports whether the reply has a receipt, in any form.
func (r *Reply) Committed() bool { return r.Receipt != nil || r.Leg != nil || r.Carry != nil }

// ReceiptJSON returns the receipt as that of a leg or as that of a carry alone.
func (r *Reply) ReceiptJSON() (leg, carry []byte) {
	switch {
	case r.Receipt == nil:
		return r.Leg, r.Carry
	case r.Receipt.Op == messages.OpCarry:
		return nil, codec.JSON(r.Receipt)
	}
	return codec.JSON(r.Receipt), nil
}

// HasForgotten reports whether a pool says that it may once have known the id. A
// nil reply says nothing.
func (r *Reply) HasForgotten() bool {
	return r != nil && r.Refusal != nil && r.Refusal.Code == messages.ErrIDTooOld
}
