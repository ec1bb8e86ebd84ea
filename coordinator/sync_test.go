package coordinator

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/poolnode"
)

func TestEachServiceWarnsOnceOfAServerThatMayNotSync(t *testing.T) {
	t.Parallel()
	stock := natstest.Stock(t, &server.Options{JetStream: true, StoreDir: t.TempDir()})
	for _, c := range []struct {
		name string
		nc   *nats.Conn
		want int
	}{
		{name: "a stock server", nc: natstest.Dial(t, stock.ClientURL()), want: 1},
		{name: "the embedded server", nc: natstest.Connect(t, natstest.Start(t)), want: 0},
	} {
		ctx := natstest.Context(t)
		var nodeLog, coordinatorLog bytes.Buffer
		node, err := poolnode.Start(ctx, c.nc, poolnode.Config{
			Genesis: marketfile.BuiltIn().Pools[0], Logger: slog.New(slog.NewTextHandler(&nodeLog, nil)),
		})
		if err != nil {
			t.Fatal(err)
		}
		coordinator, err := Start(ctx, c.nc, Config{Logger: slog.New(slog.NewTextHandler(&coordinatorLog, nil))})
		if err != nil {
			t.Fatal(err)
		}
		err = errors.Join(coordinator.Stop(ctx), node.Stop(ctx))
		if err != nil {
			t.Fatal(err)
		}
		for service, log := range map[string]string{"node": nodeLog.String(), "coordinator": coordinatorLog.String()} {
			if got := strings.Count(log, `level=WARN msg="cannot confirm that NATS syncs`); got != c.want {
				t.Errorf("on %s the %s warned %d times, want %d:\n%s", c.name, service, got, c.want, log)
			}
		}
	}
}
