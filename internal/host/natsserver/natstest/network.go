package natstest

import (
	"fmt"
	"net"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// Network is a cluster whose routes pass through proxies on loopback, so that
// any of them can be cut. Clients' connections are never cut.
type Network struct {
	*Servers
	// proxies[i][j] is the way by which server i dials server j.
	proxies [clusterSize][clusterSize]*proxy
}

// Link is the condition of the route between two servers.
type Link int

// The conditions of a link.
const (
	// Whole passes everything.
	Whole Link = iota
	// Closed ends connections, so both servers know at once.
	Closed
	// Silent keeps connections open and passes nothing, as a dead switch does.
	Silent
)

// StartNetwork is [Cluster] with every link whole.
func StartNetwork(t testing.TB) *Network {
	t.Helper()
	n := new(Network)
	n.Servers = startCluster(t, func(options []*server.Options) {
		// Servers also dial the addresses that they advertise to each other,
		// which must not lead around the proxies.
		deadEnd := startProxy(t, "", Closed)
		for i, from := range options {
			from.Routes, from.Cluster.Advertise = nil, deadEnd.listener.Addr().String()
			for j, to := range options {
				if i != j {
					n.proxies[i][j] = startProxy(t, fmt.Sprintf("%s:%d", to.Cluster.Host, to.Cluster.Port), Whole)
					from.Routes = append(from.Routes, &url.URL{Scheme: "nats", Host: n.proxies[i][j].listener.Addr().String()})
				}
			}
		}
	})
	return n
}

// SetLink puts the route between two servers into a condition.
func (n *Network) SetLink(i, j int, link Link) {
	n.proxies[i][j].set(link)
	n.proxies[j][i].set(link)
}

// SetLinks puts all of one server's routes into a condition.
func (n *Network) SetLinks(i int, link Link) {
	for j := range clusterSize {
		if j != i {
			n.SetLink(i, j, link)
		}
	}
}

// Lead makes server i the leader of each of the streams.
func (n *Network) Lead(i int, streams ...string) {
	n.t.Helper()
	nc := n.Connect()
	defer nc.Close()
	placement := fmt.Appendf(nil, `{"placement":{"preferred":%q}}`, n.options[i].ServerName)
	for _, stream := range streams {
		Await(n.t, "the lead of "+stream+" to move", func() bool {
			if n.Leader(stream) == i {
				return true
			}
			_, _ = nc.Request("$JS.API.STREAM.LEADER.STEPDOWN."+stream, placement, time.Second) // The next look tells.
			return false
		})
	}
}

// proxy passes TCP connections on to one address.
type proxy struct {
	listener net.Listener
	target   string

	mu    sync.Mutex
	link  Link
	conns []net.Conn
}

func startProxy(t testing.TB, target string, link Link) *proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &proxy{listener: listener, target: target, link: link}
	t.Cleanup(func() {
		_ = listener.Close()
		p.set(Closed)
	})
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			p.join(conn)
		}
	}()
	return p
}

func (p *proxy) join(near net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.link != Whole {
		_ = near.Close()
		return
	}
	far, err := net.Dial("tcp", p.target)
	if err != nil {
		_ = near.Close()
		return
	}
	p.conns = append(p.conns, near, far)
	go p.pass(near, far)
	go p.pass(far, near)
}

func (p *proxy) pass(from, to net.Conn) {
	defer to.Close() //nolint:errcheck // It may be closed already.
	buffer := make([]byte, 32<<10)
	for {
		size, err := from.Read(buffer)
		if err == nil && p.isWhole() {
			_, err = to.Write(buffer[:size])
		}
		if err != nil {
			return
		}
	}
}

func (p *proxy) isWhole() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.link == Whole
}

// set also ends the connections of a link that was silent, which have lost bytes.
func (p *proxy) set(link Link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if link == Closed || p.link == Silent {
		for _, conn := range p.conns {
			_ = conn.Close()
		}
		p.conns = nil
	}
	p.link = link
}
