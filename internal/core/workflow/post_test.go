package workflow

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/messages"
)

func TestAPoolGetsBundlesOnlyWhileItShowsThatItTakesThem(t *testing.T) {
	var sent []string
	post := NewPost("in", func(to peer.Address, _ []byte) { sent = append(sent, to.Reply) })
	held, ref := codec.Encode(&peer.Reply{Held: true}), Ref{Run: 7, Step: 2, Pool: 1}
	singly, together := []string{"in.road.BUNDLE.7-2-1", "", "in.rail.BUNDLE.7-2-1"}, []string{"in.rail.BUNDLE.7-2-1", "in.road.BUNDLE"}
	for _, step := range []struct {
		name, subject string
		body          []byte
		replies       int
		want          []string
	}{
		{"a single reply", "in.road.BUNDLE.7-2-1", held, 1, singly},
		{"a bundle", "in.road.BUNDLE", codec.Encode(&[]peer.Parcel{{Name: "7-2-1", Body: held}, {Name: "7-2-1", Body: held}}), 2, together},
		{"no responders", "in.road.BUNDLE", nil, 0, together},
		{"a refusal of a bundle", "in.road.BUNDLE", codec.Encode(&peer.Reply{Refusal: messages.ErrBadRequest.Errorf("no")}), 0, singly},
	} {
		replies := 0
		post.Receive(time.Time{}, step.subject, step.body, func(_ time.Time, got Ref, reply *peer.Reply) {
			if got == ref && reply.Held {
				replies++
			}
		})
		sent = nil
		for _, o := range []Output{{Pool: "road", Ref: ref}, {Pool: "road"}, {Pool: "rail", Ref: ref}} {
			o.Request = &peer.Request{State: true}
			post.Send(&o)
		}
		post.Flush()
		if replies != step.replies || !slices.Equal(sent, step.want) {
			t.Errorf("after %s: got %d replies and sent %q, want %d and %q", step.name, replies, sent, step.replies, step.want)
		}
	}
}

func TestJoinedReceiptsAreWhatTheJSONPackageWrites(t *testing.T) {
	for legs := range 3 {
		for carries := range 3 {
			want := messages.WorkflowReceipt{OK: true, ID: "é\"<", Legs: []messages.Receipt{}}
			var parts [2][][]byte
			for i, into := range []*[]messages.Receipt{&want.Legs, &want.Carries} {
				for n := range []int{legs, carries}[i] {
					r := messages.Receipt{OK: true, Pool: fmt.Sprint("p", i, n)}
					*into, parts[i] = append(*into, r), append(parts[i], codec.JSON(&r))
				}
			}
			if got := joinReceipts(want.ID, parts[0], parts[1]); string(got) != string(codec.JSON(&want)) {
				t.Errorf(" got %s\nwant %s", got, codec.JSON(&want))
			}
		}
	}
}
