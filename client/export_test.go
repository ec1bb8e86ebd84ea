package client

import "github.com/nats-io/nats.go"

// ListenersOn counts the clients that would be told of a denial on a connection.
func ListenersOn(nc *nats.Conn) int {
	listeners.Lock()
	defer listeners.Unlock()
	return len(listeners.on[nc])
}
