package api

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

const (
	maxConnections = 4096
	// maxPerAddress leaves room for others, whatever one machine does.
	maxPerAddress  = 1024
	maxHeaderBytes = 16 << 10
	idleTimeout    = time.Minute
)

// Server is the port of an [API]. It is opened first, so that a port in use stops a
// process before anything else has started.
type Server struct {
	listener net.Listener
	http     *http.Server
	log      *slog.Logger
	tls      atomic.Pointer[tls.Config]

	mu          sync.Mutex
	connections int
	byAddress   map[netip.Addr]int
}

// Listen opens HOST:PORT. With a TLS configuration it takes only encrypted connections.
func Listen(address string, secure *tls.Config, log *slog.Logger) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("open the API's port: %w", err)
	}
	s := &Server{listener: listener, log: log, byAddress: map[netip.Addr]int{}}
	s.http = &http.Server{
		ReadTimeout: callerPatience, WriteTimeout: callerPatience + marketPatience, IdleTimeout: idleTimeout,
		MaxHeaderBytes: maxHeaderBytes, ConnState: s.count,
		// Anyone can fail a handshake, and so fill a log.
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
	if secure != nil {
		s.SetTLS(secure)
		s.listener = tls.NewListener(listener, &tls.Config{
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return s.tls.Load(), nil },
		})
	}
	return s, nil
}

// SetTLS gives new connections another certificate, if the port has TLS. It offers HTTP/2,
// since a browser keeps only six connections of HTTP/1 to a host, and a stream fills one.
func (s *Server) SetTLS(secure *tls.Config) {
	secure = secure.Clone()
	secure.NextProtos = []string{"h2", "http/1.1"}
	s.tls.Store(secure)
}

// URL returns where the server listens.
func (s *Server) URL() string {
	if s.tls.Load() != nil {
		return "https://" + s.listener.Addr().String()
	}
	return "http://" + s.listener.Addr().String()
}

// Serve starts to answer, and returns.
func (s *Server) Serve(a *API) {
	s.http.Handler = a
	s.http.RegisterOnShutdown(a.endStreams)
	go func() {
		if err := s.http.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error("stopped serving the API", "error", err)
		}
	}()
}

// Drain takes no more requests, ends the streams, and waits for the requests under way.
func (s *Server) Drain(ctx context.Context) error { return s.http.Shutdown(ctx) }

// Close closes the port and every connection.
func (s *Server) Close() {
	_ = s.http.Close()
	_ = s.listener.Close() // It is closed already if it was ever served.
}

// Connections returns how many are open.
func (s *Server) Connections() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.connections
}

// count closes a new connection that is one too many.
func (s *Server) count(conn net.Conn, state http.ConnState) {
	change := 1
	if state == http.StateClosed {
		change = -1
	} else if state != http.StateNew {
		return
	}
	address := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr()
	s.mu.Lock()
	s.connections += change
	s.byAddress[address] += change
	tooMany := s.connections > maxConnections || s.byAddress[address] > maxPerAddress
	if s.byAddress[address] == 0 {
		delete(s.byAddress, address)
	}
	s.mu.Unlock()
	if tooMany && state == http.StateNew {
		_ = conn.Close() // The server finds it closed, and reports that here.
	}
}
