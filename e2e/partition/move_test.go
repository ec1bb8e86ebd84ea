//go:build slow

package partition

import (
	"strings"
	"testing"
	"time"

	"github.com/crosspool/crosspool/internal/host/health"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
)

const moveTime = 15 * time.Second

var euro = messages.Amounts{"EUR": messages.MustAmount("1")}

// The server that is cut off leads every stream, so for a while it goes on
// answering reads as if nothing were wrong.
func TestSlowServicesLeaveAServerThatLostItsRoutes(t *testing.T) {
	for name, link := range map[string]natstest.Link{"closed": natstest.Closed, "silent": natstest.Silent} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			movers := []*process{s.process(0, 1, 2), s.process(0, 1, 2), s.discoverer(0), s.process(0, 1, 2)}
			services := []health.Service{
				health.Pool(s.startNode(movers[0], "road")), health.Pool(s.startNode(movers[1], "road")),
				health.Pool(s.startNode(movers[2], "rail")), health.Coordinator(s.startCoordinator(movers[3])),
			}
			s.Lead(0, streams...)
			s.SetLinks(0, link)
			cut := time.Now()
			for i, p := range movers {
				natstest.Await(t, services[i].Name+" to move", func() bool { return p.nc.IsConnected() && p.nc.ConnectedUrl() != s.URLOf(0) })
			}
			moved := time.Since(cut)
			if moved > moveTime {
				t.Errorf("the services moved after %v, want at most %v", moved, moveTime)
			}
			fleet := s.fleet(2)
			natstest.Await(t, "a workflow to commit during the partition", func() bool {
				_, err := fleet.Workflow(natstest.Context(t), messages.Workflow{Carry: []messages.Carry{{From: "road", To: "rail", Amounts: euro}}})
				return err == nil
			})
			t.Logf("moved after %v, and committed a workflow after %v", moved, time.Since(cut))
			for _, service := range services {
				awaitStatus(t, service, "", true)
			}
			s.SetLinks(0, natstest.Whole)
			if report := s.audit(2); report.Workflows == 0 {
				t.Error("the audit found no whole workflow")
			}
		})
	}
}

func TestSlowAServiceThatCannotMoveIsNotReady(t *testing.T) {
	s := newSite(t)
	stuck := []*process{s.process(0), s.process(0), s.process(0)}
	services := []health.Service{
		health.Pool(s.startNode(stuck[0], "road")), health.Pool(s.startNode(stuck[1], "road")), health.Coordinator(s.startCoordinator(stuck[2])),
	}
	s.SetLinks(0, natstest.Closed)
	for i, cause := range []string{"", "lease", "decisions"} {
		awaitStatus(t, services[i], cause, false)
		natstest.Await(t, "the log of "+services[i].Name, func() bool { return strings.Contains(stuck[i].logged.String(), "not ready") })
	}
	s.SetLinks(0, natstest.Whole)
	for _, service := range services {
		awaitStatus(t, service, "", true)
	}
}

func TestSlowANodeStartsDespiteAServerThatLostItsRoutes(t *testing.T) {
	s := newSite(t)
	s.startNode(s.process(1), "road")
	s.SetLinks(0, natstest.Closed)
	awaitStatus(t, health.Coordinator(s.startCoordinator(s.process(0, 1))), "", true)
	awaitStatus(t, health.Pool(s.startNode(s.process(0, 2), "road")), "", true)
}

func awaitStatus(t *testing.T, service health.Service, text string, ready bool) {
	t.Helper()
	natstest.Await(t, "the status of "+service.Name, func() bool {
		status, isReady := service.Status()
		return isReady == ready && strings.Contains(status, text)
	})
}
