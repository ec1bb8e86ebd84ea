package stream_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

func config(replicas int) jetstream.StreamConfig {
	return jetstream.StreamConfig{Name: "CROSSPOOL_TEST", Subjects: []string{"crosspool.store.test"}, Replicas: replicas}
}

func asUser(t *testing.T, url string) *nats.Conn {
	t.Helper()
	return natstest.Dial(t, url, nats.UserInfo("u", "p"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
}

func TestRacingOpensOnlyRaiseReplicas(t *testing.T) {
	t.Parallel()
	ctx, cluster := natstest.Context(t), natstest.Cluster(t)
	var group errgroup.Group
	for _, replicas := range []int{0, 3, 1, 3, 1, 1} {
		js := natstest.JetStream(t, cluster.Connect())
		group.Go(func() error {
			_, err := stream.Open(ctx, js, config(replicas))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	js := natstest.JetStream(t, cluster.Connect())
	raised := jetstream.StreamConfig{Name: "CROSSPOOL_RAISED", Subjects: []string{"crosspool.store.raised"}}
	for _, raised.Replicas = range []int{1, 3} {
		if _, err := stream.Open(ctx, js, raised); err != nil {
			t.Fatal(err)
		}
	}
	for _, cfg := range []jetstream.StreamConfig{config(1), raised} {
		cfg.Replicas = 1
		opened, err := stream.Open(ctx, js, cfg)
		if err != nil {
			t.Fatal(err)
		}
		info, err := stream.Retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) { return opened.Info(ctx) })
		if err != nil || info.Config.Replicas != 3 || !opened.Clustered() {
			t.Errorf("%s: got %+v, %v, want 3 replicas on a cluster", cfg.Name, info, err)
		}
	}
}

func TestOpenGivesUpOnLastingFaults(t *testing.T) {
	t.Parallel()
	const plain = "jetstream {store_dir: DIR}\n"
	user := func(permissions string) string {
		return plain + "authorization {users: [{user: u, password: p, permissions: {" + permissions + "}}]}"
	}
	forgetful := config(1)
	forgetful.MaxAge = time.Hour
	mute := config(1)
	mute.NoAck = true
	account := func(settings string) string {
		return plain + "accounts {A {users: [{user: u, password: p}], " + settings + "}}"
	}
	for _, c := range []struct {
		name, server string
		existing     jetstream.StreamConfig
		replicas     int
		want         string
	}{
		{name: "no JetStream", want: "JetStream is not enabled"},
		{name: "none for the account", server: plain + "accounts {A {users: [{user: u, password: p}]}}", want: "JetStream is not enabled"},
		{name: "replicas on one server", server: plain, replicas: 3, want: "3 replicas need a cluster"},
		{name: "raised on one server", server: plain, existing: config(1), replicas: 3, want: "3 replicas need a cluster"},
		{name: "too many replicas", server: plain, replicas: 7, want: "1 to 5"},
		{name: "API denied", server: user(`publish: {deny: "$JS.>"}`), want: "may not use"},
		{name: "inbox denied", server: user(`subscribe: {deny: ">"}`), want: "may not use"},
		{name: "small payloads", server: plain + "max_payload: 64KB", want: "max_payload"},
		{name: "payloads just too small", server: plain + "max_payload: 1000000", want: "max_payload"},
		{name: "small payloads for the account", server: account("jetstream: enabled, limits: {max_payload: 64KB}"), want: "max_payload"},
		{name: "max_bytes required", server: account("jetstream: {max_bytes_required: true}"), want: "turn max_bytes_required off"},
		{name: "stream never answers", server: plain, existing: mute, want: "no_ack"},
		{name: "stream forgets", server: plain, existing: forgetful, want: "would drop messages"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			ctx, js := natstest.Context(t), natstest.JetStream(t, asUser(t, natstest.Configured(t, c.server).ClientURL()))
			if c.existing.Name != "" {
				if _, err := js.CreateStream(ctx, c.existing); err != nil {
					t.Fatal(err)
				}
			}
			_, err := stream.Open(ctx, js, config(c.replicas))
			if err == nil || !strings.Contains(err.Error(), c.want) || ctx.Err() != nil {
				t.Errorf("got %v, want %q before the context ends", err, c.want)
			}
		})
	}
}

func TestDeniedWriteIsNotATimeout(t *testing.T) {
	t.Parallel()
	url := natstest.Configured(t, `jetstream {store_dir: DIR}
		authorization {users: [{user: u, password: p, permissions: {publish: "$JS.>"}}]}`).ClientURL()
	ctx := natstest.Context(t)
	opened, err := stream.Open(ctx, natstest.JetStream(t, asUser(t, url)), config(1))
	if err != nil {
		t.Fatal(err)
	}
	_, err = stream.Retry(ctx, func(ctx context.Context) (uint64, error) { return opened.Publish(ctx, "crosspool.store.test", nil) })
	if !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("got %v, want a permissions violation", err)
	}
}

func TestSyncsAlways(t *testing.T) {
	t.Parallel()
	const exported = `
		system_account: SYS
		accounts {
			SYS {exports: [{service: "$SYS.REQ.SERVER.PING.JSZ", response_type: stream, accounts: [A]}]}
			A {jetstream: enabled, users: [{user: u, password: p}]
			   imports: [{service: {account: SYS, subject: "$SYS.REQ.SERVER.PING.JSZ"}}]}
		}`
	for _, c := range []struct{ name, server, why string }{
		{name: "ordinary user", server: "jetstream {store_dir: DIR, sync_interval: always}", why: "only to its system account"},
		{name: "exported and syncing", server: "jetstream {store_dir: DIR, sync_interval: always}" + exported},
		{name: "exported and not syncing", server: "jetstream {store_dir: DIR}" + exported, why: "acknowledges before it syncs"},
	} {
		confirmed, why := stream.SyncsAlways(t.Context(), asUser(t, natstest.Configured(t, c.server).ClientURL()))
		if confirmed != (c.why == "") || !strings.Contains(why, c.why) {
			t.Errorf("%s: got %v, %q, want the reason %q", c.name, confirmed, why, c.why)
		}
	}
	if confirmed, why := stream.SyncsAlways(t.Context(), natstest.Connect(t, natstest.Start(t))); !confirmed {
		t.Errorf("embedded server: got %q, want it confirmed", why)
	}
}
