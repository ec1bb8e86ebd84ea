package ledger

import (
	"strings"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// A refusal costs its sender nothing, so it must cost the journal little. Beside
// the answer, an abridged entry has an id of 128 bytes, an account of 64, and
// under 60 more.
const (
	maxRefusalBytes = 1000
	maxAnswerBytes  = maxRefusalBytes - 260
)

// abridge makes a refused operation's entry fit maxRefusalBytes. The first answer
// is made from the entry too, so a repeat gets the same.
func (e *Entry) abridge() {
	if len(codec.Encode(e)) < maxRefusalBytes {
		return
	}
	e.Op, e.Abridged = &messages.Operation{ID: e.Op.ID, Op: e.Op.Op}, true
	e.Refusal = brief(e.Refusal)
}

// brief returns a refusal, which may be nil, in at most maxAnswerBytes. It gives up
// the words about the largest trade, then that trade, and then the message's end.
func brief(refusal *messages.Error) *messages.Error {
	excess := func(e *messages.Error) int { return len(codec.Encode(e)) - maxAnswerBytes }
	if refusal == nil || excess(refusal) <= 0 {
		return refusal
	}
	short := *refusal
	pricing.SetLargest(&short, nil)
	short.Largest = refusal.Largest
	if excess(&short) > 0 {
		short.Largest = nil
	}
	if over := excess(&short); over > 0 {
		const ellipsis = "…"
		short.Message = strings.ToValidUTF8(short.Message[:len(short.Message)-over-len(ellipsis)], "") + ellipsis
	}
	return &short
}
