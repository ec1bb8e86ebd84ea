package client

import (
	"fmt"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

func TestAnUnreadFeedKeepsOneStateAPool(t *testing.T) {
	feed := &PriceFeed{latest: map[string]*messages.State{}}
	for seq := range 100 {
		for _, pool := range []string{"road", "rail"} {
			feed.receive(&nats.Msg{Subject: messages.PriceSubject(pool), Data: fmt.Appendf(nil, `{"pool":%q,"seq":%d}`, pool, seq)})
		}
	}
	got := ""
	for state := feed.take(); state != nil; state = feed.take() {
		got += fmt.Sprint(state.Pool, state.Seq, ";")
	}
	if want := "road99;rail99;"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
