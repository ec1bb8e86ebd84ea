package poolnode_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/lease"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/audit/audittest"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// issuing is the built-in road pool under another name, with another issuer of EUR.
func issuing(pool, issuer string) messages.Genesis {
	genesis := marketfile.BuiltIn().Pools[0]
	genesis.Pool = pool
	genesis.Tokens[slices.IndexFunc(genesis.Tokens, func(t messages.GenesisToken) bool { return t.Token == "EUR" })].Issuer = issuer
	return genesis
}

// tryStart returns why a node does not start. One that does is stopped at once.
func tryStart(t *testing.T, nc *nats.Conn, genesis messages.Genesis) error {
	return tryStartIn(natstest.Context(t), nc, genesis)
}

func tryStartIn(ctx context.Context, nc *nats.Conn, genesis messages.Genesis) error {
	node, err := poolnode.Start(ctx, nc, poolnode.Config{Genesis: genesis, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	return node.Stop(ctx)
}

func wantCause(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func wantNoError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAGenesisMustAgreeWithJournalsThatHaveNoRoster(t *testing.T) {
	t.Parallel()
	js := audittest.New(t).Serve()
	for _, issuer := range []string{"mallory", ""} {
		wantCause(t, tryStart(t, js.Conn(), issuing("test", issuer)), "a token has one issuer")
	}
	if _, err := journal.Find(t.Context(), js, "test"); !errors.Is(err, journal.ErrNotFound) {
		t.Errorf("got %v, want no journal left by a refusal", err)
	}
	wantNoError(t, tryStart(t, js.Conn(), issuing("test", "bank")))
}

func TestRacingGenesesLeaveOneIssuer(t *testing.T) {
	t.Parallel()
	natstest.OneAndThree(t, func(t *testing.T, url string, _ int) {
		errs := make([]error, 4)
		var starts sync.WaitGroup
		for i := range errs {
			nc := natstest.Dial(t, url)
			starts.Go(func() { errs[i] = tryStart(t, nc, issuing(fmt.Sprint("pool-", i), fmt.Sprint("bank-", i))) })
		}
		starts.Wait()
		winner := slices.Index(errs, nil)
		if winner < 0 {
			t.Fatalf("none started: %v", errs)
		}
		for _, err := range slices.Delete(errs, winner, winner+1) {
			wantCause(t, err, "a token has one issuer")
		}
		wantNoError(t, tryStart(t, natstest.Dial(t, url), issuing("later", fmt.Sprint("bank-", winner))))
	})
}

func TestNodesThatStartTogetherListTheJournalsOnceAndLeaveOneIssuer(t *testing.T) {
	t.Parallel()
	nc, ctx := natstest.Connect(t, natstest.Start(t)), natstest.Context(t)
	listings, err := nc.SubscribeSync("$JS.API.STREAM.NAMES")
	wantNoError(t, err)
	// startAll returns how many of the pools of each issuer have started.
	startAll := func() (started [2]int) {
		together, errs := roster.Together(ctx), make([]error, 16)
		var starts sync.WaitGroup
		for i := range errs {
			starts.Go(func() { errs[i] = tryStartIn(together, nc, issuing(fmt.Sprint("pool-", i), fmt.Sprint("bank-", i%2))) })
			if i%4 == 3 {
				starts.Wait()
			}
		}
		for i, err := range errs {
			if err == nil {
				started[i%2]++
			} else {
				wantCause(t, err, "a token has one issuer")
			}
		}
		return started
	}
	if started := startAll(); (started[0] == 0) == (started[1] == 0) {
		t.Errorf("got %v pools of the two issuers, want some of just one", started)
	}
	if got, _, _ := listings.Pending(); got != 1 {
		t.Errorf("got %d listings of the journals, want 1", got)
	}
	if started := startAll(); min(started[0], started[1]) != 0 || max(started[0], started[1]) != 8 {
		t.Errorf("at the second start: got %v pools of the two issuers, want all of one", started)
	}
	// Of the first four, each may look before any has finished.
	if got, _, _ := listings.Pending(); got > 1+4 {
		t.Errorf("got %d listings of the journals in two starts, want at most 5", got)
	}
}

func TestAJournalBegunAgainWithoutTheRosterIsRefused(t *testing.T) {
	t.Parallel()
	ctx, nc := natstest.Context(t), natstest.Connect(t, natstest.Start(t))
	js, road := natstest.JetStream(t, nc), issuing("road", "bank")
	wantNoError(t, tryStart(t, nc, road))
	wantNoError(t, js.DeleteStream(ctx, journal.StreamName("road")))
	wantCause(t, tryStart(t, nc, road), "its journal is gone")

	again := audittest.New(t)
	again.Do("road", audittest.Account, messages.Operation{Op: messages.OpRedeem, Amounts: messages.Amounts{"EUR": messages.MustAmount("1")}})
	again.Store(js)
	wantCause(t, tryStart(t, nc, road), "has been replaced")
	_, err := audit.Run(ctx, js)
	wantCause(t, err, "has been replaced")

	// The manual's way to give a lost journal up.
	entries, err := js.Stream(ctx, "CROSSPOOL_MARKET")
	wantNoError(t, err)
	wantNoError(t, entries.Purge(ctx, jetstream.WithPurgeSubject("crosspool.store.market.node.road.*")))
	wantNoError(t, tryStart(t, nc, road))
	_, err = audit.Run(ctx, js)
	wantNoError(t, err)
}

func TestAStandbyInAnotherDomainMakesNothing(t *testing.T) {
	t.Parallel()
	hub, leaf := natstest.HubAndLeaf(t, "jetstream {store_dir: DIR, domain: hub}", "jetstream {store_dir: DIR, domain: leaf}")
	start(t, natstest.Dial(t, hub.ClientURL()), poolnode.Config{})
	natstest.AwaitInterest(t, leaf, messages.StateSubject("road"))
	nc := natstest.Dial(t, leaf.ClientURL())
	for _, pool := range []string{"road", "new"} {
		wantCause(t, tryStart(t, nc, issuing(pool, "bank")), lease.StreamName+" is in another JetStream domain")
	}
	if info, err := natstest.JetStream(t, nc).AccountInfo(t.Context()); err != nil || info.Streams != 0 {
		t.Errorf("got %+v, %v, want no stream on the leaf", info, err)
	}
}

func TestAMaxAgeStopsRunningServices(t *testing.T) {
	t.Parallel()
	ctx, nc, quiet := natstest.Context(t), natstest.Connect(t, natstest.Start(t)), slog.New(slog.DiscardHandler)
	node, err := poolnode.Start(ctx, nc, poolnode.Config{Genesis: issuing("road", "bank"), Logger: quiet})
	wantNoError(t, err)
	running, err := coordinator.Start(ctx, nc, coordinator.Config{Logger: quiet})
	wantNoError(t, err)
	js := natstest.JetStream(t, nc)
	for _, name := range []string{journal.StreamName("road"), cas.StreamName} {
		stream, err := js.Stream(ctx, name)
		wantNoError(t, err)
		config := stream.CachedInfo().Config
		config.MaxAge = time.Hour
		_, err = js.UpdateStream(ctx, config)
		wantNoError(t, err)
	}
	if report, err := audit.Run(ctx, js); err != nil || !strings.Contains(report.String(), "max_age") {
		t.Errorf("got %v, %v, want a warning of max_age", report, err)
	}
	for _, service := range []market.Service{node, running} {
		select {
		case <-service.Done():
		case <-ctx.Done():
		}
		wantCause(t, service.Stop(ctx), "max_age of 1h")
	}
}

func TestAServiceThatLacksASubscriptionDoesNotStart(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ settings, want string }{
		"too few":  {settings: "limits: {max_subscriptions: 14}, users: [{user: u, password: p}]", want: "max_subscriptions"},
		"not ours": {settings: `users: [{user: u, password: p, permissions: {subscribe: {deny: ["crosspool.v1.quote.>", "crosspool.v1.plan"]}}}]`, want: "may not serve"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := natstest.Configured(t, "jetstream {store_dir: DIR}\naccounts {A {jetstream: enabled, "+c.settings+"}}").ClientURL()
			dial := func() *nats.Conn {
				return natstest.Dial(t, url, nats.UserInfo("u", "p"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
			}
			wantCause(t, tryStart(t, dial(), issuing("road", "bank")), c.want)
			running, err := coordinator.Start(natstest.Context(t), dial(), coordinator.Config{Logger: slog.New(slog.DiscardHandler)})
			if err == nil {
				defer running.Stop(context.WithoutCancel(t.Context())) //nolint:errcheck // The test has failed already.
			}
			wantCause(t, err, c.want)
		})
	}
}
