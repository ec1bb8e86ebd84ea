//go:build slow

package stream_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/stream"
)

func TestSlowRaisedReplicasExistWhenOpenReturns(t *testing.T) {
	t.Parallel()
	const count = 40
	ctx, cluster := natstest.Context(t), natstest.Cluster(t)
	js := natstest.JetStream(t, cluster.Connect())
	opened, err := stream.Open(ctx, js, config(1))
	must(t, err)
	for range count {
		_, err := opened.Publish(ctx, "crosspool.store.test", make([]byte, 256<<10))
		must(t, err)
	}
	// A node and its standby raise them together.
	var opens errgroup.Group
	for range 2 {
		opens.Go(func() error {
			_, err := stream.Open(ctx, js, config(3))
			if stored := cluster.Stored(config(3).Name); err == nil && slices.Min(stored) != count {
				t.Errorf("the servers have %v of %d messages", stored, count)
			}
			return err
		})
	}
	must(t, opens.Wait())
	// The market must still start while any two servers run.
	cluster.Stop((cluster.Leader(config(3).Name) + 1) % 3)
	_, err = stream.Open(ctx, natstest.JetStream(t, cluster.Connect()), config(3))
	must(t, err)
}

func TestSlowMoreReplicasThanServers(t *testing.T) {
	t.Parallel()
	js := natstest.JetStream(t, natstest.Cluster(t).Connect())
	for name, existing := range map[string]bool{"new": false, "raised": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, cancel := context.WithTimeout(t.Context(), 40*time.Second)
			defer cancel()
			cfg := jetstream.StreamConfig{Name: "CROSSPOOL_" + name, Subjects: []string{"crosspool.store." + name}, Replicas: 3}
			if existing {
				_, err := stream.Open(ctx, js, cfg)
				must(t, err)
			}
			cfg.Replicas = 5
			_, err := stream.Open(ctx, js, cfg)
			wantCause(t, err, "5 replicas need 5")
		})
	}
}
