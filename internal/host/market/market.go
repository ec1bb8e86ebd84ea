// Package market runs a whole market in one process: an embedded NATS server,
// every pool and a coordinator.
package market

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/lease"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// Market is a running market. Its methods are safe for concurrent use.
type Market struct {
	opts        Options
	keys        *keys                             // nil in a market with no accounts
	file        atomic.Pointer[marketfile.Market] // as last loaded
	bus         *natsserver.Server
	coordinator *coordinator.Coordinator

	conns   connections
	lookout *lease.Lookout

	mu sync.Mutex
	// nodes are in the order of the file, and then in that in which they were added.
	nodes []node

	// growing is held while a node is added, and guards stopping.
	growing  sync.Mutex
	stopping bool

	stopped sync.Once
	stopErr error

	end  sync.Once
	done chan struct{}
	err  error
}

// node is a pool or a calendar that runs.
type node struct {
	*poolnode.Node
	pool, title string
}

// Options configure [Start].
type Options struct {
	// File describes the market. Nil is the built-in one.
	File *marketfile.Market
	// DataDir holds the journals. It is created if absent.
	DataDir string
	// Existing forbids any genesis: every pool must already have a journal.
	Existing bool
	// Listen is HOST:PORT, by default a free port on loopback. A market with no
	// accounts refuses any other host with [natsserver.ErrNotLoopback].
	Listen string
	TLS    natsserver.TLS
	// MaxStore limits the bytes stored. With 0 the free disk space does.
	MaxStore int64
	// Logger gets the logs of the server and the services. Nil discards them.
	Logger *slog.Logger
}

const (
	// abandonTimeout bounds the cleaning up after a start that failed.
	abandonTimeout = 10 * time.Second
	// minStarts is how many pools start at once, unless there are more cores.
	minStarts = 8
)

// Start returns once every pool and the coordinator answer. The context bounds
// only the start. After an error nothing is left running.
func Start(ctx context.Context, opts Options) (*Market, error) {
	if opts.File == nil {
		opts.File = marketfile.BuiltIn()
	}
	opts.Logger = cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	m := &Market{opts: opts, done: make(chan struct{})}
	m.file.Store(opts.File)
	if _, err := os.Stat(opts.DataDir); opts.Existing && err != nil {
		return nil, fmt.Errorf("--existing needs the market's data folder: %w", err)
	}
	if err := m.startBus(); err != nil {
		return nil, err
	}
	if err := m.startServices(ctx); err != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), abandonTimeout)
		defer cancel()
		_ = m.Stop(ctx) // What went wrong first says more.
		return nil, err
	}
	go m.watchDisk()
	return m, nil
}

// watchDisk ends the market after a failed write. The server takes no more for
// that stream until it is restarted, however much space has been freed.
func (m *Market) watchDisk() {
	select {
	case err := <-m.bus.Failed():
		m.finish(err)
	case <-m.done:
	}
}

func (m *Market) startBus() (err error) {
	config := natsserver.Options{
		Listen: m.opts.Listen, DataDir: m.opts.DataDir, TLS: m.opts.TLS,
		MaxStore: m.opts.MaxStore, Logger: m.opts.Logger,
	}
	if m.opts.File.HasAccounts() {
		if m.keys, err = loadKeys(m.opts.DataDir); err != nil {
			return err
		}
		if config.Users, err = m.keys.users(m.opts.File); err != nil {
			return err
		}
	}
	m.bus, err = natsserver.Start(config)
	return err
}

func (m *Market) startServices(ctx context.Context) error {
	nc, err := m.Connect()
	if err != nil {
		return err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	if err := stopAgeing(ctx, js, m.opts.Logger); err != nil {
		return err
	}
	if err := recall(ctx, js, m.opts.DataDir); err != nil {
		return err
	}
	m.lookout, err = lease.NewLookout(func(options ...nats.Option) (*nats.Conn, error) { return m.connectService("leases", options...) })
	if err != nil {
		return err
	}
	group, groupCtx := errgroup.WithContext(roster.Together(ctx))
	group.SetLimit(max(minStarts, runtime.GOMAXPROCS(0)))
	nodes := make([]node, len(m.opts.File.Nodes()))
	for i, genesis := range m.opts.File.Nodes() {
		group.Go(func() (err error) {
			nodes[i], err = m.startNode(groupCtx, genesis)
			return err
		})
	}
	err = group.Wait()
	m.nodes = slices.DeleteFunc(nodes, func(n node) bool { return n.Node == nil })
	if err != nil {
		return err
	}
	if err := Remember(ctx, js, m.opts.DataDir); err != nil {
		return err
	}
	// A coordinator looks for pools as it starts, so it comes last.
	if err := m.startCoordinator(ctx); err != nil {
		return err
	}
	return cmp.Or(m.warnOfLeftovers(ctx, js), m.Err())
}

func (m *Market) startNode(ctx context.Context, genesis messages.Genesis) (node, error) {
	name := Title(&genesis)
	nc, err := m.connectNode(name)
	if err != nil {
		return node{}, err
	}
	// The lock on the data folder proves that the last holder of the lease is gone.
	started, err := poolnode.Start(m.lookout.Over(ctx), nc, poolnode.Config{
		Genesis: genesis, Existing: m.opts.Existing, Replicas: 1, Accounts: m.keys != nil, Seize: true, Logger: m.opts.Logger,
		HasKey: func(account string) bool { return m.file.Load().HasKey(account) },
	})
	if err != nil {
		m.conns.giveBack(nc)
		return node{}, Named(name, err)
	}
	go m.watch(name, started)
	return node{Node: started, pool: genesis.Pool, title: name}, nil
}

func (m *Market) startCoordinator(ctx context.Context) error {
	const name = "coordinator"
	nc, err := m.connectService(name)
	if err != nil {
		return err
	}
	c, err := coordinator.Start(ctx, nc, coordinator.Config{Replicas: 1, Logger: m.opts.Logger})
	if err != nil {
		return Named(name, err)
	}
	m.coordinator = c
	go m.watch(name, c)
	return nil
}

// warnOfLeftovers looks for signs that the data folder was last used with
// another market file.
func (m *Market) warnOfLeftovers(ctx context.Context, js jetstream.JetStream) error {
	journals, err := journal.Pools(ctx, js)
	if err != nil {
		return fmt.Errorf("list the journals: %w", err)
	}
	listed := marketfile.Names(m.opts.File.Nodes())
	for _, pool := range journals {
		if !slices.Contains(listed, pool) {
			m.opts.Logger.Warn("the data folder has the journal of a pool that the market file does not list; "+
				"it is kept, but its balances are out of reach until the pool is listed again", "pool", pool)
		}
	}
	if m.keys == nil && hasOperatorKey(m.opts.DataDir) {
		m.opts.Logger.Warn("the data folder has served a market with accounts, and this one has none: any local process may act as any account")
	}
	return nil
}

func (m *Market) watch(name string, service Service) {
	<-service.Done()
	if err := service.Err(); err != nil {
		m.finish(Named(name, err))
	}
}

func (m *Market) finish(err error) {
	m.end.Do(func() {
		m.err = err
		close(m.done)
	})
}

// URL returns the address at which other processes reach the market.
func (m *Market) URL() string { return m.bus.URL() }

// File returns the market file that the market started with.
func (m *Market) File() *marketfile.Market { return m.opts.File }

// Pools returns the nodes of the pools and then of the calendars, in the order of the
// file, and last those that were added since.
func (m *Market) Pools() (pools []*poolnode.Node) {
	for _, n := range m.running() {
		pools = append(pools, n.Node)
	}
	return pools
}

func (m *Market) running() []node {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.nodes)
}

// Coordinator returns the coordinator.
func (m *Market) Coordinator() *coordinator.Coordinator { return m.coordinator }

// Connect opens a connection within this process, which the caller closes. In
// a market with accounts it is the operator's, which can read everything and
// cannot trade, unless opts give another login.
func (m *Market) Connect(opts ...nats.Option) (*nats.Conn, error) {
	if m.keys != nil {
		opts = append([]nats.Option{m.keys.operator.Login()}, opts...)
	}
	return m.bus.Connect(opts...)
}

// Done is closed once a service has stopped by itself, or Stop has finished.
// Stop must be called in either case.
func (m *Market) Done() <-chan struct{} { return m.done }

// Err returns why a service stopped by itself, or nil if none has.
func (m *Market) Err() error {
	select {
	case <-m.done:
		return m.err
	default:
		return nil
	}
}

// Stop answers the requests already taken, as far as ctx allows, and frees the
// port and the data folder. A second call returns what the first did.
func (m *Market) Stop(ctx context.Context) error {
	m.stopped.Do(func() {
		m.growing.Lock()
		m.stopping = true
		m.growing.Unlock()
		m.stopErr = m.drain(ctx)
		for _, nc := range m.conns.all {
			Hangup(nc)
		}
		m.bus.Shutdown()
		m.finish(nil)
	})
	return m.stopErr
}

// drain stops the coordinator first, since its workflows need the pools.
func (m *Market) drain(ctx context.Context) error {
	nodes := m.running()
	errs := make([]error, len(nodes)+1)
	if m.coordinator != nil {
		errs[len(nodes)] = Named("coordinator", m.coordinator.Stop(ctx))
	}
	var group sync.WaitGroup
	for i, n := range nodes {
		group.Go(func() { errs[i] = Named(n.title, n.Stop(ctx)) })
	}
	group.Wait()
	return errors.Join(errs...)
}
