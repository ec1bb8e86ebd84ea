package peer

import (
	"bytes"
	"fmt"
	"reflect"
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/values/filltest"
	"github.com/crosspool/crosspool/messages"
)

func TestAnOutboxKeepsEachAddressesOrderInBundlesThatFit(t *testing.T) {
	got, want, messages := map[Address][]Parcel{}, map[Address][]Parcel{}, 0
	outbox := Outbox{Send: func(to Address, body []byte) {
		parcels, err := DecodeBundle(body)
		if err != nil || len(body) > maxBundleBytes+parcelOverhead {
			t.Errorf("got a bundle of %d bytes, %v", len(body), err)
		}
		got[to] = append(got[to], parcels...)
		messages++
	}}
	for i := range 1000 {
		to, parcel := Address{Subject: fmt.Sprint(i % 2)}, Parcel{Name: fmt.Sprint(i), Body: make([]byte, 1000)}
		want[to] = append(want[to], parcel)
		outbox.Add(to, parcel)
	}
	outbox.Flush()
	outbox.Flush()
	if !reflect.DeepEqual(got, want) || messages != 4 {
		t.Errorf("got %d messages with other parcels or order, want 4", messages)
	}
}

func TestAHoldIsEncodedAsTheCBORPackageWould(t *testing.T) {
	swap := &messages.Operation{Op: messages.OpSwap, Sell: "A", Buy: "B", AmountIn: new(messages.MustAmount("1.5"))}
	for _, leg := range []*messages.Operation{nil, swap, {Op: messages.OpDeposit, Shares: swap.AmountIn}} {
		for field, hold := range filltest.EachField(Hold{Leg: leg}) {
			request := &Request{Hold: hold}
			if got, want := request.Encode(), codec.Encode(request); hold.Leg == leg && !bytes.Equal(got, want) {
				t.Errorf("with %s:\n got %x\nwant %x", field, got, want)
			}
		}
	}
}
