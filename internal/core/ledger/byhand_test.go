package ledger

import (
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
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
