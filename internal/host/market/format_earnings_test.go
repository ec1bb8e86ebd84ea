package market_test

import (
	"testing"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/accountview"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

// The first release's journals have every kind of operation. Following them must
// lead to the reserves that the pools have, and to fees for their owners.
func TestEarningsOfTheFirstFormat(t *testing.T) {
	t.Parallel()
	const folder = "testdata/format-1"
	file := markettest.Parse(t, string(formatRead(t, folder, "market.yaml")))
	_, nc := formatServe(t, formatUnpack(t, folder), file)
	earners := 0
	for _, pool := range file.Pools {
		for owner := range pool.Shares {
			c, err := client.New(nc, owner)
			formatCheck(t, err)
			earnings, err := accountview.Reader{Client: c}.Earnings(t.Context(), pool.Pool)
			formatCheck(t, err)
			if earnings.Pools[0].FeesValue.Float64() > 0 {
				earners++
			}
			state, err := c.State(t.Context(), pool.Pool)
			formatCheck(t, err)
			past, err := c.Reserves(t.Context(), pool.Pool, messages.ReservesRequest{Seqs: []uint64{state.Seq}})
			formatCheck(t, err)
			got, want := past.Moments[0], messages.Amounts{}
			for _, token := range state.Tokens {
				want.Add(token.Token, token.Reserve)
			}
			if got.Reserves.String() != want.String() || got.Shares.Cmp(state.Shares) != 0 {
				t.Errorf("%s: got %s and %s shares, want %s and %s", pool.Pool, got.Reserves, got.Shares, want, state.Shares)
			}
		}
	}
	if earners == 0 {
		t.Error("no owner earned a fee")
	}
}
