package coordinator

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// market is road and rail with a coordinator that sweeps within moments.
type market struct {
	*Coordinator
	t          *testing.T
	nc         *nats.Conn
	road, rail *poolnode.Node
	fleet      *client.Client
}

var quiet = slog.New(slog.DiscardHandler)

func startMarket(t *testing.T) *market {
	m := &market{t: t, nc: natstest.Connect(t, natstest.Start(t))}
	m.road, m.rail = m.startPool(0), m.startPool(1)
	var err error
	if m.Coordinator, err = Start(t.Context(), m.nc, Config{Logger: quiet, retention: 100 * time.Millisecond}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.stop(m.Stop) })
	if m.fleet, err = client.New(m.nc, "fleet"); err != nil {
		t.Fatal(err)
	}
	return m
}

func (m *market) startPool(i int) *poolnode.Node { return m.start(marketfile.BuiltIn().Pools[i]) }

func (m *market) start(genesis messages.Genesis) *poolnode.Node {
	node, err := poolnode.Start(m.t.Context(), m.nc, poolnode.Config{Genesis: genesis, Logger: quiet})
	if err != nil {
		m.t.Fatal(err)
	}
	m.t.Cleanup(func() { m.stop(node.Stop) })
	return node
}

func (m *market) stop(stop func(context.Context) error) {
	if err := stop(context.WithoutCancel(m.t.Context())); err != nil {
		m.t.Error(err)
	}
}

func (m *market) stands(id string) bool {
	decision, err := m.decisions.Lookup(m.t.Context(), peer.Key{Account: "fleet", ID: id})
	if err != nil {
		m.t.Fatal(err)
	}
	return decision != nil
}

func (m *market) awaitSweep(id string) {
	natstest.Await(m.t, "the sweep of "+id, func() bool { return !m.stands(id) })
}

func carry(id, amount string) messages.Workflow {
	return messages.Workflow{ID: id, Carry: []messages.Carry{{From: "road", To: "rail", Amounts: messages.Amounts{"EUR": messages.MustAmount(amount)}}}}
}

func TestARepeatAfterTheSweepGetsTheFirstAnswer(t *testing.T) {
	t.Parallel()
	m, ctx := startMarket(t), natstest.Context(t)
	first, err := m.fleet.Workflow(ctx, carry("done", "1"))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := m.fleet.Workflow(ctx, carry("refused", "10000")); !errors.Is(err, messages.ErrInsufficientFunds) {
		t.Fatalf("got %v, want insufficient_funds", err)
	}
	if _, err := m.fleet.Withdraw(ctx, "road", messages.Amounts{"EUR": messages.MustAmount("5")}); err != nil {
		t.Fatal(err)
	}
	m.awaitSweep("done")
	m.awaitSweep("refused")
	if again, err := m.fleet.Workflow(ctx, carry("done", "1")); err != nil || string(codec.JSON(again)) != string(codec.JSON(first)) {
		t.Errorf("got %+v, %v; want %+v", again, err, first)
	}
	if _, err := m.fleet.Workflow(ctx, carry("refused", "10000")); !errors.Is(err, messages.ErrInsufficientFunds) {
		t.Errorf("with funds now there, got %v, want the first refusal", err)
	}
	if _, err := m.fleet.Workflow(ctx, carry("done", "2")); !errors.Is(err, messages.ErrIDConflict) {
		t.Errorf("got %v, want id_conflict", err)
	}
}

func TestDeletedDecisionsAreMadeAgainAndSwept(t *testing.T) {
	t.Parallel()
	m, ctx := startMarket(t), natstest.Context(t)
	// The second has the revision that the first had, in another stream.
	for _, id := range []string{"before", "after"} {
		if _, err := m.fleet.Workflow(ctx, carry(id, "1")); err != nil {
			t.Fatal(err)
		}
		m.awaitSweep(id)
		js := natstest.JetStream(t, m.nc)
		if err := js.DeleteStream(ctx, cas.StreamName); err != nil {
			t.Fatal(err)
		}
		natstest.Await(t, "the stream to be made again", func() bool {
			_, err := js.Stream(ctx, cas.StreamName)
			return err == nil
		})
	}
}

func TestServicesThatCannotWriteDecisionsAreNotReady(t *testing.T) {
	t.Parallel()
	m, ctx := startMarket(t), natstest.Context(t)
	js := natstest.JetStream(t, m.nc)
	stream, err := js.Stream(ctx, cas.StreamName)
	if err != nil {
		t.Fatal(err)
	}
	config := stream.CachedInfo().Config
	config.Sealed = true
	if _, err := js.UpdateStream(ctx, config); err != nil {
		t.Fatal(err)
	}
	natstest.Await(t, "the services to be not ready", func() bool { return !m.Stats().Ready && !m.road.Stats().Ready })
	for _, trouble := range []string{m.Stats().Trouble, m.road.Stats().Trouble} {
		if !strings.Contains(trouble, "decisions") || !strings.Contains(trouble, "sealed") {
			t.Errorf("got the trouble %q, want it to name the decisions and the cause", trouble)
		}
	}
	if err := js.DeleteStream(ctx, cas.StreamName); err != nil {
		t.Fatal(err)
	}
	natstest.Await(t, "the services to be ready", func() bool { return m.Stats().Ready && m.road.Stats().Ready })
}

func TestADecisionOutlastsAPoolThatIsDown(t *testing.T) {
	t.Parallel()
	m, ctx := startMarket(t), natstest.Context(t)
	// A coordinator holds both pools, decides to commit, and dies, as does rail.
	attempt := peer.Attempt{Key: peer.Key{Account: "fleet", ID: "orphan"}, UUID: uuid.New(), Deadline: time.Now().Add(time.Hour)}
	pools := []string{"road", "rail"}
	for i, amount := range []string{"-7", "7"} {
		hold := &peer.Hold{Attempt: attempt, Pools: pools, Carry: messages.Amounts{"EUR": messages.MustAmount(amount)}}
		if reply := service.Ask(ctx, m.nc, pools[i], &peer.Request{Hold: hold}); reply == nil || !reply.Held {
			t.Fatalf("%s replied %+v", pools[i], reply)
		}
	}
	m.stop(m.rail.Stop)
	if _, err := m.decisions.Decide(ctx, &peer.Decision{Key: attempt.Key, Attempt: attempt.UUID, Pools: pools}); err != nil {
		t.Fatal(err)
	}
	if _, err := m.decisions.Put(ctx, "damaged", []byte("x"), 0); err != nil {
		t.Fatal(err)
	}
	// A later decision goes, so the retention has passed for this one too.
	leg := messages.Leg{Pool: "road", Operation: messages.Operation{Op: messages.OpWithdraw, Shares: new(messages.MustAmount("1"))}}
	if _, err := m.fleet.Workflow(ctx, messages.Workflow{ID: "later", Legs: []messages.Leg{leg}}); err != nil {
		t.Fatal(err)
	}
	if m.awaitSweep("later"); !m.stands("orphan") {
		t.Fatal("the decision was swept while rail still held its leg")
	}
	m.startPool(1)
	m.awaitSweep("orphan")
	if _, err := m.decisions.Get(ctx, "damaged"); err != nil {
		t.Errorf("the decision that cannot be read was not kept: %v", err)
	}
	if account, err := m.fleet.Account(ctx, "rail"); err != nil || account.Balances["EUR"].String() != "10007" {
		t.Errorf("got %+v, %v; want 10007 EUR", account, err)
	}
}
