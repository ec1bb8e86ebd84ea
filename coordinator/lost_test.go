package coordinator

import (
	"context"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/messages"
)

// orphan is a workflow that carries 7 EUR from road to rail, and that no running
// coordinator knows of.
type orphan struct {
	*market
	js     jetstream.JetStream
	commit *peer.Decision
}

// holdOrphan has both pools hold, and stops rail before its time is up.
func holdOrphan(t *testing.T) *orphan {
	m := startMarket(t)
	m.stop(m.Stop)
	attempt := peer.Attempt{Key: peer.Key{Account: "fleet", ID: "orphan"}, UUID: uuid.New(), Deadline: time.Now().Add(2 * time.Second)}
	o := &orphan{m, natstest.JetStream(t, m.nc), &peer.Decision{Key: attempt.Key, Attempt: attempt.UUID, Pools: []string{"road", "rail"}}}
	hold := func(pool, amount string) {
		hold := &peer.Hold{Attempt: attempt, Pools: o.commit.Pools, Carry: messages.Amounts{"EUR": messages.MustAmount(amount)}}
		if reply := o.ask(pool, &peer.Request{Hold: hold}); !reply.Held {
			t.Fatalf("%s replied %+v", pool, reply)
		}
	}
	hold("rail", "7")
	m.stop(m.rail.Stop)
	hold("road", "-7")
	return o
}

func (o *orphan) ask(pool string, request *peer.Request) *peer.Reply {
	reply := service.Ask(natstest.Context(o.t), o.nc, pool, request)
	if reply == nil {
		o.t.Fatalf("%s does not reply", pool)
	}
	return reply
}

func (o *orphan) check(err error) {
	o.t.Helper()
	if err != nil {
		o.t.Fatal(err)
	}
}

func (o *orphan) commitOnRoad() {
	_, err := o.decisions.Decide(natstest.Context(o.t), o.commit)
	o.check(err)
	if reply := o.ask("road", &peer.Request{Finish: o.commit}); reply.Receipt == nil {
		o.t.Fatalf("road replied %+v", reply)
	}
}

func (o *orphan) deleteDecisions() { o.check(o.js.DeleteStream(o.t.Context(), cas.StreamName)) }

func (o *orphan) purgeDecisions() {
	stream, err := o.js.Stream(o.t.Context(), cas.StreamName)
	o.check(err)
	o.check(stream.Purge(o.t.Context()))
}

// railEuros waits until neither pool holds, audits, and returns fleet's EUR in rail.
func (o *orphan) railEuros() string {
	o.t.Helper()
	natstest.Await(o.t, "the holds to end", func() bool { return o.road.Stats().Holds+o.rail.Stats().Holds == 0 })
	account, err := o.fleet.Account(natstest.Context(o.t), "rail")
	o.check(err)
	_, err = audit.Run(natstest.Context(o.t), o.js)
	o.check(err)
	return account.Balances["EUR"].String()
}

func (o *orphan) wantCommitted() {
	o.t.Helper()
	if got := o.railEuros(); got != "10007" {
		o.t.Errorf("got %s EUR in rail, want 10007", got)
	}
}

// impersonateRoad stops road, and passes the requests that it would get to answer.
func (o *orphan) impersonateRoad(answer nats.MsgHandler) *nats.Subscription {
	o.stop(o.road.Stop)
	sub, err := o.nc.Subscribe(peer.Subject("road"), answer)
	o.check(err)
	return sub
}

var losses = map[string]func(*orphan){"deleted": (*orphan).deleteDecisions, "purged": (*orphan).purgeDecisions}

func TestALostCommitIsLearntFromAnotherPool(t *testing.T) {
	t.Parallel()
	for name, lose := range losses {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := holdOrphan(t)
			o.commitOnRoad()
			lose(o)
			o.rail = o.startPool(1)
			o.wantCommitted()
		})
	}
}

func TestAHoldWaitsForAPoolThatMayHaveCommitted(t *testing.T) {
	t.Parallel()
	for name, lose := range losses {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := holdOrphan(t)
			o.commitOnRoad()
			lose(o)
			silent := o.impersonateRoad(func(*nats.Msg) {})
			o.rail = o.startPool(1)
			natstest.Await(t, "rail to ask twice, or to give up", func() bool {
				asked, _ := silent.Delivered()
				return asked >= 2 || o.rail.Stats().Holds == 0
			})
			o.check(silent.Unsubscribe())
			o.road = o.startPool(0)
			o.wantCommitted()
		})
	}
}

func TestAHoldEndsWhileAnotherPoolIsDownIfNoDecisionWasLost(t *testing.T) {
	t.Parallel()
	o := holdOrphan(t)
	natstest.Await(t, "road to abort without rail", func() bool { return o.road.Stats().Holds == 0 })
	o.rail = o.startPool(1)
	if got := o.railEuros(); got != "10000" {
		t.Errorf("got %s EUR in rail, want 10000", got)
	}
}

func TestAForgottenCommitIsFoundInTheJournal(t *testing.T) {
	t.Parallel()
	o := holdOrphan(t)
	o.commitOnRoad()
	o.purgeDecisions()
	// This is what road would say a million ids later.
	forgotten := codec.Encode(&peer.Reply{Refusal: messages.ErrIDTooOld.Errorf("id: is too old")})
	o.impersonateRoad(func(msg *nats.Msg) { _ = msg.Respond(forgotten) })
	o.rail = o.startPool(1)
	o.wantCommitted()
}

func TestACommitStoredAfterALostAbortLeavesTheWorkflowWhole(t *testing.T) {
	t.Parallel()
	o := holdOrphan(t)
	o.deleteDecisions() // or road would abort without waiting for rail
	natstest.Await(t, "the stream to be made again", func() bool {
		_, err := o.js.Stream(t.Context(), cas.StreamName)
		return err == nil
	})
	natstest.Await(t, "road to store its abort", func() bool { return o.stands("orphan") })
	natstest.Await(t, "a commit in its place", func() bool {
		o.purgeDecisions()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		standing, err := o.decisions.Decide(ctx, o.commit)
		return err == nil && standing.Refusal == nil
	})
	o.rail = o.startPool(1)
	o.railEuros() // Either ending is right, and the audit fails on half of one.
}

func TestHoldsEndOnceDeletedDecisionsAreMadeAgain(t *testing.T) {
	t.Parallel()
	o := holdOrphan(t)
	o.rail = o.startPool(1)
	o.deleteDecisions()
	if got := o.railEuros(); got != "10000" {
		t.Errorf("got %s EUR in rail, want 10000", got)
	}
}
