// Package clienttest runs a whole market inside a test, for programs that use
// package client. It is the market that `crosspool serve` runs, on a free
// loopback port and an empty folder.
//
//	func TestBuyCharge(t *testing.T) {
//		fleet := clienttest.Start(t, "").Client("fleet")
//		_, err := fleet.SwapExactIn(t.Context(), "charging", "EUR", messages.MustAmount("10"), "CHARGE")
//		if err != nil {
//			t.Fatal(err)
//		}
//	}
package clienttest

import (
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
)

// Market is a running market. Its methods fail the test that started it, so call
// them from that test's goroutine.
type Market struct {
	t       testing.TB
	running *markettest.Market
}

// Start runs the market that the text of a market file describes, or the built-in
// one for "", until the test ends. Its warnings go to the test's log.
//
// If the file lists accounts, each is given one more key, which [Market.Client]
// uses. So a test runs under the real permissions and needs no secrets.
func Start(t testing.TB, marketYAML string) *Market {
	t.Helper()
	file := marketfile.BuiltIn()
	if marketYAML != "" {
		file = markettest.Parse(t, marketYAML)
	}
	var accounts []string
	for _, account := range file.Accounts {
		accounts = append(accounts, account.Name)
	}
	return &Market{t: t, running: markettest.Start(t, file, markettest.WithAccounts(accounts...))}
}

// Client returns a new client of an account, which is closed when the test ends.
func (m *Market) Client(account string) *client.Client {
	m.t.Helper()
	var login []nats.Option
	if m.running.File().HasAccounts() {
		name, err := messages.Name(account)
		if err != nil {
			m.t.Fatalf("account: %v", err)
		}
		login = append(login, m.running.Key(name).Login())
	}
	c, err := client.Connect(m.URL(), account, login...)
	if err != nil {
		m.t.Fatal(err)
	}
	m.t.Cleanup(c.Close)
	return c
}

// URL returns the market's address, for code that connects by itself.
func (m *Market) URL() string { return m.running.URL() }
