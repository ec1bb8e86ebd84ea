package market

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/time/rate"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Service is what a pool node, a coordinator and a whole market have in common.
type Service interface {
	// Stop drains the service.
	Stop(context.Context) error
	// Done is closed when it has stopped.
	Done() <-chan struct{}
	// Err says why it stopped by itself.
	Err() error
}

// ServiceOptions returns the options for the connection of a pool node or a
// coordinator, which is named as in "pool road".
func ServiceOptions(name string, log *slog.Logger) []nats.Option {
	log = log.With("service", name)
	// A flood reports dropped requests thousands of times a second.
	drops := &rate.Sometimes{Interval: 10 * time.Second}
	return []nats.Option{
		nats.Name("crosspool " + name),
		nats.CustomInboxPrefix(peer.InboxPrefix),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(100 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		// A frozen server keeps its socket open, and by default goes unnoticed
		// for minutes.
		nats.PingInterval(time.Second),
		nats.MaxPingsOutstanding(3),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			log.Warn("lost the NATS server; reconnecting", "error", err)
		}),
		nats.ReconnectHandler(func(nc *nats.Conn) {
			// The URL may hold a password or a token; the address cannot.
			log.Info("reconnected to NATS", "server", nc.ConnectedAddr())
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			warn := func() { log.Warn("NATS reported an error", "error", err) }
			if errors.Is(err, nats.ErrSlowConsumer) {
				drops.Do(warn)
			} else {
				warn()
			}
		}),
	}
}

// Hangup closes a service's connection once the server has its last answers.
func Hangup(nc *nats.Conn) {
	if nc.IsConnected() {
		_ = nc.FlushTimeout(2 * time.Second) // A client that misses an answer asks again.
	}
	nc.Close()
}

// Named puts the name of a service before its error, unless the error has it.
func Named(name string, err error) error {
	if err == nil || strings.HasPrefix(err.Error(), name) {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Title names a node as a service: "pool road" or "calendar depot".
func Title(genesis *messages.Genesis) string {
	return (&pricing.Listing{Name: genesis.Pool, Calendar: genesis.Calendar != nil}).Title()
}
