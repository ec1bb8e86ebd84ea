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
	if e.Kind != KindOperation || !e.Op.Op.IsTrade() {
		return append(out, codec.JSON(e.Receipt(&w.listing))...)
	}
	out = append(out, `{"ok":true`...)
	if e.Op.ID != "" {
		out, _ = jsontext.AppendQuote(append(out, `,"id":`...), e.Op.ID) // an id is valid UTF-8
	}
	out = append(append(out, `,"pool":"`...), w.listing.Name...)
	out = append(append(out, `","account":"`...), e.Account...)
	out = append(append(out, `","op":"`...), e.Op.Op...)
	out = strconv.AppendUint(append(out, `","seq":`...), e.Seq, 10)
	out = timeOf(e.Time).AppendFormat(append(out, `,"time":"`...), time.RFC3339Nano)
	out = w.appendAmounts(append(out, `","amounts":`...), e.Delta)
	out, _ = e.Delta.Shares().AppendText(append(out, `,"shares":"`...)) // never fails
	out = w.appendAmounts(append(out, `","fees":`...), e.Fees)
	out = append(append(out, `,"price_impact":"`...), e.Impact...)
	return append(out, `"}`...)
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
