package e2e

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/tools/audit"
	"github.com/crosspool/crosspool/internal/tools/backup"
	"github.com/crosspool/crosspool/messages"
)

// backupLoad keeps a market busy with swaps and workflows, and notes the receipts.
type backupLoad struct {
	stop func()

	mu    sync.Mutex
	given []backupReceipt
}

// backupReceipt is the answer to the request of that number.
type backupReceipt struct {
	number int
	json   string
}

const (
	backupWorkers = 8
	// backupMost bounds the load of each worker, however slow the test runs.
	backupMost = 5000
)

func backupCheck(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func backupClient(t *testing.T, m *markettest.Market) *client.Client {
	c, err := client.New(m.DialAs("fleet"), "fleet")
	backupCheck(t, err)
	t.Cleanup(c.Close)
	return c
}

// backupSend sends the request that a number stands for: a swap, or a workflow
// with legs in two pools and a carry to a third.
func backupSend(ctx context.Context, c *client.Client, number int) (string, error) {
	pools := []string{"road", "rail", "charging", "v2x"}
	tokens := map[string]string{"road": "FREIGHT", "rail": "PATH", "charging": "CHARGE", "v2x": "SLICE"}
	id, cent, turn := fmt.Sprint("load-", number), messages.MustAmount("0.01"), number/backupWorkers+number
	leg := func(i int) messages.Leg {
		pool := pools[(turn+i)%len(pools)]
		return messages.Leg{Pool: pool, Operation: messages.Operation{Op: messages.OpSwap, Sell: "EUR", Buy: tokens[pool], AmountIn: &cent}}
	}
	if number%4 == 0 {
		receipt, err := c.Do(ctx, leg(0).Pool, leg(0).Operation, client.WithID(id))
		return string(codec.JSON(&receipt)), err
	}
	receipt, err := c.Workflow(ctx, messages.Workflow{
		ID: id, Legs: []messages.Leg{leg(0), leg(1)},
		Carry: []messages.Carry{{From: leg(0).Pool, To: leg(2).Pool, Amounts: messages.Amounts{"EUR": cent}}},
	})
	return string(codec.JSON(&receipt)), err
}

func backupStartLoad(t *testing.T, m *markettest.Market) *backupLoad {
	ctx, cancel := context.WithCancel(t.Context())
	var workers sync.WaitGroup
	l, c := &backupLoad{stop: func() { cancel(); workers.Wait() }}, backupClient(t, m)
	t.Cleanup(l.stop)
	for worker := range backupWorkers {
		workers.Go(func() {
			for i := 0; i < backupMost && ctx.Err() == nil; i++ {
				number := i*backupWorkers + worker
				// On a starved machine a workflow may run out of time, and has no receipt.
				if receipt, err := backupSend(ctx, c, number); err == nil {
					l.mu.Lock()
					l.given = append(l.given, backupReceipt{number, receipt})
					l.mu.Unlock()
				}
			}
		})
	}
	return l
}

func (l *backupLoad) receipts() []backupReceipt {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.given)
}

// awaitMore returns the receipts so far, once the load has gone on for a while.
func (l *backupLoad) awaitMore(t *testing.T) []backupReceipt {
	before := len(l.receipts())
	natstest.Await(t, "more receipts", func() bool { return len(l.receipts()) >= before+20 })
	return l.receipts()
}

func backupAudit(t *testing.T, js jetstream.JetStream) audit.Report {
	t.Helper()
	report, err := audit.Run(t.Context(), js)
	backupCheck(t, err)
	return report
}

func TestAuditPassesUnderLoad(t *testing.T) {
	m := markettest.Start(t, nil)
	js, load := natstest.JetStream(t, m.Dial()), backupStartLoad(t, m)
	for audits, caught := 0, 0; audits < 5 || caught == 0; audits++ {
		if audits == 40 {
			t.Fatal("no audit met a workflow in the middle of its commits")
		}
		load.awaitMore(t)
		caught += backupAudit(t, js).Finishing
	}
}

func TestBackupsUnderLoadRestoreWhole(t *testing.T) {
	m := markettest.Start(t, nil, markettest.WithAccounts("fleet"))
	js, load := natstest.JetStream(t, m.Dial()), backupStartLoad(t, m)
	for round := range 4 {
		path, given := filepath.Join(t.TempDir(), "market.backup"), load.awaitMore(t)
		_, err := backup.Save(t.Context(), js, path)
		backupCheck(t, err)
		// These run side by side once the load has stopped, as each waits for holds to run out.
		t.Run(fmt.Sprint("backup ", round), func(t *testing.T) {
			t.Parallel()
			backupRestoreAndCheck(t, path, given)
		})
	}
	load.stop()
	m.Shutdown()
}

func backupRestoreAndCheck(t *testing.T, path string, given []backupReceipt) {
	file, err := backup.Open(t.Context(), path)
	backupCheck(t, err)
	defer func() { backupCheck(t, file.Close()) }()
	dir := t.TempDir()
	backupCheck(t, file.RestoreFolder(t.Context(), dir))

	m := markettest.Start(t, nil, markettest.With(func(o *market.Options) { o.DataDir = dir }))
	js, c := natstest.JetStream(t, m.Dial()), backupClient(t, m)
	backupAudit(t, js)
	for _, pool := range m.File().PoolNames() {
		natstest.Await(t, "the holds of "+pool+" to end", func() bool {
			state, err := c.State(t.Context(), pool)
			return err == nil && state.Holds == 0
		})
	}
	for _, want := range given {
		if got, err := backupSend(t.Context(), c, want.number); err != nil || got != want.json {
			t.Fatalf("request %d: got %s, %v; want %s", want.number, got, err, want.json)
		}
	}
	if report := backupAudit(t, js); report.Finishing != 0 || report.Workflows == 0 {
		t.Errorf("got %d workflows whole and %d finishing, want some and none", report.Workflows, report.Finishing)
	}
}
