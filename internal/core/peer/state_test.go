package peer

import (
	"bytes"
	"testing"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// The first release's coordinator refuses a reply with a field that it does not know.
func TestAReplyLeavesOutTheLeastSupply(t *testing.T) {
	with := codec.Encode(&Reply{State: &messages.State{MinSupply: messages.MustAmount("1")}})
	if without := codec.Encode(&Reply{State: new(messages.State)}); !bytes.Equal(with, without) {
		t.Errorf("got %q, want %q", with, without)
	}
}
