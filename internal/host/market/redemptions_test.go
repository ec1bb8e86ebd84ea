package market_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
)

// The redemption in format 1's pool road lies before its snapshot.
func TestAnIssuerGetsTheRedemptionsOfFormat1(t *testing.T) {
	t.Parallel()
	const folder = "testdata/format-1"
	_, nc := formatServe(t, formatUnpack(t, folder), markettest.Parse(t, string(formatRead(t, folder, "market.yaml"))))
	formatAsk(t, nc, messages.OpSubject("road", "fleet"), []byte(`{"op":"redeem","amounts":{"FREIGHT":"2"},"ref":"today"}`))
	haulier, err := client.New(nc, "haulier")
	formatCheck(t, err)
	page, err := haulier.Redemptions(natstest.Context(t), "road", messages.RedemptionsRequest{})
	formatCheck(t, err)
	got := ""
	for _, r := range page.Receipts {
		got += fmt.Sprint(r.Amounts, " ", r.Ref, "; ")
	}
	if want := "FREIGHT=40 trip 9; FREIGHT=2 today; "; got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
	// The same index serves a search by time. The issuer's write-down came next.
	history, err := haulier.History(natstest.Context(t), "road", messages.HistoryRequest{From: page.Receipts[0].Time.Add(time.Microsecond)})
	if err != nil || len(history.Receipts) != 1 || history.Receipts[0].Op != messages.OpAdjust {
		t.Errorf("got %v, %v; want the write-down alone", history, err)
	}
}
