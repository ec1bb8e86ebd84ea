package market

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// growTimeout bounds the start of one node in a running market. It allows for a
// node that is listed again, and has a long journal to recover.
const growTimeout = 5 * time.Minute

// Add starts a pool or a calendar in the running market, and returns nil if one of
// that name runs already. After a refusal the market goes on as it was.
func (m *Market) Add(ctx context.Context, genesis messages.Genesis) (*poolnode.Node, error) {
	m.growing.Lock()
	defer m.growing.Unlock()
	switch {
	case m.stopping:
		return nil, errors.New("the market is stopping")
	case slices.ContainsFunc(m.running(), func(n node) bool { return n.pool == genesis.Pool }):
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, growTimeout)
	defer cancel()
	started, err := m.startNode(ctx, genesis)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	m.nodes = append(m.nodes, started)
	m.mu.Unlock()
	if err := m.remember(ctx); err != nil {
		m.opts.Logger.Warn("the data folder will record the new journal only at the next start", "pool", genesis.Pool, "error", err)
	}
	return started.Node, nil
}

func (m *Market) remember(ctx context.Context) error {
	nc, err := m.Connect()
	if err != nil {
		return err
	}
	defer nc.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	return Remember(ctx, js, m.opts.DataDir)
}
