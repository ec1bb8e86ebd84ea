package coordinator

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// addPool starts a pool of two tokens, and waits until the coordinator has heard of it.
func (m *market) addPool(name, first, second string) *poolnode.Node {
	m.t.Helper()
	file, err := marketfile.Parse("test", []byte("pools:\n  "+name+": {fee: 0%, governor: fleet, shares: {fleet: 10}, tokens: ["+
		"{token: "+first+", weight: 50%, reserve: 100}, {token: "+second+", weight: 50%, reserve: 100}]}"))
	if err != nil {
		m.t.Fatal(err)
	}
	node := m.start(file.Pools[0])
	natstest.Await(m.t, "word of "+name, func() bool { return m.directory.isLive(name) })
	return node
}

func swapOf(sell, buy string) messages.Intent {
	return messages.Intent{Op: messages.OpSwap, Sell: sell, Buy: buy, AmountIn: new(messages.MustAmount("1"))}
}

func (m *market) forgetAfter(silent time.Duration) {
	m.directory.mu.Lock()
	defer m.directory.mu.Unlock()
	m.directory.forgetAfter = silent
}

func (m *market) listing() *messages.Pools {
	pools, err := m.fleet.Pools(m.t.Context())
	if err != nil {
		m.t.Fatal(err)
	}
	return pools
}

func TestAPlanAsksOnlyThePoolsThatMatter(t *testing.T) {
	t.Parallel()
	m := startMarket(t)
	m.addPool("ab", "A", "B")
	m.addPool("ac", "A", "C")
	questions := make(chan *nats.Msg, 64)
	if _, err := m.nc.ChanSubscribe(peer.Subject("*"), questions); err != nil {
		t.Fatal(err)
	}
	wantAsked := func(want ...string) {
		t.Helper()
		_, err := m.fleet.Plan(t.Context(), swapOf("A", "B"))
		var asked []string
		for len(questions) > 0 {
			asked = append(asked, (<-questions).Subject[len(peer.Subject("")):])
		}
		if slices.Sort(asked); err != nil || !slices.Equal(asked, want) {
			t.Errorf("got %v asked and %v, want %v", asked, err, want)
		}
	}
	wantAsked("ab")
	m.addPool("bc", "B", "C")
	wantAsked("ab", "ac", "bc")
	if _, err := m.fleet.Plan(t.Context(), swapOf("A", "EUR")); !errors.Is(err, messages.ErrNoRoute) {
		t.Errorf("got %v, want no route between two tokens that are listed", err)
	}
}

func TestASettledPoolIsForgottenSooner(t *testing.T) {
	t.Parallel()
	m := startMarket(t)
	m.forgetAfter(closedFactor * silence)
	settled := m.addPool("old", "A", "B")
	if _, err := m.fleet.Do(t.Context(), "old", messages.Operation{Op: messages.OpSettle}); err != nil {
		t.Fatal(err)
	}
	natstest.Await(t, "the last price", func() bool { return m.directory.lastKnown("old").Shares.IsZero() })
	m.stop(settled.Stop)
	m.stop(m.rail.Stop)
	natstest.Await(t, "rail's silence", func() bool { return len(m.directory.notLive([]string{"old", "rail"})) == 2 })
	if got := m.listing(); !slices.Equal(got.Unavailable, []string{"rail"}) || !slices.Equal(got.Forgotten, []string{"old"}) {
		t.Errorf("got %+v, want rail unavailable and old forgotten", got)
	}
	if err := natstest.JetStream(t, m.nc).DeleteStream(t.Context(), journal.StreamName("old")); err != nil {
		t.Fatal(err)
	}
	natstest.Await(t, "a pool with no journal to be dropped", func() bool { return m.listing().Forgotten == nil })
}

func TestAStoppedPoolIsForgottenInTime(t *testing.T) {
	t.Parallel()
	m := startMarket(t)
	m.forgetAfter(silence)
	m.addPool("kept", "A", "B")
	m.stop(m.addPool("gone", "A", "B").Stop)
	natstest.Await(t, "the pool to be forgotten", func() bool { return len(m.listing().Forgotten) == 1 })
	for _, avoid := range [][]string{nil, {"gone"}} {
		intent := swapOf("A", "B")
		intent.Avoid = avoid
		if plan, err := m.fleet.Plan(t.Context(), intent); err != nil || len(plan.Skipped) > 0 {
			t.Errorf("avoiding %v: got %+v, %v, want a plan that skips nothing", avoid, plan, err)
		}
	}
	if refusal := m.directory.check(t.Context(), []string{"kept", "gone"}); refusal == nil || refusal.Code != messages.ErrUnavailable {
		t.Errorf("got %v, want a request that names it told that it is unavailable", refusal)
	}
	for pool, want := range map[string]error{"gone": messages.ErrUnavailable, "never": messages.ErrUnknownPool} {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		newcomer, err := client.New(m.nc, "fleet")
		if err == nil {
			_, err = newcomer.State(ctx, pool)
		}
		if !errors.Is(err, want) {
			t.Errorf("a new client got %v from %s, want %v", err, pool, want)
		}
	}
	m.addPool("gone", "A", "B")
	if plan, err := m.fleet.Plan(t.Context(), swapOf("A", "B")); err != nil || len(plan.Quotes) != 2 {
		t.Errorf("got %+v, %v, want the pool used once it is back", plan, err)
	}
}
