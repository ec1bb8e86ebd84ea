//go:build slow

package backup_test

import (
	"errors"
	"log/slog"
	"path/filepath"
	"testing"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/backup"
	"github.com/crosspool/crosspool/messages"
	"github.com/crosspool/crosspool/poolnode"
)

// It follows the manual's "Growing into a cluster".
func TestSlowAMarketGrowsIntoACluster(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ctx, m, path := natstest.Context(t), markettest.Start(t, nil), filepath.Join(t.TempDir(), "market.backup")
	before, err := client.New(m.DialAs("fleet"), "fleet")
	check(err)
	defer before.Close()
	_, err = before.Redeem(ctx, "road", messages.Amounts{"EUR": messages.MustAmount("7")})
	check(err)
	saved, err := backup.Save(ctx, natstest.JetStream(t, m.Dial()), path)
	check(err)
	m.Shutdown()

	nc := natstest.Cluster(t).Connect()
	js := natstest.JetStream(t, nc)
	config := poolnode.Config{Genesis: m.File().Pools[0], Replicas: 3, Existing: true, Logger: slog.New(slog.DiscardHandler)}
	if _, err := poolnode.Start(ctx, nc, config); !errors.Is(err, roster.ErrNoGenesis) {
		t.Fatalf("got %v on the empty cluster, want %v", err, roster.ErrNoGenesis)
	}
	file, err := backup.Open(ctx, path)
	check(err)
	check(errors.Join(file.Restore(ctx, js, 3), file.Close()))
	node, err := poolnode.Start(ctx, nc, config)
	check(err)
	defer func() { check(node.Stop(ctx)) }()

	after, err := client.New(nc, "fleet")
	check(err)
	defer after.Close()
	if account, err := after.Account(ctx, "road"); err != nil || account.Balances["EUR"].String() != "9993" {
		t.Errorf("got %+v, %v, want 9993 EUR", account, err)
	}
	if report, err := audit.Run(ctx, js); err != nil || report.Market == "" || report.Market != saved.Market {
		t.Errorf("got market %q, %v, want %q", report.Market, err, saved.Market)
	}
}
