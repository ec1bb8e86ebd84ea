package stream_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantCause(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q before the context ends", err, want)
	}
}

func jetStream(t *testing.T, s *server.Server) jetstream.JetStream {
	t.Helper()
	return natstest.JetStream(t, natstest.Dial(t, s.ClientURL()))
}

// posing changes the version in a server's greeting, since one module cannot
// hold two versions of the server.
type posing struct {
	net.Conn
	version string
}

func (p posing) Dial(network, address string) (_ net.Conn, err error) {
	p.Conn, err = net.Dial(network, address)
	return p, err
}

func (p posing) Read(into []byte) (int, error) {
	n, err := p.Conn.Read(into[:len(into)/2])
	return copy(into, bytes.Replace(into[:n], []byte(`"version":"`+server.VERSION), []byte(`"version":"`+p.version), 1)), err
}

func TestAnOldServerIsRefused(t *testing.T) {
	t.Parallel()
	ctx, url := natstest.Context(t), natstest.Start(t).URL()
	for version, old := range map[string]bool{"2.9.25": true, "2.10.27": true, "2.11.0-RC.1": false, "3.0.0": false} {
		js := natstest.JetStream(t, natstest.Dial(t, url, nats.SetCustomDialer(posing{version: version})))
		_, openErr := stream.Open(ctx, js, config(1))
		_, findErr := stream.Find(ctx, js, config(1).Name)
		if old {
			wantCause(t, openErr, "version "+version)
			wantCause(t, findErr, "2.11")
		} else {
			must(t, errors.Join(openErr, findErr))
		}
	}
}

func TestOpenWithNoSubscriptionLeft(t *testing.T) {
	t.Parallel()
	nc := asUser(t, natstest.Configured(t, "jetstream {store_dir: DIR}\nmax_subscriptions: 1").ClientURL())
	_, err := nc.SubscribeSync("the.only.one")
	must(t, err)
	_, err = stream.Open(natstest.Context(t), natstest.JetStream(t, nc), config(1))
	wantCause(t, err, "max_subscriptions")
}

func twoDomains(t *testing.T) (hub, leaf *server.Server) {
	t.Helper()
	return natstest.HubAndLeaf(t, "jetstream {store_dir: DIR, domain: hub}", "jetstream {store_dir: DIR, domain: leaf}")
}

func TestAStreamIsNotMadeAgainInAnotherDomain(t *testing.T) {
	t.Parallel()
	ctx := natstest.Context(t)
	hub, leaf := twoDomains(t)
	opened, err := stream.Open(ctx, jetStream(t, hub), config(1))
	must(t, err)
	natstest.AwaitInterest(t, leaf, "crosspool.store.test")
	js := jetStream(t, leaf)
	_, err = stream.Open(ctx, js, config(1))
	wantCause(t, err, "another JetStream domain")
	if _, err := js.Stream(ctx, config(1).Name); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("got %v, want no stream on the leaf", err)
	}
	if info, err := opened.Info(ctx); err != nil || info.State.LastSeq != 0 {
		t.Errorf("got %+v, %v, want nothing stored on the hub", info, err)
	}
}

func TestAnotherDomainsAckDoesNotCount(t *testing.T) {
	t.Parallel()
	ctx := natstest.Context(t)
	hub, leaf := twoDomains(t)
	js := jetStream(t, hub)
	opened, err := stream.Open(ctx, js, config(1))
	must(t, err)
	must(t, js.DeleteStream(ctx, config(1).Name))
	_, err = jetStream(t, leaf).CreateStream(ctx, config(1))
	must(t, err)
	natstest.AwaitInterest(t, hub, "crosspool.store.test")
	_, err = opened.Publish(ctx, "crosspool.store.test", nil)
	wantCause(t, err, `domain "leaf"`)
}

func TestWatchFindsATwinInAnotherDomain(t *testing.T) {
	t.Parallel()
	ctx := natstest.Context(t)
	hub, leaf := twoDomains(t)
	js := jetStream(t, hub)
	_, err := stream.Open(ctx, js, config(1))
	must(t, err)
	_, err = jetStream(t, leaf).CreateStream(ctx, config(1))
	must(t, err)
	wantCause(t, stream.Watch(ctx, js, config(1).Name), "another JetStream domain")
}
