package natsserver_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

func TestCheckLoopback(t *testing.T) {
	for listen, want := range map[string]bool{
		"": true, ":4222": true, "127.0.0.1:0": true, "127.8.8.8:1": true, "[::1]:0": true, "LocalHost:1": true,
		"0.0.0.0:4222": false, "[::]:4222": false, "192.0.2.1:1": false, "0:1": false,
		"localhost.example:1": false, "127.0.0.1.example:1": false,
	} {
		if err := natsserver.CheckLoopback(listen); want && err != nil || !want && !errors.Is(err, natsserver.ErrNotLoopback) {
			t.Errorf("%q: got %v, want loopback = %v", listen, err, want)
		}
	}
}

func TestOnlyAServerWithUsersMayLeaveLoopback(t *testing.T) {
	// A data folder that cannot be made ends the start before any port is bound.
	opts := natsserver.Options{Listen: "0.0.0.0:0", DataDir: filepath.Join(os.DevNull, "data")}
	if _, err := natsserver.Start(opts); !errors.Is(err, natsserver.ErrNotLoopback) {
		t.Errorf("with no users: got %v, want ErrNotLoopback", err)
	}
	opts.Users = operators(t, newKey(t))
	if _, err := natsserver.Start(opts); err == nil || errors.Is(err, natsserver.ErrNotLoopback) {
		t.Errorf("with users: got %v, want an error about the folder", err)
	}
}

func newKey(t *testing.T) access.Key {
	t.Helper()
	key, err := access.NewKey()
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func operators(t *testing.T, keys ...access.Key) []access.User {
	t.Helper()
	var policy access.Policy
	for _, key := range keys {
		policy.Operators = append(policy.Operators, key.Public)
	}
	users, err := policy.Users()
	if err != nil {
		t.Fatal(err)
	}
	return users
}

func tryConnect(url string, opts ...nats.Option) error {
	nc, err := nats.Connect(url, opts...)
	if err == nil {
		nc.Close()
	}
	return err
}

func TestReloadChangesUsersAndNothingElse(t *testing.T) {
	for name, maxStore := range map[string]int64{"no limit": 0, "a limit": 64 << 20} {
		t.Run(name, func(t *testing.T) {
			stays, leaves, joins := newKey(t), newKey(t), newKey(t)
			srv := natstest.StartWith(t, natsserver.Options{Users: operators(t, stays, leaves), MaxStore: maxStore})
			staying := natstest.Dial(t, srv.URL(), stays.Login(), nats.NoReconnect())
			leaving := natstest.Dial(t, srv.URL(), leaves.Login(), nats.NoReconnect())
			ctx, js := natstest.Context(t), natstest.JetStream(t, staying)
			if _, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "S", Subjects: []string{"crosspool.store.s"}}); err != nil {
				t.Fatal(err)
			}
			if err := tryConnect(srv.URL(), joins.Login()); !errors.Is(err, nats.ErrAuthorization) {
				t.Fatalf("an unlisted key: got %v, want a refusal", err)
			}

			if err := srv.Reload(operators(t, stays, joins)); err != nil {
				t.Fatal(err)
			}
			natstest.Await(t, "the removed key to be cut off", leaving.IsClosed)
			if err := tryConnect(srv.URL(), leaves.Login()); !errors.Is(err, nats.ErrAuthorization) {
				t.Errorf("the removed key: got %v, want a refusal", err)
			}
			if err := tryConnect(srv.URL(), joins.Login()); err != nil {
				t.Errorf("the new key: %v", err)
			}
			if _, err := js.Publish(ctx, "crosspool.store.s", nil); err != nil {
				t.Errorf("the connection that stayed: %v", err)
			}
		})
	}
}

func TestReloadNeverOpensOrClosesAServer(t *testing.T) {
	users := operators(t, newKey(t))
	closed, open := natstest.StartWith(t, natsserver.Options{Users: users}), natstest.Start(t)
	if closed.Reload(nil) == nil || !errors.Is(tryConnect(closed.URL()), nats.ErrAuthorization) {
		t.Error("a reload opened a server with users")
	}
	if open.Reload(users) == nil || tryConnect(open.URL()) != nil {
		t.Error("a reload closed an open server")
	}
}

func TestTLS(t *testing.T) {
	cert, key := natstest.Certificate(t)
	clientCert, clientKey := natstest.Certificate(t)
	srv := natstest.StartWith(t, natsserver.Options{TLS: natsserver.TLS{Cert: cert, Key: key, ClientCA: clientCert}})
	signed := nats.ClientCert(clientCert, clientKey)
	if err := tryConnect(srv.URL(), nats.RootCAs(cert), signed); err != nil {
		t.Errorf("a client with the right certificate: %v", err)
	}
	if tryConnect(srv.URL(), nats.RootCAs(cert)) == nil {
		t.Error("a client with no certificate got in")
	}
	if tryConnect(srv.URL(), nats.RootCAs(cert), nats.ClientCert(cert, key)) == nil {
		t.Error("a client with another authority's certificate got in")
	}
	inProcess := natstest.Connect(t, srv)

	renewedCert, renewedKey := natstest.Certificate(t)
	if err := os.Rename(renewedCert, cert); err != nil {
		t.Fatal(err)
	}
	if srv.Reload(nil) == nil {
		t.Error("a reload took a certificate that does not match its key")
	}
	if err := errors.Join(os.Rename(renewedKey, key), srv.Reload(nil)); err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(tryConnect(srv.URL(), nats.RootCAs(cert), signed), inProcess.Flush()); err != nil {
		t.Errorf("after the certificate was renewed: %v", err)
	}
}
