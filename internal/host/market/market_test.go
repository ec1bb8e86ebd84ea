package market_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/messages"
)

func fleet(t *testing.T, m *markettest.Market) *client.Client {
	t.Helper()
	c, err := client.New(m.DialAs("fleet"), "fleet")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

func TestAnswersAtOnceAndAfterARestart(t *testing.T) {
	for name, options := range map[string][]markettest.Option{"open": nil, "accounts": {markettest.WithAccounts("fleet")}} {
		t.Run(name, func(t *testing.T) {
			m := markettest.Start(t, nil, options...)
			ctx, c := natstest.Context(t), fleet(t, m)
			carry := messages.Workflow{Carry: []messages.Carry{{From: "road", To: "v2x", Amounts: messages.Amounts{"EUR": messages.MustAmount("1")}}}}
			for _, want := range []string{"10001", "10002"} {
				if listing, err := c.Pools(ctx); err != nil || len(listing.Pools) != 4 {
					t.Fatalf("got %+v and %v, want four pools", listing, err)
				}
				if _, err := c.Workflow(ctx, carry); err != nil {
					t.Fatal(err)
				}
				m.Restart()
				if account, err := c.Account(ctx, "v2x"); err != nil || account.Balances["EUR"].String() != want {
					t.Fatalf("got %+v and %v, want EUR=%s", account, err, want)
				}
			}
		})
	}
}

func TestOperatorKeyOutlivesARestart(t *testing.T) {
	m := markettest.Start(t, nil, markettest.WithAccounts("fleet"))
	path := market.OperatorKeyPath(m.Options.DataDir)
	before, beforeErr := os.ReadFile(path)
	m.Restart()
	after, afterErr := os.ReadFile(path)
	if err := errors.Join(beforeErr, afterErr); err != nil || !bytes.Equal(before, after) {
		t.Errorf("the key changed (%v)", err)
	}
}

func TestWarnsOfWhatAnotherFileLeft(t *testing.T) {
	m := markettest.Start(t, nil, markettest.WithAccounts("fleet"))
	var log bytes.Buffer
	m.Options.Logger = slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	m.Options.File = marketfile.BuiltIn()
	m.Options.File.Pools = m.Options.File.Pools[:3]
	m.Restart()
	m.Shutdown()
	if got := log.String(); strings.Count(got, "does not list") != 1 || !strings.Contains(got, "pool=v2x") || !strings.Contains(got, "this one has none") {
		t.Errorf("got the log\n%s\nwant warnings of v2x and of the accounts", got)
	}
}

func TestAFailedStartFreesThePortAndTheFolder(t *testing.T) {
	m := markettest.Start(t, nil)
	m.Shutdown()
	other := m.Options
	other.File = marketfile.BuiltIn()
	rail := other.File.Pools[1].Tokens
	rail[0].Weight, rail[2].Weight = rail[2].Weight, rail[0].Weight
	if _, err := market.Start(natstest.Context(t), other); err == nil || !strings.HasPrefix(err.Error(), "pool rail") {
		t.Fatalf("got %v, want a refusal of rail's new weights", err)
	}
	m.Restart()
}

func TestReloadDoesNotTurnAccountsOn(t *testing.T) {
	m := markettest.Start(t, nil)
	file := marketfile.BuiltIn()
	file.Accounts = []access.Account{{Name: "fleet", NKey: markettest.NewKey(t).Public}}
	if err := m.Reload(file); err == nil || !strings.Contains(err.Error(), "needs a restart") {
		t.Errorf("got %v, want a refusal", err)
	}
	m.Dial(nats.NoReconnect())
}

func TestAFailedWriteEndsTheMarket(t *testing.T) {
	ctx, dir := natstest.Context(t), t.TempDir()
	m, err := market.Start(ctx, market.Options{DataDir: dir})
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		// The road's node cannot drain, so do not wait for it.
		ended, cancel := context.WithCancel(ctx)
		cancel()
		_ = m.Stop(ended)
	}()
	// The journal's second file cannot be created where a folder has its name.
	if err := os.Mkdir(filepath.Join(dir, "jetstream", "$G", "streams", journal.StreamName("road"), "msgs", "2.blk"), 0o700); err != nil {
		t.Fatal(err)
	}
	nc := natstest.Dial(t, m.URL())
	body := []byte(`{"op":"redeem","amounts":{"EUR":"0.01"},"intent":"` + strings.Repeat("x", 4000) + `"}`)
	natstest.Await(t, "the market ends", func() bool {
		for range 100 {
			_ = nc.Publish(messages.OpSubject("road", "fleet"), body)
		}
		// This sets the pace. Once the write has failed it gets no answer.
		_, _ = nc.Request(messages.OpSubject("road", "fleet"), body, time.Second)
		return m.Err() != nil
	})
	if !strings.Contains(m.Err().Error(), "2.blk") {
		t.Errorf("got %v, want the file named", m.Err())
	}
}
