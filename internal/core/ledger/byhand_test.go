package ledger

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/internal/values/filltest"
)

func TestTheReceiptWriterAgreesWithTheJSONPackage(t *testing.T) {
	r := busyRig(t, Config{})
	r.commit(r.OpenHolds()[0])
	r.now = r.now.Add(1200)
	r.do("op", "ann", `{"id":"\"<é\u2028\n\\","op":"rebalance","amounts":{"B":"1","A":"-2"}}`)
	r.do("op", "ann", `{"op":"deposit","shares":"1"}`)
	listing := r.Listing()
	// Names out of alphabetical order must come out in it.
	listing.Tokens = []string{"Z", "B"}
	writer, receipts := NewReceiptWriter(listing), uint64(0)
	for _, body := range r.records {
		for e, err := range Entries(body) {
			if err != nil {
				t.Fatal(err)
			}
			if e.Seq == 0 {
				continue
			}
			if got, want := string(writer.Append(nil, e)), string(codec.JSON(e.Receipt(&listing))); got != want {
				t.Errorf(" got %s\nwant %s", got, want)
			}
			receipts++
		}
	}
	if receipts != r.Seq() {
		t.Errorf("compared %d receipts of %d", receipts, r.Seq())
	}
}

func TestWhatIsWrittenByHandDropsNoField(t *testing.T) {
	r := newRig(t, Config{})
	listing := r.Listing()
	for _, body := range []string{
		sellA("1"), `{"op":"swap","sell":"A","buy":"B","amount_out":"1"}`, `{"op":"rebalance","amounts":{"A":"1"}}`,
		`{"op":"deposit","amounts":{"A":"1"}}`, `{"op":"deposit","shares":"1"}`,
		`{"op":"withdraw","amounts":{"A":"1"}}`, `{"op":"withdraw","shares":"1"}`,
	} {
		r.do("op", "ann", body)
		trade := *r.answers["op"].Entry
		for field, op := range filltest.EachField(*trade.Op) {
			if op.Normalize() == nil {
				e := trade
				e.Op = op
				checkByHand(t, &listing, "the operation's "+field, &e)
			}
		}
		for field, e := range filltest.EachField(trade) {
			checkByHand(t, &listing, field, widened(e))
		}
	}
}

func TestWhatIsWrittenByHandForALegDropsNoField(t *testing.T) {
	r := newRig(t, Config{})
	listing := r.Listing()
	for i, body := range []string{sellA("1"), `{"op":"deposit","shares":"1"}`, `{"op":"withdraw","amounts":{"A":"1"}}`} {
		r.commit(r.hold(r.newHold(fmt.Sprint("é\"", i), "ann", body)))
		var leg Entry
		for e, err := range Entries(r.records[len(r.records)-1]) {
			if err != nil {
				t.Fatal(err)
			}
			leg = *e
		}
		if leg.Kind != KindFinish || leg.Op == nil {
			t.Fatalf("got %+v, want a leg", leg)
		}
		for field, e := range filltest.EachField(leg) {
			checkByHand(t, &listing, field, widened(e))
		}
	}
}

// widened gives the vectors that were filled in the pool's width.
func widened(e *Entry) *Entry {
	for _, v := range []*pricing.Vector{&e.Fees, &e.Carry} {
		if len(*v) == 1 {
			*v = e.Delta
		}
	}
	return e
}

func checkByHand(t *testing.T, listing *pricing.Listing, field string, e *Entry) {
	t.Helper()
	if got, want := e.appendTo(nil), codec.Encode(e); !bytes.Equal(got, want) {
		t.Errorf("with %s, the entry is stored as\n%x, want\n%x", field, got, want)
	}
	if got, want := NewReceiptWriter(*listing).Append(nil, e), codec.JSON(e.Receipt(listing)); !bytes.Equal(got, want) {
		t.Errorf("with %s, the receipt is\n%s, want\n%s", field, got, want)
	}
}
