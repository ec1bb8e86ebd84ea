package client_test

import (
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

func TestEveryOperation(t *testing.T) {
	t.Parallel()
	url, ctx := markettest.Start(t, nil).URL(), t.Context()
	fleet, utility, authority := connect(t, url, "fleet"), connect(t, url, "utility"), connect(t, url, "authority")
	const pool = "charging"
	five, grid := amount("5"), messages.Amounts{"grid": amount("5")}
	expect := func(op messages.Op, token, want string) func(*messages.Receipt, error) {
		return func(r *messages.Receipt, err error) {
			t.Helper()
			if err != nil {
				t.Fatalf("%s: %v", op, err)
			}
			got := r.Amounts[token]
			if token == "shares" {
				got = r.Shares
			}
			if r.Op != op || got.String() != want {
				t.Errorf("got %s with %s %s, want %s with %s", r.Op, got, token, op, want)
			}
		}
	}
	expect("swap", "EUR", "5")(fleet.SwapExactIn(ctx, pool, "EUR", five, "GRID", client.MinOut(five)))
	expect("swap", "GRID", "-5")(fleet.SwapExactOut(ctx, pool, "EUR", "GRID", five, client.MaxIn(five)))
	expect("deposit", "GRID", "5")(fleet.Deposit(ctx, pool, grid, client.MinShares(amount("0.1"))))
	expect("deposit", "shares", "5")(fleet.DepositShares(ctx, pool, five, nil, client.MaxAmounts(messages.Amounts{"EUR": five})))
	expect("withdraw", "GRID", "-5")(fleet.Withdraw(ctx, pool, grid, client.MaxShares(five)))
	expect("withdraw", "shares", "-5")(fleet.WithdrawShares(ctx, pool, five, []string{"GRID"}, client.MinAmounts(grid)))
	expect("rebalance", "EUR", "-5")(fleet.Rebalance(ctx, pool, messages.Amounts{"EUR": five.Neg(), "GRID": five}))
	expect("transfer", "shares", "5")(fleet.Transfer(ctx, pool, "taxis", messages.Holdings{Shares: five}))
	expect("redeem", "GRID", "5")(fleet.Redeem(ctx, pool, grid))
	expect("issue", "GRID", "5")(utility.Issue(ctx, pool, "", grid))
	expect("adjust", "GRID", "5")(utility.Adjust(ctx, pool, grid))
	expect("set_locks", "", "0")(authority.SetLocks(ctx, pool, []messages.Lock{{Tokens: []string{"GRID"}, Below: &five}}))
	expect("set_fee", "", "0")(authority.SetFee(ctx, pool, must(amm.ParseRatio("1%"))))
	expect("pause", "", "0")(authority.Pause(ctx, pool))
	if s := must(fleet.State(ctx, pool)); s.Status != messages.StatusPaused || s.Fee.String() != "0.01" || len(s.Locks) != 1 {
		t.Errorf("got %+v, want a paused pool with a fee of 1%% and a lock", s)
	}
	expect("resume", "", "0")(authority.Resume(ctx, pool))
	expect("set_locks", "", "0")(authority.SetLocks(ctx, pool, nil))
	if twap := must(fleet.TWAP(ctx, pool, messages.TWAPRequest{Token: "grid"})); twap.Arithmetic.Float64() < 0.11 || twap.Arithmetic.Float64() > 0.13 {
		t.Errorf("got a mean of %s, want about 0.12", twap.Arithmetic)
	}
	if c := must(fleet.Candles(ctx, pool, messages.CandlesRequest{Token: "grid"})); len(c.Candles) == 0 {
		t.Error("got no candles")
	}
	must(authority.Settle(ctx, pool))
	if account := must(fleet.Account(ctx, pool)); !account.Shares.IsZero() {
		t.Errorf("got %s shares after settling, want 0", account.Shares)
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	url, ctx := markettest.Start(t, nil).URL(), t.Context()
	fleet, nobody := connect(t, url, "fleet"), connect(t, url, "")
	euros := func(text string) messages.Amounts { return messages.Amounts{"EUR": amount(text)} }
	expect := func(want messages.Code) func(*messages.Receipt, error) {
		return func(_ *messages.Receipt, err error) {
			t.Helper()
			if got := outcome(t, err); got != string(want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	}
	must(fleet.Redeem(ctx, "road", euros("1"), client.WithID("once")))
	expect(messages.ErrIDConflict)(fleet.Redeem(ctx, "road", euros("2"), client.WithID("once")))
	expect(messages.ErrInsufficientFunds)(fleet.Redeem(ctx, "road", euros("1e9")))
	expect(messages.ErrUnknownPool)(fleet.Redeem(ctx, "air", euros("1")))
	expect(messages.ErrNotPermitted)(fleet.Pause(ctx, "road"))
	expect(messages.ErrExpired)(fleet.Redeem(ctx, "road", euros("1"), client.WithDeadline(must(fleet.State(ctx, "road")).Time.AddDate(0, 0, -1))))
	expect(messages.ErrBadRequest)(fleet.Redeem(ctx, "road.*", euros("1")))
	expect(messages.ErrBadRequest)(fleet.Deposit(ctx, "road", euros("1"), client.MinOut(amount("1"))))
	expect(messages.ErrBadRequest)(nobody.Redeem(ctx, "road", euros("1")))
	if got := len(must(nobody.Pools(ctx)).Pools); got != 4 {
		t.Errorf("got %d pools with no account, want 4", got)
	}
}

func TestWithinSlippageBindsEveryForm(t *testing.T) {
	t.Parallel()
	fleet, ctx := connect(t, markettest.Start(t, nil).URL(), "fleet"), t.Context()
	ten, charge := new(amount("10")), messages.Amounts{"CHARGE": amount("10")}
	for name, c := range map[string]struct {
		op          messages.Operation
		givesCharge bool
	}{
		"exact in":           {op: messages.Operation{Op: "swap", Sell: "eur", Buy: "charge", AmountIn: ten}},
		"exact out":          {op: messages.Operation{Op: "swap", Sell: "eur", Buy: "charge", AmountOut: ten}},
		"deposit":            {op: messages.Operation{Op: "deposit", Amounts: charge}, givesCharge: true},
		"deposit by shares":  {op: messages.Operation{Op: "deposit", Shares: ten, Tokens: []string{"CHARGE"}}, givesCharge: true},
		"withdraw":           {op: messages.Operation{Op: "withdraw", Amounts: charge}},
		"withdraw by shares": {op: messages.Operation{Op: "withdraw", Shares: ten, Tokens: []string{"CHARGE"}}},
		"burning rebalance":  {op: messages.Operation{Op: "rebalance", Amounts: messages.Amounts{"CHARGE": ten.Neg(), "GRID": *ten}}},
	} {
		quote := must(fleet.Explain(ctx, "charging", c.op))
		if c.givesCharge { // moves the price about 0.3% against the trade
			must(fleet.SwapExactIn(ctx, "charging", "CHARGE", amount("150"), "EUR"))
		} else {
			must(fleet.SwapExactOut(ctx, "charging", "EUR", "CHARGE", amount("150")))
		}
		if _, err := fleet.Do(ctx, "charging", c.op, client.WithinSlippage(quote, must(amm.ParseRatio("0.01%")))); !errors.Is(err, messages.ErrLimitExceeded) {
			t.Errorf("%s within 0.01%%: got %v, want limit_exceeded", name, err)
		}
		if _, err := fleet.Do(ctx, "charging", c.op, client.WithinSlippage(quote, must(amm.ParseRatio("1%")))); err != nil {
			t.Errorf("%s within 1%%: %v", name, err)
		}
	}
}

func TestCallsRideOutARestart(t *testing.T) {
	t.Parallel()
	m, ctx := markettest.Start(t, nil, markettest.WithAccounts("fleet")), t.Context()
	fleet := connect(t, m.URL(), "fleet", m.Key("fleet").Login())
	const workers, each = 16, 20
	started := make(chan struct{}, workers*each)
	var running sync.WaitGroup
	for range workers {
		running.Go(func() {
			for range each {
				if _, err := fleet.Redeem(ctx, "road", messages.Amounts{"EUR": amount("1")}); err != nil {
					t.Error(err)
				}
				started <- struct{}{}
			}
		})
	}
	<-started
	m.Restart()
	running.Wait()
	if got := must(fleet.Account(ctx, "road")).Balances["EUR"].String(); got != "9680" {
		t.Errorf("got %s EUR, want 10000 - %d", got, workers*each)
	}
	// The account keeps trading during the loop, which must still end.
	var seqs []uint64
	for receipt, err := range fleet.AllHistory(ctx, "road", messages.HistoryRequest{Limit: 50}) {
		if seqs = append(seqs, must(receipt, err).Seq); len(seqs)%40 == 0 {
			must(fleet.Redeem(ctx, "road", messages.Amounts{"EUR": amount("1")}))
		}
	}
	if got := len(slices.Compact(seqs)); got != workers*each || !slices.IsSorted(seqs) {
		t.Errorf("got %d receipts, want %d in order", got, workers*each)
	}
}

func TestReceiptFeed(t *testing.T) {
	t.Parallel()
	m, ctx := markettest.Start(t, nil), t.Context()
	nc := m.DialAs("fleet")
	fleet := must(client.New(nc, "fleet"))
	feed := must(fleet.SubscribeReceipts())

	id := must(fleet.Publish("road", messages.Operation{Op: messages.OpRedeem, Amounts: messages.Amounts{"EUR": amount("1")}}))
	if got := must(feed.Next(ctx)); got.ID != id || got.Receipt == nil || got.Receipt.Op != messages.OpRedeem {
		t.Errorf("got %+v, want the receipt of %s", got, id)
	}
	id = must(fleet.Publish("road", messages.Operation{Op: messages.OpPause}))
	if got := must(feed.Next(ctx)); got.ID != id || !errors.Is(got.Err, messages.ErrNotPermitted) {
		t.Errorf("got %+v, want the refusal of %s", got, id)
	}
	check(nc.Publish(messages.WorkflowSubject("fleet"), []byte(`{"id":"w","carry":[{"from":"road","to":"rail","amounts":{"EUR":1}}]}`)))
	if got := must(feed.Next(ctx)); got.ID != "w" || got.Workflow == nil || len(got.Workflow.Carries) != 2 {
		t.Errorf("got %+v, want the receipt of the workflow", got)
	}
	fleet.Close()
	if _, err := feed.Next(ctx); !errors.Is(err, client.ErrClosed) || nc.IsClosed() {
		t.Errorf("after Close: got %v, want ErrClosed and the caller's connection open", err)
	}
}
