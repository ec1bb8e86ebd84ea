package service

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

// Watch keeps checking that a service can use its storage, and moves its
// connection to another server if the storage is out of reach. NATS would not:
// to a client, a server that has lost its routes looks as healthy as any.
type Watch struct {
	// Crowding is set before Run for a service in its server's own process, which is
	// checked seldom while all is well. Its pauses are multiplied by what it returns.
	Crowding func() float64

	nc      *nats.Conn
	log     *slog.Logger
	trouble atomic.Pointer[string]

	// The rest is Run's. failing is when the checks began to fail.
	failing time.Time
	// arrived is when the connection was first seen with this many reconnects.
	arrived    time.Time
	reconnects uint64
	// servers is the longest list that the connection has had.
	servers []string
}

// Check returns what keeps a service from its storage, or nil. It makes one try.
type Check func(context.Context) error

const (
	checkEvery   = time.Second
	seldomEvery  = 10 * time.Second
	checkTimeout = 2 * time.Second
	// A fault counts once it has lasted troubleAfter. A server is left once it
	// has failed for moveAfter.
	troubleAfter = 2 * time.Second
	moveAfter    = 4 * time.Second
)

// NewWatch returns a watch that has seen no trouble.
func NewWatch(nc *nats.Conn, log *slog.Logger) *Watch { return &Watch{nc: nc, log: log} }

// Trouble says why the storage cannot be used, or is empty. It is safe to call
// at any time.
func (w *Watch) Trouble() string {
	if text := w.trouble.Load(); text != nil {
		return *text
	}
	return ""
}

// Run checks until ctx ends. Runs must not overlap.
func (w *Watch) Run(ctx context.Context, check Check) {
	for w.rememberServers(); sleep.For(ctx, w.pause()) == nil; w.rememberServers() {
		if !w.nc.IsConnected() {
			continue
		}
		try, cancel := context.WithTimeout(ctx, checkTimeout)
		err := check(try)
		cancel()
		switch {
		case ctx.Err() != nil:
		case err == nil:
			w.passed()
		default:
			w.failed(err)
		}
	}
}

func (w *Watch) pause() time.Duration {
	crowded := func(pause time.Duration) time.Duration { return time.Duration(w.Crowding() * float64(pause)) }
	switch {
	case w.Crowding == nil:
		return checkEvery
	case w.failing.IsZero():
		// Services that started together drift apart, so one of them soon sees a common fault.
		return crowded(seldomEvery - rand.N(seldomEvery/2))
	case w.Trouble() == "":
		return checkEvery // A fault is confirmed at the usual pace.
	default:
		return crowded(checkEvery)
	}
}

// During watches JetStream as a whole while open sets up a service's stores.
func (w *Watch) During(ctx context.Context, js jetstream.JetStream, open func() error) error {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		w.Run(ctx, func(ctx context.Context) error {
			if _, err := js.AccountInfo(ctx); stream.IsTransient(err) {
				return fmt.Errorf("cannot reach JetStream: %w", err)
			}
			return nil
		})
	}()
	err := open()
	cancel()
	<-done
	w.passed()
	return err
}

func (w *Watch) passed() {
	w.failing = time.Time{}
	if before := w.trouble.Swap(nil); before != nil {
		w.log.Info("the storage can be used again")
	}
}

func (w *Watch) failed(cause error) {
	now := time.Now()
	if w.failing.IsZero() {
		w.failing = now
	}
	// Whoever moved a shared connection, the new server gets its full time.
	if reconnects := w.nc.Stats().Reconnects; reconnects != w.reconnects {
		w.arrived, w.reconnects = now, reconnects
	}
	if now.Sub(w.failing) < troubleAfter {
		return
	}
	if before := w.trouble.Swap(new(cause.Error())); before == nil {
		w.log.Error("not ready, since the storage cannot be used", "cause", cause, "server", w.nc.ConnectedAddr(), "known_servers", len(w.servers))
	}
	failedHere := min(now.Sub(w.failing), now.Sub(w.arrived))
	if stream.IsTransient(cause) && failedHere >= moveAfter {
		w.move()
	}
}

func (w *Watch) rememberServers() {
	pool := w.nc.ServerPool()
	if len(pool) < len(w.servers) {
		return
	}
	w.servers = w.servers[:0]
	for _, server := range pool {
		w.servers = append(w.servers, server.URL.String())
	}
}

func (w *Watch) move() {
	if len(w.servers) < 2 {
		return
	}
	// A server that loses its routes tells its clients to forget the other servers.
	if len(w.nc.Servers()) < 2 {
		_ = w.nc.SetServerPool(w.servers) // They were valid, so it fails only on a closed connection.
	}
	w.log.Warn("moving to another NATS server", "from", w.nc.ConnectedAddr())
	_ = w.nc.ForceReconnect() // It fails only on a closed connection.
}
