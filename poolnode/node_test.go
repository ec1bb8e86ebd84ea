package poolnode_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"
	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/blobs"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// start runs a node of the built-in road pool.
func start(t *testing.T, nc *nats.Conn, config poolnode.Config) *poolnode.Node {
	t.Helper()
	config.Genesis, config.Logger = marketfile.BuiltIn().Pools[0], slog.New(slog.DiscardHandler)
	node, err := poolnode.Start(natstest.Context(t), nc, config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { stop(t, node) })
	return node
}

func stop(t *testing.T, node *poolnode.Node) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), time.Minute)
	defer cancel()
	if err := node.Stop(ctx); err != nil {
		t.Error(err)
	}
}

func fleet(t *testing.T, nc *nats.Conn) *client.Client {
	t.Helper()
	c, err := client.New(nc, "fleet")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

// redeem executes the ids in a range, many at once, and returns their seqs.
func redeem(ctx context.Context, c *client.Client, from, to int) ([]uint64, error) {
	seqs := make([]uint64, to-from)
	var group errgroup.Group
	group.SetLimit(128)
	for i := range seqs {
		group.Go(func() error {
			receipt, err := c.Redeem(ctx, "road", messages.Amounts{"EUR": messages.MustAmount("0.01")}, client.WithID(fmt.Sprint(from+i)))
			if err == nil {
				seqs[i] = receipt.Seq
			}
			return err
		})
	}
	return seqs, group.Wait()
}

func TestHandoversUnderLoadExecuteEachIDOnce(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t)
	c := fleet(t, natstest.Connect(t, server))
	first := start(t, natstest.Connect(t, server), poolnode.Config{SnapshotEvery: 500})
	standby := start(t, natstest.Connect(t, server), poolnode.Config{SnapshotEvery: 500})
	if role := standby.Stats().Role; role != poolnode.RoleStandby {
		t.Fatalf("the second node is %s", role)
	}
	const count = 6000
	var seqs []uint64
	var load errgroup.Group
	load.Go(func() (err error) {
		seqs, err = redeem(natstest.Context(t), c, 0, count)
		return err
	})
	natstest.Await(t, "the standby follows", func() bool { return standby.Stats().Seq > 0 })
	stop(t, first)
	natstest.Await(t, "the standby serves", func() bool { return standby.Stats().Role == poolnode.RoleServing })
	// A node that takes the pool by force fences the other, which stands by again.
	start(t, natstest.Connect(t, server), poolnode.Config{Seize: true})
	natstest.Await(t, "the fenced node stands by", func() bool { return standby.Stats().Role == poolnode.RoleStandby })
	if err := load.Wait(); err != nil {
		t.Fatal(err)
	}
	again, err := redeem(natstest.Context(t), c, 0, count)
	if err != nil || !slices.Equal(again, seqs) {
		t.Fatalf("the repeats differ: %v", err)
	}
	if account, err := c.Account(t.Context(), "road"); err != nil || account.Balances["EUR"].String() != "9940" || account.Seq != count {
		t.Errorf("got %+v, %v; want 9940 EUR at seq %d", account, err, count)
	}
}

func TestIDsSurviveInSnapshotsOfWhichTwoAreKept(t *testing.T) {
	t.Parallel()
	nc := natstest.Connect(t, natstest.Start(t))
	c, node := fleet(t, nc), start(t, nc, poolnode.Config{SnapshotEvery: 1000})
	// More than one segment of the id table.
	seqs, err := redeem(natstest.Context(t), c, 0, 17_000)
	for taken, next := node.Stats().Snapshots, len(seqs); err == nil && node.Stats().Snapshots < taken+3; next += 500 {
		_, err = redeem(natstest.Context(t), c, next, next+500)
	}
	if err != nil {
		t.Fatal(err)
	}
	stop(t, node)
	store, err := blobs.Open(t.Context(), natstest.JetStream(t, nc), "road", 1)
	if err != nil {
		t.Fatal(err)
	}
	names, err := store.List(t.Context())
	// A third may be left if the node stopped between storing and deleting.
	if states := strings.Count(strings.Join(names, " "), "state-"); err != nil || states < 2 || states > 3 || !strings.HasPrefix(names[0], "ids-") {
		t.Errorf("the store has %v, %v", names, err)
	}
	start(t, nc, poolnode.Config{})
	if again, err := redeem(natstest.Context(t), c, 0, 200); err != nil || !slices.Equal(again, seqs[:200]) {
		t.Errorf("the repeats differ: %v", err)
	}
}

func TestANodeIsListedAsAMicroService(t *testing.T) {
	t.Parallel()
	nc := natstest.Connect(t, natstest.Start(t))
	start(t, nc, poolnode.Config{})
	var info micro.Info
	msg, err := nc.Request("$SRV.INFO.crosspool-pool-road", nil, time.Minute)
	if err != nil || json.Unmarshal(msg.Data, &info) != nil {
		t.Fatal(err)
	}
	if info.Metadata["role"] != "serving" || info.Endpoints[0].Subject != "crosspool.v1.op.road.*" {
		t.Errorf("got %+v", info)
	}
}

func TestStartRefusesABadGenesis(t *testing.T) {
	t.Parallel()
	genesis := marketfile.BuiltIn().Pools[0]
	genesis.Shares = nil
	if _, err := poolnode.Start(t.Context(), nil, poolnode.Config{Genesis: genesis}); !errors.Is(err, messages.ErrBadRequest) {
		t.Errorf("got %v, want bad_request", err)
	}
}
