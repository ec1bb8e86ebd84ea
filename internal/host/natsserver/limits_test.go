package natsserver

import (
	"errors"
	"strconv"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

func TestSubscriptionsAndConnectionsAreLimited(t *testing.T) {
	s, err := Start(Options{DataDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Shutdown()
	nc, err := s.Connect(nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	if err != nil {
		t.Fatal(err)
	}
	defer nc.Close()
	unread := make(chan *nats.Msg, 1)
	for i := range maxSubscriptions + 10 {
		if _, err := nc.ChanSubscribe("_INBOX.mallory."+strconv.Itoa(i), unread); err != nil {
			t.Fatal(err)
		}
	}
	if err := nc.Flush(); err != nil || !errors.Is(nc.LastError(), nats.ErrMaxSubscriptionsExceeded) {
		t.Errorf("got %v and %v, want a refusal of the subscriptions", err, nc.LastError())
	}
	connections, err := s.nats.Connz(nil)
	if err != nil || len(connections.Conns) != 1 || connections.Conns[0].NumSubs != maxSubscriptions {
		t.Errorf("got %+v, %v; want one connection with %d subscriptions", connections, err, maxSubscriptions)
	}
	if settings, err := s.nats.Varz(&server.VarzOptions{}); err != nil || settings.MaxConn != maxConnections {
		t.Errorf("got %+v, %v; want at most %d connections", settings, err, maxConnections)
	}
}
