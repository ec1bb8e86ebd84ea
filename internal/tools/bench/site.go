package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/natsserver"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/lease"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

// ErrInhabited means that the server holds a market, and Shared is not set.
var ErrInhabited = errors.New("the server already holds a Crosspool market, in which the bench's pools would show up")

// patience bounds any one wait for a server.
const patience = time.Minute

// commonStreams are those that all pools of a server share.
var commonStreams = []string{lease.StreamName, blobs.StreamName, cas.StreamName}

// site is the server that a run uses, and a record of what it has made there.
type site struct {
	opts *Options
	// name is unique to the run, and starts the name of everything it makes.
	name   string
	dial   func(...nats.Option) (*nats.Conn, error)
	js     jetstream.JetStream
	server Server
	// embedded and dir are unset on a server of the caller's.
	embedded *natsserver.Server
	dir      string
	// inhabited is set if the server has journals of others.
	inhabited bool
	// streams and pools are what is left to remove, and absent the common
	// streams that were not there before.
	streams, pools, absent []string
}

func openSite(ctx context.Context, opts *Options) (*site, error) {
	s := &site{opts: opts, name: "bench-" + strings.ToLower(rand.Text()[:10]), dial: opts.Dial}
	if err := s.open(ctx); err != nil {
		return nil, errors.Join(err, s.release())
	}
	return s, nil
}

func (s *site) open(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	connect := s.dial
	if s.dial == nil {
		if s.dir, err = os.MkdirTemp(s.opts.Dir, "crosspool-bench-"); err != nil {
			return fmt.Errorf("make a throw-away folder: %w", err)
		}
		if s.embedded, err = natsserver.Start(natsserver.Options{DataDir: filepath.Join(s.dir, "data"), Logger: s.opts.Logger}); err != nil {
			return err
		}
		s.dial, connect = dialer(s.embedded.URL()), s.embedded.Connect
	}
	nc, err := connect(nats.Name("crosspool bench"))
	if err != nil {
		return err
	}
	if s.js, err = jetstream.New(nc); err != nil {
		nc.Close()
		return err
	}
	if err := s.survey(ctx); err != nil {
		return err
	}
	s.server = Server{Embedded: s.embedded != nil, Version: nc.ConnectedServerVersion()}
	s.server.SyncAlways, s.server.SyncDoubt = stream.SyncsAlways(ctx, nc)
	return nil
}

func dialer(url string) func(...nats.Option) (*nats.Conn, error) {
	return func(options ...nats.Option) (*nats.Conn, error) {
		quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
		return nats.Connect(url, append([]nats.Option{nats.Timeout(patience), quiet}, options...)...)
	}
}

// survey finds what the server holds already, and changes nothing.
func (s *site) survey(ctx context.Context) error {
	pools, err := journal.Pools(ctx, s.js)
	if err != nil {
		return err
	}
	if s.inhabited = len(pools) > 0; s.inhabited && !s.opts.Shared {
		return fmt.Errorf("%w; its pools are %.200s", ErrInhabited, strings.Join(pools, ", "))
	}
	for _, name := range commonStreams {
		stream, err := s.js.Stream(ctx, name)
		switch {
		case errors.Is(err, jetstream.ErrStreamNotFound):
			s.absent = append(s.absent, name)
		case err != nil:
			return fmt.Errorf("look for stream %s: %w", name, err)
		case stream.CachedInfo().Config.Replicas < s.opts.Settings.Replicas:
			return fmt.Errorf("stream %s exists with fewer than %d replicas, and the bench's pools would raise them for good", name, s.opts.Settings.Replicas)
		}
	}
	return nil
}

func (s *site) release() error {
	if s.js != nil {
		s.js.Conn().Close()
	}
	if s.embedded != nil {
		s.embedded.Shutdown()
	}
	return os.RemoveAll(s.dir)
}
