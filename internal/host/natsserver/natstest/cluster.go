package natstest

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const clusterSize = 3

// Servers is a three-server JetStream cluster within the test's process. Its
// methods are for the test's own goroutine.
type Servers struct {
	t       testing.TB
	options []*server.Options
	servers []*server.Server
}

// Cluster starts three servers that sync always, and waits for their leader.
func Cluster(t testing.TB) *Servers {
	t.Helper()
	return startCluster(t, func([]*server.Options) {})
}

// startCluster lets adjust change the servers' options before they start.
func startCluster(t testing.TB, adjust func([]*server.Options)) *Servers {
	t.Helper()
	ports := freePorts(t, 2*clusterSize)
	var routes []string
	for _, port := range ports[clusterSize:] {
		routes = append(routes, fmt.Sprintf("nats://127.0.0.1:%d", port))
	}
	c := &Servers{t: t, servers: make([]*server.Server, clusterSize)}
	for i := range clusterSize {
		c.options = append(c.options, &server.Options{
			ServerName: fmt.Sprintf("server-%d", i), Host: "127.0.0.1", Port: ports[i],
			NoSigs: true, NoLog: true, JetStream: true, SyncAlways: true, StoreDir: t.TempDir(),
			Cluster: server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: ports[clusterSize+i]},
			Routes:  server.RoutesFromStr(strings.Join(routes, ",")),
		})
	}
	adjust(c.options)
	t.Cleanup(func() {
		for i := range c.servers {
			c.Stop(i)
		}
	})
	for i := range c.servers {
		c.Restart(i)
	}
	Await(t, "the cluster to form", func() bool {
		return slices.ContainsFunc(c.servers, func(s *server.Server) bool {
			return s.JetStreamIsLeader() && len(s.JetStreamClusterPeers()) == clusterSize
		})
	})
	return c
}

// URL returns the addresses of all three servers, in the form nats.Connect takes.
func (c *Servers) URL() string { return c.URLOf(0, 1, 2) }

// URLOf returns the addresses of some of the servers, in the order given.
func (c *Servers) URLOf(servers ...int) string {
	var urls []string
	for _, i := range servers {
		urls = append(urls, fmt.Sprintf("nats://%s:%d", c.options[i].Host, c.options[i].Port))
	}
	return strings.Join(urls, ",")
}

// Connect opens a connection that moves to another server when its own stops.
func (c *Servers) Connect(opts ...nats.Option) *nats.Conn {
	c.t.Helper()
	return Dial(c.t, c.URL(), opts...)
}

// Leader waits until a stream has a leader, and returns that server's index.
func (c *Servers) Leader(stream string) int {
	c.t.Helper()
	leader := -1
	Await(c.t, "a leader of "+stream, func() bool {
		leader = slices.IndexFunc(c.servers, func(s *server.Server) bool {
			return s != nil && s.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, stream)
		})
		return leader >= 0
	})
	return leader
}

// Stop shuts server i down, if it is running.
func (c *Servers) Stop(i int) {
	if s := c.servers[i]; s != nil {
		s.Shutdown()
		s.WaitForShutdown()
		c.servers[i] = nil
	}
}

// Restart starts server i afresh, on its old ports and data.
func (c *Servers) Restart(i int) {
	c.t.Helper()
	c.Stop(i)
	c.servers[i] = Stock(c.t, c.options[i].Clone())
}

// Stock starts a server with just the given options, for tests of set-ups that
// the embedded server never has.
func Stock(t testing.TB, opts *server.Options) *server.Server {
	t.Helper()
	opts.Host, opts.NoSigs, opts.NoLog = "127.0.0.1", true, true
	if opts.Port == 0 {
		opts.Port = server.RANDOM_PORT
	}
	s, err := server.NewServer(opts)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(patience) {
		t.Fatal("the NATS server did not start")
	}
	return s
}

func freePorts(t testing.TB, count int) []int {
	t.Helper()
	var ports []int
	for range count {
		listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		defer listener.Close() //nolint:errcheck // Held until the return, so that the ports differ.
		ports = append(ports, listener.Addr().(*net.TCPAddr).Port)
	}
	return ports
}
