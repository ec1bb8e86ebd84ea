package natsserver

import (
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/values/logtest"
)

// keyedServer has the keys of ann and mallory, and of a service, an operator and a gateway.
type keyedServer struct {
	*Server
	t      *testing.T
	keys   map[string]access.Key
	logged logtest.Buffer
}

func (s *keyedServer) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// startKeyed adds mallory by a reload, which the limits must follow.
func startKeyed(t *testing.T) *keyedServer {
	s := &keyedServer{t: t, keys: map[string]access.Key{}}
	for _, name := range []string{"ann", "mallory", "service", "operator", "gateway"} {
		key, err := access.NewKey()
		s.check(err)
		s.keys[name] = key
	}
	users, err := access.Policy{
		Services: []string{s.keys["service"].Public}, Operators: []string{s.keys["operator"].Public}, Gateways: []string{s.keys["gateway"].Public},
		Accounts: []access.Account{{Name: "ann", NKey: s.keys["ann"].Public}, {Name: "mallory", NKey: s.keys["mallory"].Public}},
	}.Users()
	s.check(err)
	s.Server, err = Start(Options{DataDir: t.TempDir(), Users: users[:len(users)-1], Logger: slog.New(slog.NewTextHandler(&s.logged, nil))})
	s.check(err)
	t.Cleanup(s.Shutdown)
	s.check(s.Reload(users))
	return s
}

// open makes connections with so many subscriptions each.
func (s *keyedServer) open(name string, connections, subscriptions int) (opened []*nats.Conn) {
	s.t.Helper()
	unread := make(chan *nats.Msg, 1)
	for range connections {
		nc, err := s.Connect(s.keys[name].Login(), nats.NoReconnect())
		s.check(err)
		s.t.Cleanup(nc.Close)
		// These fail if the connection is cut off meanwhile.
		for i := range subscriptions {
			_, _ = nc.ChanSubscribe("crosspool.v1.price."+strconv.Itoa(i), unread)
		}
		_ = nc.Flush()
		opened = append(opened, nc)
	}
	return opened
}

// wantCut requires that some of mallory's connections are closed, and no others.
func (s *keyedServer) wantCut(cut, kept []*nats.Conn) {
	s.t.Helper()
	isOpen := func(nc *nats.Conn) bool { return !nc.IsClosed() }
	for deadline := time.Now().Add(20 * time.Second); slices.ContainsFunc(cut, isOpen); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatal("a connection past the key's limit stays open")
		}
	}
	for i, nc := range kept {
		if err := nc.Flush(); err != nil {
			s.t.Errorf("connection %d is within the limits, and got %v", i, err)
		}
	}
	if log := s.logged.String(); strings.Count(log, "account=") != 1 || !strings.Contains(log, "account=mallory") {
		s.t.Errorf("got the log %q, want mallory named once", log)
	}
}

func TestAnAccountsKeyHasALimitOfSubscriptions(t *testing.T) {
	s := startKeyed(t)
	const half = maxKeySubscriptions / 2
	kept := slices.Concat(s.open("service", 2, half+1), s.open("operator", 2, half+1), s.open("gateway", 2, half+1), s.open("mallory", 2, half))
	cut := s.open("mallory", 2, 1)
	s.wantCut(cut, append(kept, s.open("ann", 1, 1)...))
}

func TestAnAccountsKeyHasALimitOfConnections(t *testing.T) {
	s := startKeyed(t)
	silent := s.open("mallory", 2, 0)
	kept := s.open("mallory", maxKeyConnections, 1)
	s.wantCut(silent, append(kept, s.open("ann", 1, 1)...))
}

func TestWhatASubscriptionCostsIsBounded(t *testing.T) {
	s := startKeyed(t)
	deep := s.open("ann", 1, 0)[0]
	_, err := deep.SubscribeSync("_INBOX.ann" + strings.Repeat(".x", maxSubjectTokens-1))
	s.check(err)
	_ = deep.Flush() // The refusal is in LastError.
	if err := deep.LastError(); err == nil || !strings.Contains(err.Error(), "too many tokens") {
		t.Errorf("got %v, want a refusal of the long subject", err)
	}

	for _, nc := range s.open("ann", 3*maxClosedConnections, 1) {
		nc.Close()
	}
	for s.nats.NumClients() > 1 {
		time.Sleep(time.Millisecond)
	}
	closed, err := s.nats.Connz(&server.ConnzOptions{State: server.ConnClosed})
	s.check(err)
	if closed.Total > maxClosedConnections {
		t.Errorf("the server remembers the subscriptions of %d closed connections, want at most %d", closed.Total, maxClosedConnections)
	}
}
