package ledger

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/pricing"
)

// Reflection would be a large part of a swap's cost, so its entry and its receipt
// are written by hand. A test fills each field of an entry and of an operation in
// turn, and requires the very bytes that the libraries give.

// isPlainTrade reports whether the entry is an executed trade with no field that
// the code below leaves out.
func (e *Entry) isPlainTrade() bool {
	executedTrade := e.Kind == KindOperation && e.Seq != 0 && e.Time >= 0 && e.Op.Op.IsTrade()
	ofAWorkflow := e.Hold != nil || e.Release != nil || e.Decision != nil || e.Pledge != nil || e.Carry != nil || e.Band != nil
	otherwise := e.Origin != nil || e.Refusal != nil || e.Abridged || e.ToLinks != nil || e.Format != 0 || !e.MinSupply.IsZero()
	ofACalendar := e.Effect != nil || e.Clock != nil || e.OwnerLinks != nil
	return executedTrade && !ofAWorkflow && !ofACalendar && !otherwise && e.IssuerLinks == nil
}

// appendTo appends the entry's stored form, which for a plain trade it writes by
// hand.
func (e *Entry) appendTo(out []byte) []byte {
	if e.Kind == KindFinish {
		return codec.Append(out, &struct {
			*Entry
			Op codec.Raw `cbor:"5,keyasint,omitempty"`
		}{e, codec.RawOperation(e.Op)})
	}
	if !e.isPlainTrade() {
		return codec.Append(out, e)
	}
	m := codec.BeginMap(out)
	m.Uint(1, uint64(e.Kind))
	m.Uint(2, uint64(e.Time))
	m.Text(3, e.Account)
	m.Uint(4, e.Seq)
	m.Key(5)
	m.Out = codec.AppendOperation(m.Out, e.Op)
	if e.Digest != (codec.Digest{}) {
		m.Bytes(6, e.Digest[:])
	}
	codec.Binary(&m, 12, e.Delta)
	if e.Fees != nil {
		codec.Binary(&m, 13, e.Fees)
	}
	m.Text(14, string(e.Impact))
	codec.Uints(&m, 17, e.Links)
	return m.Out
}

// ReceiptWriter writes the JSON of [Entry.Receipt], byte for byte, in a fifth of
// the time: a trade's receipt goes straight from the entry, with no maps and no
// reflection. It is safe for concurrent use.
type ReceiptWriter struct {
	listing pricing.Listing
	// alphabetical has the tokens' places, in order of their names.
	alphabetical []int
}

// NewReceiptWriter returns the writer for a pool.
func NewReceiptWriter(listing pricing.Listing) *ReceiptWriter {
	w := &ReceiptWriter{listing: listing}
	for i := range listing.Tokens {
		w.alphabetical = append(w.alphabetical, i)
	}
	slices.SortFunc(w.alphabetical, func(a, b int) int { return strings.Compare(listing.Tokens[a], listing.Tokens[b]) })
	return w
}

// Append appends the receipt of an entry that has a Seq. Names and figures need
// no escaping.
func (w *ReceiptWriter) Append(out []byte, e *Entry) []byte {
	isLeg := e.Kind == KindFinish && e.Op != nil && e.Op.Op.IsTrade() && e.Effect == nil
	if !isLeg && !e.isPlainTrade() {
		return append(out, codec.JSON(e.Receipt(&w.listing))...)
	}
	id := e.Op.ID
	if isLeg {
		id = e.Decision.Key.ID
	}
	out = append(out, `{"ok":true`...)
	if id != "" {
		out, _ = jsontext.AppendQuote(append(out, `,"id":`...), id) // an id is valid UTF-8
	}
	out = append(append(out, `,"pool":"`...), w.listing.Name...)
	out = append(append(out, `","account":"`...), e.Account...)
	out = append(append(out, `","op":"`...), e.Op.Op...)
	out = strconv.AppendUint(append(out, `","seq":`...), e.Seq, 10)
	out = timeOf(e.Time).AppendFormat(append(out, `,"time":"`...), time.RFC3339Nano)
	out = w.appendAmounts(append(out, `","amounts":`...), e.Delta)
	out, _ = e.Delta.Shares().AppendText(append(out, `,"shares":"`...)) // never fails
	out = w.appendAmounts(append(out, `","fees":`...), e.Fees)
	out = append(append(append(out, `,"price_impact":"`...), e.Impact...), '"')
	if isLeg {
		out = append(out, `,"workflow":true`...)
	}
	if !e.Carry.AllZero() {
		out = w.appendAmounts(append(out, `,"carried":`...), e.Carry)
	}
	return append(out, '}')
}

func (w *ReceiptWriter) appendAmounts(out []byte, v pricing.Vector) []byte {
	out = append(out, '{')
	for _, i := range w.alphabetical {
		if v == nil || v[i].IsZero() {
			continue
		}
		if out[len(out)-1] != '{' {
			out = append(out, ',')
		}
		out = append(append(append(out, '"'), w.listing.Tokens[i]...), `":"`...)
		out, _ = v[i].AppendText(out) // never fails
		out = append(out, '"')
	}
	return append(out, '}')
}
