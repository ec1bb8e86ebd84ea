// Package poolnode runs one pool or calendar as a service on NATS.
//
// A node owns the pool's reserves, its shares, and each account's balance of its
// tokens. It answers nothing before the answer's cause is on disk, in the pool's
// JetStream journal. Any number of nodes may be started for one pool: one
// serves, and the others follow the journal and stand by.
package poolnode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/decisions"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/lease"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/storage/snapshots"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

// Node is a running node of one pool.
type Node struct {
	config    Config
	log       *slog.Logger
	out       *service.Responder
	roster    roster.Roster
	journal   *journal.Journal
	keeper    *snapshots.Keeper
	lease     *lease.Lease
	decisions decisions.Store
	watch     *service.Watch
	gauges    gauges
	endpoints endpoints
	// compared is set once the genesis has been compared with the journal.
	compared bool

	// started closes once the node first serves or stands by, stopping when Stop
	// is called, and done when it has ended. abort ends it without draining.
	started, stopping, done chan struct{}
	markStarted, markStop   func()
	abort                   context.CancelFunc
	err                     error
}

// Config describes a node.
type Config struct {
	// Genesis is the pool as it starts if it has no journal. After that the
	// journal rules, and only the tokens and weights must still agree. Start
	// refuses to begin a journal if the market has had the pool before, or knows
	// one of its tokens with another issuer.
	Genesis messages.Genesis
	// Existing forbids any genesis: the pool must already have a journal. It is
	// the only guard against a server that has lost all its streams.
	Existing bool
	// Replicas is how many servers keep the pool's data; by default 1.
	Replicas int
	// Accounts says that every connection to the market needs a key, so that an
	// account's answers must go to its own inbox.
	Accounts bool
	// HasKey, if not nil, reports whether an account has a key, so that a client
	// can be warned before it pays one that has none.
	HasKey func(account string) bool
	// Seize takes the pool over at once instead of standing by, for a caller
	// that knows no other node to be running. If one is, it is fenced, but
	// for a moment it may still answer queries from its old state.
	Seize bool
	// SnapshotEvery is about how many operations a restart may have to replay;
	// by default 200,000. In a calendar, every four slots that they change count
	// as one more.
	SnapshotEvery int
	// Logger is slog's default if nil.
	Logger *slog.Logger
}

// kind is what the node is called in logs and errors.
func (c *Config) kind() string {
	if c.Genesis.Calendar != nil {
		return "calendar"
	}
	return "pool"
}

// Start recovers the pool from its journal, and returns once the node answers or
// stands by. ctx bounds only that. The connection should reconnect for ever,
// and may be shared. The node moves it to another server of the cluster if its
// own cannot reach the pool's storage.
//
// Start logs a warning unless the NATS servers are known to sync each write to
// disk before they acknowledge it.
func Start(ctx context.Context, nc *nats.Conn, config Config) (*Node, error) {
	if err := config.Genesis.Normalize(); err != nil {
		return nil, fmt.Errorf("genesis: %w", err)
	}
	const defaultSnapshotEvery = 200_000
	config.SnapshotEvery = cmp.Or(config.SnapshotEvery, defaultSnapshotEvery)
	n := &Node{
		config: config, log: cmp.Or(config.Logger, slog.Default()).With(config.kind(), config.Genesis.Pool),
		out:     &service.Responder{Conn: nc},
		started: make(chan struct{}), stopping: make(chan struct{}), done: make(chan struct{}),
	}
	n.markStarted, n.markStop = sync.OnceFunc(func() { close(n.started) }), sync.OnceFunc(func() { close(n.stopping) })
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, err
	}
	n.watch = service.NewWatch(nc, n.log)
	if err := n.watch.During(ctx, js, func() error { return n.openStores(stream.Narrate(ctx, n.log), js) }); err != nil {
		return nil, n.named(err)
	}
	warnOfSync := stream.CheckSync(ctx, nc)
	discovery, err := n.announce()
	if err != nil {
		return nil, err
	}
	life, abort := context.WithCancel(context.WithoutCancel(ctx))
	n.abort = abort
	go func() {
		defer close(n.done)
		defer discovery.Close()
		if config.Seize && stream.EmbeddedIn(nc) != nil {
			crowd.Add(1)
			defer crowd.Add(-1)
			n.watch.Crowding = crowding
		}
		var watching errgroup.Group
		watching.Go(func() error {
			n.watch.Run(life, n.checkStores)
			return nil
		})
		watching.Go(func() error { return n.guard(life, js) })
		err := n.run(life)
		abort()
		n.err = cmp.Or(watching.Wait(), err)
	}()
	select {
	case <-n.started:
		warnOfSync(n.log)
		return n, nil
	case <-n.done:
		return nil, n.err
	case <-ctx.Done():
		abort()
		<-n.done
		return nil, n.named(fmt.Errorf("start: %w", ctx.Err()))
	}
}

// errReplaced ends a term because another node has taken the pool.
var errReplaced = errors.New("another node has taken the pool over")

// run serves and stands by in turn until the node is stopped or cannot go on.
func (n *Node) run(ctx context.Context) error {
	defer n.gauges.setRole(RoleStopped)
	for seize := n.config.Seize; ; seize = false {
		err := n.takeTurn(ctx, seize)
		switch {
		case errors.Is(err, errReplaced):
			n.log.Warn("another node has taken over; recovering to stand by")
		case errors.Is(err, context.Canceled):
			return nil
		default:
			return err
		}
	}
}

// Stop answers the requests that have arrived, hands the pool to a standby, and
// returns what Err would. If ctx ends first, the node stops where it is; callers
// then learn their outcomes by sending the same ids again.
func (n *Node) Stop(ctx context.Context) error {
	n.markStop()
	select {
	case <-n.done:
		return n.err
	case <-ctx.Done():
		n.abort()
		<-n.done
		return cmp.Or(n.err, n.named(fmt.Errorf("stopped before it had drained: %w", ctx.Err())))
	}
}

// Done is closed when the node has stopped.
func (n *Node) Done() <-chan struct{} { return n.done }

// Err returns why the node stopped by itself, such as a damaged journal. It is
// nil while the node runs, and after a clean Stop.
func (n *Node) Err() error {
	select {
	case <-n.done:
		return n.err
	default:
		return nil
	}
}
