package main

import (
	"context"
	"strings"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/gateway/dashboard"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/tools/agents"
)

const httpUsageWithDashboard = "`HOST:PORT` for the dashboard, /healthz, /readyz and /metrics, or off"

// mountDashboard puts the dashboard on the HTTP port, if there is one. The
// market matters more than its picture, so a failure is only logged.
func (d *daemon) mountDashboard(connect func(...nats.Option) (*nats.Conn, error), natsURL string) (unmount func()) {
	if d.http == httpOff {
		return func() {}
	}
	nc, err := connect(nats.Name("crosspool dashboard"), nats.CustomInboxPrefix(dashboard.InboxPrefix))
	if err != nil {
		d.log.Warn("the dashboard is off", "error", err)
		return func() {}
	}
	page, err := dashboard.New(nc, natsURL)
	if err != nil {
		d.log.Warn("the dashboard is off; its key must be allowed to subscribe to "+dashboard.InboxPrefix+".>", "error", err)
		return nc.Close
	}
	d.ops.Mux.Handle("GET /", page)
	d.log.Info("the dashboard is on", "url", d.ops.URL())
	return func() {
		page.Close()
		nc.Close()
	}
}

// startAgents runs the simulated agents, if any, until ctx ends or stop is called.
func (s *serving) startAgents(ctx context.Context, m *market.Market) (stop func()) {
	if s.cast == nil {
		return func() {}
	}
	nc, err := m.Connect(nats.Name("crosspool agents"))
	if err != nil {
		s.log.Error("the simulated agents did not start", "error", err)
		return func() {}
	}
	simulation, err := agents.New(nc, s.cast, s.log)
	if err != nil {
		s.log.Error("the simulated agents did not start", "error", err)
		return nc.Close
	}
	for _, reason := range s.cast.Skipped {
		s.log.Warn("no simulated agents: " + reason)
	}
	s.log.Info("simulated agents are trading", "accounts", strings.Join(s.cast.Accounts(), ","))
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { simulation.Run(ctx) })
	return func() {
		cancel()
		running.Wait()
		nc.Close()
	}
}
