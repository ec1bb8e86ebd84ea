package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

// stage holds what one measure runs, so that the next starts on an idle server.
type stage struct {
	*site
	measure  string
	profiles *profiler
	// counted are the pools on the site's server.
	counted []*pool
	undo    []func()
}

func (s *stage) progress(format string, args ...any) {
	s.opts.Progress(s.measure + ": " + fmt.Sprintf(format, args...))
}

func (s *stage) later(undo func()) { s.undo = append(s.undo, undo) }

func (s *stage) clear() error {
	for _, undo := range slices.Backward(s.undo) {
		undo()
	}
	return s.tidy()
}

// connect returns a connection that lasts as long as the stage.
func (s *stage) connect(options ...nats.Option) (*nats.Conn, error) {
	nc, err := s.dial(options...)
	if err == nil {
		s.later(nc.Close)
	}
	return nc, err
}

// trader returns a client for the account that owns every pool of the run.
func (s *stage) trader() (*client.Client, error) {
	nc, err := s.connect()
	if err != nil {
		return nil, err
	}
	return client.New(nc, s.name)
}

// newPool describes a pool on the site's server, and does not start it.
func (s *stage) newPool() *pool { return s.newNode(poolFile) }

func (s *stage) newNode(template string) *pool {
	name := fmt.Sprintf("%s-%s-%d", s.name, s.measure, len(s.counted))
	p := describe(template, name, s.name, s.opts)
	s.counted, s.pools, s.streams = append(s.counted, p), append(s.pools, name), append(s.streams, journal.StreamName(name))
	s.later(p.stop)
	return p
}

// onePool starts a pool and a client for it.
func (s *stage) onePool(ctx context.Context) (*pool, *client.Client, error) {
	p := s.newPool()
	if err := p.start(ctx, s.dial); err != nil {
		return nil, nil, err
	}
	trader, err := s.trader()
	return p, trader, err
}

// checkCounts makes sure that the pools executed just what was counted as done.
func (s *stage) checkCounts(ctx context.Context) error {
	trader, err := s.trader()
	for _, p := range s.counted {
		if err == nil && p.node != nil {
			err = p.checkCount(ctx, trader)
		}
	}
	return err
}

// setupContext outlives ctx by a moment. A request to create a stream that was
// abandoned at once could be carried out after the cleaning up.
func setupContext(ctx context.Context) (context.Context, context.CancelFunc) {
	const grace = 3 * time.Second
	setup, cancel := context.WithTimeoutCause(context.WithoutCancel(ctx), patience, errors.New("the server took too long"))
	forget := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return setup, func() {
		forget()
		cancel()
	}
}

// stopService ignores a failure to drain: the load has ended, and its answers
// have been checked.
func stopService(service market.Service) {
	const drain = 5 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), drain)
	defer cancel()
	_ = service.Stop(ctx)
}
