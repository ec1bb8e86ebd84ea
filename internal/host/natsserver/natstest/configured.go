package natstest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

// Configured starts a stock server from a configuration file's text, in which
// DIR stands for an empty folder.
func Configured(t testing.TB, text string) *server.Server {
	t.Helper()
	path := filepath.Join(t.TempDir(), "nats.conf")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(text, "DIR", `"`+t.TempDir()+`"`)), 0o600); err != nil {
		t.Fatal(err)
	}
	opts, err := server.ProcessConfigFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return Stock(t, opts)
}

// HubAndLeaf is [Configured] for two servers with a leaf link between them.
func HubAndLeaf(t testing.TB, hubText, leafText string) (hub, leaf *server.Server) {
	t.Helper()
	hub = Configured(t, hubText+"\nleafnodes {listen: \"127.0.0.1:-1\"}")
	status, err := hub.Varz(nil)
	if err != nil {
		t.Fatal(err)
	}
	leaf = Configured(t, fmt.Sprintf("%s\nleafnodes {remotes: [{url: \"nats://127.0.0.1:%d\"}]}", leafText, status.LeafNode.Port))
	Await(t, "the leaf link", func() bool { return hub.NumLeafNodes() == 1 && leaf.NumLeafNodes() == 1 })
	return hub, leaf
}

// AwaitInterest waits until a server knows of a subscription to a subject.
func AwaitInterest(t testing.TB, s *server.Server, subject string) {
	t.Helper()
	Await(t, "interest in "+subject, func() bool { return s.GlobalAccount().SubscriptionInterest(subject) })
}

// Stored returns how many of a stream's messages each running server has.
func (c *Servers) Stored(stream string) (counts []uint64) {
	c.t.Helper()
	for _, s := range c.servers {
		if s == nil {
			continue
		}
		report, err := s.JszAccount(&server.JSzOptions{Account: server.DEFAULT_GLOBAL_ACCOUNT, Streams: true})
		if err != nil {
			c.t.Fatal(err)
		}
		var count uint64
		for _, detail := range report.Streams {
			if detail.Name == stream {
				count = detail.State.Msgs
			}
		}
		counts = append(counts, count)
	}
	return counts
}
