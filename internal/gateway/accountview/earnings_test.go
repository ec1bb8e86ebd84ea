package accountview_test

import (
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/accountview"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

const busyMarket = `
pools:
  p:
    fee: 1%
    tokens: [{token: A, weight: 30%, reserve: 100000}, {token: EUR, weight: 70%, reserve: 100000}]
    shares: {ann: 600, bob: 400}
    balances: {ann: {A: 9000, EUR: 9000}, bob: {A: 9000, EUR: 9000}, eve: {A: 90000, EUR: 90000}}
`

// The journal is longer than a node reads in one stretch, and each owner has more
// movements than one request may name. The receipts give what each should have earned.
func TestEarningsAgreeWithEveryReceiptOfABusyPool(t *testing.T) {
	m := markettest.Start(t, markettest.Parse(t, busyMarket))
	nc, clients := m.Dial(), map[string]*client.Client{}
	for _, name := range []string{"ann", "bob", "eve"} {
		c, err := client.New(nc, name)
		if err != nil {
			t.Fatal(err)
		}
		clients[name] = c
	}
	var (
		mu       sync.Mutex
		receipts []*messages.Receipt
		group    errgroup.Group
	)
	some := messages.MustAmount("1.5")
	repeat := func(times int, account string, ops ...messages.Operation) {
		group.Go(func() error {
			for i := range times {
				receipt, err := clients[account].Do(t.Context(), "p", ops[i%len(ops)])
				if err != nil {
					return err
				}
				mu.Lock()
				receipts = append(receipts, receipt)
				mu.Unlock()
			}
			return nil
		})
	}
	for range 170 {
		repeat(100, "eve",
			messages.Operation{Op: messages.OpSwap, Sell: "A", Buy: "EUR", AmountIn: &some},
			messages.Operation{Op: messages.OpSwap, Sell: "EUR", Buy: "A", AmountIn: &some})
	}
	repeat(110, "ann",
		messages.Operation{Op: messages.OpDeposit, Amounts: messages.Amounts{"A": some}},
		messages.Operation{Op: messages.OpTransfer, To: "bob", Shares: &some})
	repeat(110, "bob", messages.Operation{Op: messages.OpWithdraw, Shares: &some, Tokens: []string{"EUR"}})
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}

	slices.SortFunc(receipts, func(a, b *messages.Receipt) int { return int(a.Seq) - int(b.Seq) })
	for owner, shares := range map[string]float64{"ann": 600, "bob": 400} {
		supply, want := 1000.0, map[string]float64{}
		for _, r := range receipts {
			shares += r.Change(owner).Shares.Float64()
			if r.Op != messages.OpTransfer {
				supply += r.Shares.Float64()
			}
			for token, fee := range r.Fees {
				want[token] += fee.Float64() * shares / supply
			}
		}
		got, err := accountview.Reader{Client: clients[owner]}.Earnings(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, token := range []string{"A", "EUR"} {
			if fees := got.Pools[0].Fees[token].Float64(); fees == 0 || math.Abs(fees/want[token]-1) > 1e-10 {
				t.Errorf("%s: got fees of %v %s, want %v", owner, fees, token, want[token])
			}
		}
	}

	future := messages.ReservesRequest{Seqs: []uint64{uint64(len(receipts)) + 1}}
	if _, err := clients["eve"].Reserves(t.Context(), "p", future); !errors.Is(err, messages.ErrBadRequest) {
		t.Errorf("a seq to come: got %v, want bad_request", err)
	}
}
