//go:build slow

package partition

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/coordinator"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/decisions/cas"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/lease"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/values/logtest"
	"github.com/crosspool/crosspool/poolnode"
)

// streams are those that pool road needs in order to serve.
var streams = []string{journal.StreamName("road"), lease.StreamName, cas.StreamName}

// site is the built-in market on a network that can be cut.
type site struct {
	*natstest.Network
	t *testing.T
}

func newSite(t *testing.T) *site { return &site{natstest.StartNetwork(t), t} }

// process is what a service would have to itself: a connection and a log.
type process struct {
	nc     *nats.Conn
	log    *slog.Logger
	logged logtest.Buffer
}

// process connects to the first of the servers, and can move only to the others.
func (s *site) process(servers ...int) *process {
	return s.dial(servers, nats.DontRandomize(), nats.IgnoreDiscoveredServers())
}

// discoverer is given one server, and learns of the others from it.
func (s *site) discoverer(server int) *process { return s.dial([]int{server}) }

func (s *site) dial(servers []int, options ...nats.Option) *process {
	p := new(process)
	p.log = slog.New(slog.NewTextHandler(&p.logged, nil))
	p.nc = natstest.Dial(s.t, s.URLOf(servers...), append(market.ServiceOptions("test", p.log), options...)...)
	s.t.Cleanup(func() {
		if s.t.Failed() {
			s.t.Logf("the log of a process given servers %v:\n%s", servers, p.logged.String())
		}
	})
	return p
}

func (s *site) startNode(p *process, pool string) *poolnode.Node {
	s.t.Helper()
	genesis, _ := marketfile.BuiltIn().Pool(pool)
	node, err := poolnode.Start(natstest.Context(s.t), p.nc, poolnode.Config{Genesis: genesis, Replicas: 3, Logger: p.log})
	s.check(err)
	s.stopAtEnd(node)
	return node
}

func (s *site) startCoordinator(p *process) *coordinator.Coordinator {
	s.t.Helper()
	c, err := coordinator.Start(natstest.Context(s.t), p.nc, coordinator.Config{Replicas: 3, Logger: p.log})
	s.check(err)
	s.stopAtEnd(c)
	return c
}

func (s *site) stopAtEnd(service market.Service) {
	s.t.Cleanup(func() {
		if err := service.Err(); err != nil {
			s.t.Errorf("a service stopped by itself: %v", err)
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(s.t.Context()), time.Second)
		defer cancel()
		_ = service.Stop(ctx) // One that is still cut off cannot drain.
	})
}

// fleet returns a client that stays on one server.
func (s *site) fleet(server int) *client.Client {
	s.t.Helper()
	c, err := client.Connect(s.URLOf(server), "fleet", nats.IgnoreDiscoveredServers())
	s.check(err)
	s.t.Cleanup(c.Close)
	return c
}

func (s *site) audit(server int) audit.Report {
	s.t.Helper()
	report, err := audit.Run(natstest.Context(s.t), natstest.JetStream(s.t, natstest.Dial(s.t, s.URLOf(server))))
	s.check(err)
	return report
}

func (s *site) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}
