package start

import (
	"context"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/tools/agents"
)

// startAgents runs the simulated agents, if any, until ctx ends or stop is called.
func (s *serving) startAgents(ctx context.Context, m *market.Market) (stop func()) {
	if s.cast == nil {
		return func() {}
	}
	nc, err := m.Connect(nats.Name("crosspool agents"))
	if err != nil {
		s.Log.Error("the simulated agents did not start", "error", err)
		return func() {}
	}
	simulation, err := agents.New(nc, s.cast, s.Log)
	if err != nil {
		s.Log.Error("the simulated agents did not start", "error", err)
		return nc.Close
	}
	for _, reason := range s.cast.Skipped {
		s.Log.Warn("no simulated agents: " + reason)
	}
	s.Log.Info("simulated agents are trading", "accounts", strings.Join(s.cast.Accounts(), ","))
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { simulation.Run(ctx) })
	return func() {
		cancel()
		running.Wait()
		nc.Close()
	}
}
