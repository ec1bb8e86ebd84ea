// Package natsserver embeds a NATS server whose JetStream syncs every message to disk
// before it acknowledges it.
package natsserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/access"
)

const (
	loopback     = "127.0.0.1"
	lockFile     = "lock"
	readyTimeout = 30 * time.Second
)

// A subscription costs the server about 3 KB. The HTTP API, which has one
// connection for all its callers, needs up to 5,000.
const (
	maxSubscriptions = 8192
	maxConnections   = 8192
	// Each token of a subscription's subject adds to its cost.
	maxSubjectTokens = 16
	// The server keeps a list of the subscriptions of so many closed connections.
	maxClosedConnections = 4
)

// Server is a running embedded server. It holds the lock on its data folder
// until Shutdown or the end of the process.
type Server struct {
	nats *server.Server
	opts Options
	log  *logger
	lock *flock.Flock
	stop sync.Once

	limits      *keyLimits
	endWatching context.CancelFunc
}

// Options configure [Start].
type Options struct {
	// Listen is HOST:PORT. An empty host is loopback, port 0 is any free
	// port, and the empty string is both.
	Listen string
	// DataDir is where streams are kept. It is created if absent.
	DataDir string
	// Logger gets the server's warnings and errors. Nil discards them.
	Logger *slog.Logger
	// MaxStore limits the bytes of all streams. With 0 the server picks a
	// limit from the free disk space.
	MaxStore int64
	// Users are the only keys that may connect, in this process too. With none
	// anyone may, and Listen must be loopback.
	Users []access.User
	// TLS, if set, is required of every connection from another process.
	TLS TLS
}

// Start returns once the server has recovered its streams and accepts clients.
// It installs no signal handlers. After a crash it refuses a folder in which
// recovery would silently erase acknowledged records.
func Start(opts Options) (*Server, error) {
	config, err := opts.serverOptions()
	if err != nil {
		return nil, err
	}
	lock, err := lockFolder(opts.DataDir)
	if err != nil {
		return nil, err
	}
	log := newLogger(opts.Logger)
	ns, err := run(config, log)
	if err != nil {
		return nil, errors.Join(err, lock.Unlock())
	}
	limits := &keyLimits{nats: ns, log: log.log, warned: map[string]time.Time{}}
	limits.setUsers(opts.Users)
	watching, endWatching := context.WithCancel(context.Background())
	if len(opts.Users) > 0 {
		go limits.watch(watching)
	}
	return &Server{nats: ns, opts: opts, log: log, lock: lock, limits: limits, endWatching: endWatching}, nil
}

// URL returns the address at which other processes reach the server.
func (s *Server) URL() string { return s.nats.ClientURL() }

// Connect opens a connection that stays within this process.
func (s *Server) Connect(opts ...nats.Option) (*nats.Conn, error) {
	nc, err := nats.Connect("", append([]nats.Option{nats.InProcessServer(inProcess{s.nats})}, opts...)...)
	if err != nil {
		return nil, fmt.Errorf("connect to the embedded server: %w", err)
	}
	return nc, nil
}

// Failed yields one error if a write to disk fails, as when the disk itself is
// full. The server then stores nothing more in that stream, and gives its writers
// no answer, until it is started again. Reaching MaxStore is no such failure.
func (s *Server) Failed() <-chan error { return s.log.failed }

// Shutdown stops the server, waits for it, and frees the data folder. It may
// be called more than once.
func (s *Server) Shutdown() {
	s.stop.Do(func() {
		s.endWatching()
		s.nats.Shutdown()
		s.nats.WaitForShutdown()
		if !s.log.broken.Load() {
			endRun(filepath.Dir(s.lock.Path()))
		}
		_ = s.lock.Unlock() // The lock ends with the process in any case.
	})
}

// inProcess lets the holder of a connection learn what no client can ask.
type inProcess struct{ *server.Server }

// SyncsAlways reports whether the server syncs before it acknowledges.
func (p inProcess) SyncsAlways() bool {
	config := p.JetStreamConfig()
	return config != nil && config.SyncAlways
}

func (o Options) serverOptions() (*server.Options, error) {
	if o.DataDir == "" {
		return nil, errors.New("no data folder is given")
	}
	if o.MaxStore < 0 {
		return nil, fmt.Errorf("the storage limit %d is negative", o.MaxStore)
	}
	host, port, err := splitListen(o.Listen)
	if err != nil {
		return nil, err
	}
	if port == 0 {
		port = server.RANDOM_PORT
	}
	config := &server.Options{
		ServerName:        "crosspool",
		Host:              host,
		Port:              port,
		NoSigs:            true,
		JetStream:         true,
		StoreDir:          o.DataDir,
		SyncAlways:        true,
		JetStreamMaxStore: o.MaxStore,
		MaxSubs:           maxSubscriptions,
		MaxConn:           maxConnections,
		MaxSubTokens:      maxSubjectTokens,
		MaxClosedClients:  maxClosedConnections,
		// By default a subscriber that falls behind slows down whoever publishes to
		// it, which would let any client that does not read its prices slow a pool.
		NoFastProducerStall: true,
	}
	return config, o.secure(config)
}

func splitListen(listen string) (host string, port int, err error) {
	if listen == "" {
		return loopback, 0, nil
	}
	host, digits, splitErr := net.SplitHostPort(listen)
	number, parseErr := strconv.ParseUint(digits, 10, 16)
	if splitErr != nil || parseErr != nil {
		return "", 0, fmt.Errorf("listen address %q is not HOST:PORT, such as 127.0.0.1:4222", listen)
	}
	if host == "" || strings.EqualFold(host, "localhost") {
		host = loopback
	}
	return host, int(number), nil
}

func lockFolder(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data folder: %w", err)
	}
	lock := flock.New(filepath.Join(dir, lockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("lock the data folder: %w", err)
	}
	if !locked {
		return nil, fmt.Errorf("data folder %s is in use by another process", dir)
	}
	return lock, nil
}

func run(config *server.Options, log *logger) (*server.Server, error) {
	if err := checkPort(config.Host, max(config.Port, 0)); err != nil {
		return nil, err
	}
	ns, err := server.NewServer(config)
	if err != nil {
		return nil, fmt.Errorf("configure the NATS server: %w", err)
	}
	if err := beginRun(config.StoreDir); err != nil {
		return nil, err
	}
	ns.SetLogger(log, false, false)
	ns.Start()
	err = log.started()
	if err == nil && !ns.ReadyForConnections(readyTimeout) {
		err = fmt.Errorf("not ready after %v", readyTimeout)
	}
	if err != nil {
		ns.Shutdown()
		ns.WaitForShutdown()
		return nil, fmt.Errorf("start the NATS server: %w", err)
	}
	return ns, nil
}

// checkPort finds a busy port at once. The server would find it only after
// recovering every stream.
func checkPort(host string, port int) error {
	address := net.JoinHostPort(host, strconv.Itoa(port))
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("cannot listen on %s: the port is in use by another process", address)
	} else if err != nil {
		return err
	}
	return listener.Close()
}
