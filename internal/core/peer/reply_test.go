package peer

import (
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

func TestAReplyFromALaterReleaseIsReadAndItsRequestIsNot(t *testing.T) {
	type laterState struct {
		messages.State
		Colour string `json:"colour"`
	}
	later := struct {
		State laterState `cbor:"7,keyasint"`
		More  bool       `cbor:"99,keyasint"`
	}{laterState{messages.State{Pool: "road"}, "green"}, true}
	if reply, err := DecodeReply(codec.Encode(&later)); err != nil || reply.State.Pool != "road" {
		t.Errorf("got %+v, %v; want the state of road", reply, err)
	}
	if _, err := DecodeRequest(codec.Encode(&map[int]bool{5: true, 99: true})); err == nil {
		t.Error("a request with an unknown field was taken")
	}
}
