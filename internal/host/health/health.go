// Package health serves what an operator's tools ask of a process over HTTP:
// /healthz, /readyz and Prometheus /metrics. None of it shows an account's data.
package health

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Server reports on the services of one process. It can listen before they
// start, so that a long recovery shows as alive and not ready.
type Server struct {
	// Mux takes further handlers, at any time.
	Mux *http.ServeMux

	log      *slog.Logger
	registry *prometheus.Registry
	http     *http.Server
	url      string

	mu       sync.Mutex
	services []Service
	draining bool
}

// Service is a pool node or a coordinator, as [Server] sees it.
type Service struct {
	// Name is as in "pool road".
	Name string
	// Status says in a word or two what the service is doing, and whether it
	// either answers or could take over.
	Status func() (status string, ready bool)
	// Metrics must differ from every other service's in their names or labels.
	Metrics prometheus.Collector
}

// ErrPortInUse matches the error of [Server.Listen] for a busy port.
var ErrPortInUse = errors.New("the port is in use by another process")

// New returns a server that is not ready, and does not listen yet.
func New(log *slog.Logger) *Server {
	s := &Server{Mux: http.NewServeMux(), log: log, registry: prometheus.NewRegistry()}
	s.registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "crosspool_ready", Help: "1 while /readyz succeeds."}, func() float64 {
			_, ready := s.status()
			return oneIf(ready)
		}),
	)
	s.Mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { reply(w, "ok\n", true) })
	s.Mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		text, ready := s.status()
		reply(w, text, ready)
	})
	s.Mux.Handle("GET /metrics", promhttp.HandlerFor(s.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	return s
}

// Listen serves on HOST:PORT until Close.
func (s *Server) Listen(address string) error {
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("cannot listen for HTTP on %s: %w", address, ErrPortInUse)
	} else if err != nil {
		return fmt.Errorf("cannot listen for HTTP: %w", err)
	}
	s.url = "http://" + listener.Addr().String()
	// There is no WriteTimeout, so that a handler on Mux may stream.
	s.http = &http.Server{
		Handler: s.Mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
	}
	go func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error("stopped serving HTTP", "error", err)
		}
	}()
	return nil
}

// URL returns where the server listens, or "" if it does not.
func (s *Server) URL() string { return s.url }

// Watch ends the start: from now on the process is ready while all of these are.
func (s *Server) Watch(services ...Service) {
	for _, service := range services {
		s.registry.MustRegister(service.Metrics)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.services = slices.Concat(s.services, services)
}

// Drain makes the process not ready, for good.
func (s *Server) Drain() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.draining = true
}

// closeGrace is for a scrape under way. A stream would never end by itself.
const closeGrace = 200 * time.Millisecond

// Close stops listening and ends every request.
func (s *Server) Close() {
	if s.http == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close() // It can only fail to close the listener again.
	}
}

// status returns a line for each service.
func (s *Server) status() (text string, ready bool) {
	s.mu.Lock()
	services, draining := s.services, s.draining
	s.mu.Unlock()
	if draining {
		return "draining\n", false
	}
	ready = len(services) > 0
	for _, service := range services {
		status, ok := service.Status()
		text, ready = text+service.Name+": "+status+"\n", ready && ok
	}
	return cmp.Or(text, "starting\n"), ready
}

func reply(w http.ResponseWriter, text string, ok bool) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	if !ok {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	_, _ = w.Write([]byte(text)) // A prober that has left needs no answer.
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
