package client

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/messages"
)

func TestAnUnreadFeedKeepsOneStateAPool(t *testing.T) {
	feed := &PriceFeed{latest: map[string]*price{}}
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

func TestARepeatedStateHasItsOwnTimeAndNoneOfAReadersChanges(t *testing.T) {
	feed := &PriceFeed{latest: map[string]*price{}}
	for second, holds := range []int{0, 0, 1, 1} {
		const text = `{"pool":"road","time":"2026-01-01T00:00:0%dZ","holds":%d,"tokens":[{"token":"EUR"}],"locks":[{"tokens":["EUR"],"below":"1"}]}`
		feed.receive(&nats.Msg{Subject: messages.PriceSubject("road"), Data: fmt.Appendf(nil, text, second, holds)})
		state := feed.take()
		got := fmt.Sprint(state.Time.Format(time.TimeOnly), state.Holds, state.Tokens[0].Token, state.Locks)
		if want := fmt.Sprintf("00:00:0%d%dEUR[EUR not below 1]", second, holds); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		state.Tokens[0].Token, state.Locks[0].Tokens[0], *state.Locks[0].Below = "X", "X", messages.Amount{}
	}
}
