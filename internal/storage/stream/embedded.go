package stream

import "github.com/nats-io/nats.go"

// Embedded is Crosspool's own server, as seen from its process. It is a single
// server with no domain and no leaf link, and tells what no client can ask.
type Embedded interface {
	// SyncsAlways reports whether it syncs before it acknowledges.
	SyncsAlways() bool
}

// EmbeddedIn returns nil unless the connection is to such a server.
func EmbeddedIn(nc *nats.Conn) Embedded {
	server, _ := nc.Opts.InProcessServer.(Embedded)
	return server
}
