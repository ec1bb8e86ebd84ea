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

// Reflection would be a large part of a trade's cost, so its entries and its receipt
// are written by hand. A test fills each field of an entry and of an operation in
// turn, and requires the very bytes that the libraries give.

// isPlain reports whether the entry has no field that the code below leaves out.
func (e *Entry) isPlain() bool {
	rare := e.Release != nil || e.Pledge != nil || e.Origin != nil || e.Refusal != nil || e.Abridged || e.Format != 0 || !e.MinSupply.IsZero()
	ofACalendar := e.Effect != nil || e.Clock != nil
	ofOthers := e.ToLinks != nil || e.OwnerLinks != nil || e.IssuerLinks != nil
	return e.Time >= 0 && !rare && !ofACalendar && !ofOthers && (e.Op == nil || e.Op.Op.IsTrade())
}

// appendTo appends the entry's stored form.
func (e *Entry) appendTo(out []byte) []byte {
	if !e.isPlain() {
		return codec.Append(out, e)
	}
	m := codec.BeginMap(out)
	vector := func(key byte, v pricing.Vector) {
		if v != nil {
			codec.Binary(&m, key, v)
		}
	}
	m.Uint(1, uint64(e.Kind))
	m.Uint(2, uint64(e.Time))
	m.Text(3, e.Account)
	if e.Seq != 0 {
		m.Uint(4, e.Seq)
	}
	if e.Op != nil {
		m.Key(5)
		m.Out = codec.AppendOperation(m.Out, e.Op)
	}
	if e.Digest != (codec.Digest{}) {
		m.Bytes(6, e.Digest[:])
	}
	if e.Hold != nil {
		m.Key(7)
		m.Out = e.Hold.Append(m.Out)
	}
	codec.Field(&m, 9, e.Decision)
	vector(12, e.Delta)
	vector(13, e.Fees)
	m.Text(14, string(e.Impact))
	vector(15, e.Carry)
	codec.Field(&m, 16, e.Band)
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
	if e.Op == nil || !e.isPlain() {
		return append(out, codec.JSON(e.Receipt(&w.listing))...)
	}
	id, isLeg := e.Op.ID, e.Kind == KindFinish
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
