package market_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/internal/storage/stream"
	"github.com/crosspool/crosspool/messages"
)

// Hundreds of nodes may share one process, so what each does while idle adds up.
func TestAnIdleNodeWritesNothingAndSeldomProbesAServerInItsOwnProcess(t *testing.T) {
	t.Parallel()
	ctx := natstest.Context(t)
	m := markettest.Start(t, &marketfile.Market{Pools: marketfile.BuiltIn().Pools[:1]}, markettest.WithAccounts("fleet"))
	nc := m.Dial()
	stored, err := nc.SubscribeSync(stream.SubjectPrefix + "lease.*")
	formatCheck(t, err)
	prices, err := nc.SubscribeSync(messages.PriceSubject("*"))
	formatCheck(t, err)
	before := m.Pools()[0].Stats().Record
	for range 5 {
		_, err := prices.NextMsgWithContext(ctx)
		formatCheck(t, err)
	}
	renewals, probes := 0, 0
	for msg, err := stored.NextMsg(0); err == nil; msg, err = stored.NextMsg(0) {
		if strings.HasSuffix(msg.Subject, ".PROBE") {
			probes++
		} else {
			renewals++
		}
	}
	if records := m.Pools()[0].Stats().Record - before; records > 0 || renewals > 0 || probes > 1 {
		t.Errorf("got %d records, %d renewals and %d probes in five heartbeats, want at most a probe", records, renewals, probes)
	}
}

func TestPoolsThatShareConnectionsEachAnswer(t *testing.T) {
	t.Parallel()
	const count = 82 // two connections are shared
	text := "pools:\n"
	for i := range count {
		text += fmt.Sprintf("  p%d: {tokens: [{token: A, weight: 50%%, reserve: 100}, {token: B, weight: 50%%, reserve: 100}], shares: {ann: 100}}\n", i)
	}
	ann, err := client.New(markettest.Start(t, markettest.Parse(t, text)).Dial(), "ann")
	formatCheck(t, err)
	listing, err := ann.Pools(natstest.Context(t))
	formatCheck(t, err)
	if len(listing.Pools) != count {
		t.Errorf("got %d pools and %v unavailable, want %d", len(listing.Pools), listing.Unavailable, count)
	}
}
