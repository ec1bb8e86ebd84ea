package market_test

import (
	"strings"
	"testing"

	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
)

// Hundreds of nodes may share one process, so what each does while idle adds up.
func TestAnIdleNodeSeldomProbesAServerInItsOwnProcess(t *testing.T) {
	t.Parallel()
	ctx, m := natstest.Context(t), markettest.Start(t, &marketfile.Market{Pools: marketfile.BuiltIn().Pools[:1]})
	writes, err := m.Dial().SubscribeSync("crosspool.store.lease.*")
	formatCheck(t, err)
	renewals, probes := 0, 0
	for renewals < 6 {
		msg, err := writes.NextMsgWithContext(ctx)
		formatCheck(t, err)
		if strings.HasSuffix(msg.Subject, ".PROBE") {
			probes++
		} else {
			renewals++
		}
	}
	if probes > 1 {
		t.Errorf("got %d probes in %d renewals of the lease, want at most 1", probes, renewals)
	}
}
