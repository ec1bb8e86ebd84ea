package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
)

func TestClosedClientsLeaveNothingOnASharedConnection(t *testing.T) {
	t.Parallel()
	// The depth at which the caller's handler runs counts the handlers around it.
	var depth int
	nc := natstest.Dial(t, bareServer(t).ClientURL(), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {
		depth = runtime.Callers(0, make([]uintptr, 1000))
	}))
	depthAfter := func(clients int) int {
		for range clients {
			ann := must(client.New(nc, "ann"))
			must(ann.SubscribePrices("road"))
			must(ann.SubscribeReceipts())
			ann.Close()
		}
		nc.ErrorHandler()(nc, nil, nats.ErrSlowConsumer)
		return depth
	}
	if first, later := depthAfter(1), depthAfter(50); first == 0 || later != first {
		t.Errorf("got the caller's handler %d calls deep after 51 clients, want %d as after one", later, first)
	}
	natstest.Await(t, "the subscriptions to end", func() bool { return nc.NumSubscriptions() == 0 })
	if got := client.ListenersOn(nc); got != 0 {
		t.Errorf("got %d closed clients that still listen for denials, want 0", got)
	}
}

func TestClientsThatShareAConnectionHearTheirDenials(t *testing.T) {
	t.Parallel()
	url := bareServer(t, &server.User{Username: "ann", Password: "pw", Permissions: &server.Permissions{
		Publish: &server.SubjectPermission{Allow: []string{messages.PoolsSubject}},
	}}).ClientURL()
	nc := natstest.Dial(t, url, nats.UserInfo("ann", "pw"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	wantDenied := func(when string, c *client.Client) {
		t.Helper()
		if _, err := c.Pause(t.Context(), "road"); !errors.Is(err, messages.ErrNotPermitted) {
			t.Errorf("%s: got %v, want not_permitted", when, err)
		}
	}
	first, second := must(client.New(nc, "ann")), must(client.New(nc, "bob"))
	first.Close()
	wantDenied("after another client has closed", second)

	heard := make(chan error, 100)
	nc.SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { heard <- err })
	wantDenied("after the caller has replaced the handler", must(client.New(nc, "cat")))
	if err := <-heard; !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("the caller's handler got %v, want the denial", err)
	}
}

// logLines passes on each line that is logged.
type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

// This test takes over the default logger, so it is not parallel.
func TestPriceFeedWarnsOfPoolsThatItDoesNotHearAndKeepsListening(t *testing.T) {
	logged := make(logLines, 100)
	log.SetOutput(logged)
	defer log.SetOutput(os.Stderr)
	ctx := natstest.Context(t)

	url := bareServer(t).ClientURL()
	nc := serve(t, url, messages.PoolsSubject, answerWith(`{"ok":true,"pools":[{"pool":"road"}],"unavailable":["rail"]}`))
	publish := func(pool string) {
		check(nc.Publish(messages.PriceSubject(pool), fmt.Appendf(nil, `{"pool":%q}`, pool)))
	}
	feed := must(connect(t, url, "").SubscribePrices("road", "rail", "raod"))
	publish("road")
	must(feed.Next(ctx))
	must(connect(t, bareServer(t).ClientURL(), "").SubscribePrices("port"))

	var warnings string
	for range 3 {
		select {
		case line := <-logged:
			warnings += line
		case <-ctx.Done():
		}
	}
	for _, want := range []string{
		`pool=raod reason="unknown_pool: the market has no pool raod; it has rail, road"`,
		`pool=rail reason="its node is not running"`,
		`pool=port reason="unavailable: the coordinator `,
	} {
		if !strings.Contains(warnings, want) {
			t.Errorf("got the warnings\n%swant one with %s", warnings, want)
		}
	}

	brief, cancel := context.WithTimeout(ctx, time.Millisecond)
	defer cancel()
	if _, err := feed.Next(brief); err != context.DeadlineExceeded { //nolint:errorlint // programs compare it like this
		t.Errorf("got %v, want the context's own error", err)
	}
	publish("raod")
	if state, err := feed.Next(ctx); err != nil || state.Pool != "raod" {
		t.Errorf("got %v, %v; want the state of the pool that started late", state, err)
	}
}
