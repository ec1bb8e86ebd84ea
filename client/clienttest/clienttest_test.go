package clienttest_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/client/clienttest"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/messages"
)

const depot = `
pools:
  depot:
    fee: 0%
    tokens:
      - {token: BAY, weight: 50%, reserve: 100}
      - {token: EUR, weight: 50%, reserve: 100}
    shares: {ann: 100}
    balances: {ann: {EUR: 100}}
`

func TestMarkets(t *testing.T) {
	annsKey := markettest.NewKey(t)
	for _, c := range []struct {
		name, file, account, pool, token, want string
		needsKey                               bool
	}{
		{name: "built in", account: "fleet", pool: "charging", token: "CHARGE", want: "248.32"},
		{name: "of one's own", file: depot, account: "ann", pool: "depot", token: "BAY", want: "50.00"},
		{name: "with accounts", file: depot + "accounts: {ann: {nkey: " + annsKey.Public + "}}", account: "Ann", pool: "depot", token: "BAY", want: "50.00", needsKey: true},
	} {
		var trader *client.Client
		t.Run(c.name, func(t *testing.T) {
			m := clienttest.Start(t, c.file)
			trader = m.Client(c.account)
			receipt, err := trader.SwapExactIn(t.Context(), c.pool, "EUR", messages.MustAmount("100"), c.token)
			if err != nil {
				t.Fatal(err)
			}
			if got := fmt.Sprintf("%.2f", receipt.Amounts[c.token].Neg().Float64()); got != c.want {
				t.Errorf("got %s %s, want %s", got, c.token, c.want)
			}
			nc, err := nats.Connect(m.URL())
			nc.Close()
			if (err != nil) != c.needsKey {
				t.Errorf("connecting with no key: got %v, want a refusal to be %v", err, c.needsKey)
			}
		})
		if trader == nil {
			continue
		}
		if _, err := trader.Pools(t.Context()); !errors.Is(err, client.ErrClosed) {
			t.Errorf("%s, after the test: got %v, want a closed client", c.name, err)
		}
	}
}

// doomed is a test that is meant to fail.
type doomed struct {
	*testing.T
	failure string
}

func (d *doomed) Fatal(args ...any) { d.Fatalf("%s", fmt.Sprint(args...)) }

func (d *doomed) Fatalf(format string, args ...any) {
	d.failure = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func TestMistakesFailTheTest(t *testing.T) {
	private := depot + "accounts: {ann: {nkey: " + markettest.NewKey(t).Public + "}}"
	for _, c := range []struct{ file, account, want string }{
		{file: strings.Replace(depot, "fee", "fees", 1), account: "ann", want: "market.yaml:4"},
		{file: depot, account: "a.b", want: "account: "},
		{file: private, account: "bob", want: "no key for account bob"},
	} {
		test := &doomed{T: t}
		var running sync.WaitGroup
		running.Go(func() { clienttest.Start(test, c.file).Client(c.account) })
		running.Wait()
		if !strings.Contains(test.failure, c.want) {
			t.Errorf("got the failure %q, want %q in it", test.failure, c.want)
		}
	}
}
