package market

import (
	"fmt"
	"sync"

	"github.com/nats-io/nats.go"
)

// A connection of its own keeps a node that is flooded from holding up the others.
// But it costs as much as the rest of an idle node, so in a large market most share.
const (
	ownConnections     = 64
	nodesPerConnection = 16
)

// connections are those of a market's services. They last until it stops.
type connections struct {
	mu  sync.Mutex
	all []*nats.Conn
	// nodes counts those that have been given one, and latest is the last node's.
	nodes  int
	latest *nats.Conn
	// spare were given to nodes that did not start.
	spare []*nats.Conn
}

// connectNode returns the connection for one more node.
func (m *Market) connectNode(name string) (*nats.Conn, error) {
	c := &m.conns
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.spare) > 0 {
		nc := c.spare[0]
		c.spare = c.spare[1:]
		return nc, nil
	}
	sharing := c.nodes - ownConnections
	if sharing >= 0 {
		name = fmt.Sprintf("%s and up to %d more", name, nodesPerConnection-1)
	}
	if sharing < 0 || sharing%nodesPerConnection == 0 {
		nc, err := m.dial(name)
		if err != nil {
			return nil, err
		}
		c.latest = nc
	}
	c.nodes++
	return c.latest, nil
}

// giveBack keeps a node's connection for the next, since others may share it.
func (c *connections) giveBack(nc *nats.Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.spare = append(c.spare, nc)
}

// connectService returns a connection that is not shared.
func (m *Market) connectService(name string, more ...nats.Option) (*nats.Conn, error) {
	m.conns.mu.Lock()
	defer m.conns.mu.Unlock()
	return m.dial(name, more...)
}

// dial is called with the connections' lock held.
func (m *Market) dial(name string, more ...nats.Option) (*nats.Conn, error) {
	// A server in this process is silent only when the machine is busy, and
	// connecting again would add to that.
	options := append(ServiceOptions(name, m.opts.Logger), nats.PingInterval(nats.DefaultPingInterval))
	if m.keys != nil {
		options = append(options, m.keys.service.Login())
	}
	nc, err := m.bus.Connect(append(options, more...)...)
	if err == nil {
		m.conns.all = append(m.conns.all, nc)
	}
	return nc, err
}
