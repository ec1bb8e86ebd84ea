// Package markettest starts real markets for tests, on loopback, and stops them
// when the test ends.
package markettest

import (
	"context"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver/natstest"
	"github.com/crosspool/crosspool/messages"
)

// patience bounds a start or a stop, so that a hang fails its own test.
const patience = time.Minute

// Market is a running market. Its own methods are for the test's goroutine.
type Market struct {
	*market.Market
	// Options are those of the last start. Change them before Restart to
	// start with others.
	Options market.Options

	t    testing.TB
	keys map[string]access.Key
}

// An Option changes a market before its first start.
type Option func(*Market)

// WithAccounts makes a key for each name and adds it to the market's accounts.
func WithAccounts(names ...string) Option {
	return func(m *Market) {
		file := *m.Options.File
		file.Accounts = slices.Clone(file.Accounts)
		for _, name := range names {
			m.keys[name] = NewKey(m.t)
			file.Accounts = append(file.Accounts, access.Account{Name: name, NKey: m.keys[name].Public})
		}
		m.Options.File = &file
	}
}

// With sets any of the market's options.
func With(change func(*market.Options)) Option {
	return func(m *Market) { change(&m.Options) }
}

// Start starts a market on a free port and an empty folder. A nil file is the
// built-in market. Warnings and errors go to the test's log, and a service that
// stops by itself fails the test.
func Start(t testing.TB, file *marketfile.Market, options ...Option) *Market {
	t.Helper()
	if file == nil {
		file = marketfile.BuiltIn()
	}
	m := &Market{t: t, keys: map[string]access.Key{}, Options: market.Options{
		File:    file,
		DataDir: t.TempDir(),
		Logger:  slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
	}}
	for _, option := range options {
		option(m)
	}
	m.start()
	t.Cleanup(m.Shutdown)
	return m
}

// Parse reads the text of a market file.
func Parse(t testing.TB, text string) *marketfile.Market {
	t.Helper()
	file, err := marketfile.Parse("market.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// NewKey makes a key that no market knows yet.
func NewKey(t testing.TB) access.Key {
	t.Helper()
	key, err := access.NewKey()
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func (m *Market) start() {
	m.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	running, err := market.Start(ctx, m.Options)
	if err != nil {
		m.t.Fatalf("start the market: %v", err)
	}
	m.Market = running
	_, m.Options.Listen, _ = strings.Cut(running.URL(), "://")
}

// Shutdown drains the market and frees its folder. It may be called again.
func (m *Market) Shutdown() {
	m.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if err := m.Stop(ctx); err != nil {
		m.t.Errorf("stop the market: %v", err)
	}
	if err := m.Err(); err != nil {
		m.t.Errorf("a service stopped by itself: %v", err)
	}
}

// Restart stops the market if it is running, and starts it on the same folder
// and port. Connections from Dial come back by themselves.
func (m *Market) Restart() {
	m.t.Helper()
	m.Shutdown()
	m.start()
}

// Key returns the key that [WithAccounts] made for an account.
func (m *Market) Key(account string) access.Key {
	m.t.Helper()
	key, ok := m.keys[account]
	if !ok {
		m.t.Fatalf("the test has no key for account %s", account)
	}
	return key
}

// KeyFile returns a file for --nkey with an account's key.
func (m *Market) KeyFile(account string) string {
	m.t.Helper()
	path := filepath.Join(m.t.TempDir(), account+".nk")
	if err := m.Key(account).Save(path); err != nil {
		m.t.Fatal(err)
	}
	return path
}

// Dial opens a TCP connection that can use JetStream and reconnects for ever.
// In a market with accounts it is the operator's, and cannot trade.
func (m *Market) Dial(opts ...nats.Option) *nats.Conn {
	m.t.Helper()
	if m.Options.File.HasAccounts() {
		key, err := access.ReadKey(market.OperatorKeyPath(m.Options.DataDir))
		if err != nil {
			m.t.Fatal(err)
		}
		opts = append([]nats.Option{key.Login()}, opts...)
	}
	return natstest.Dial(m.t, m.URL(), opts...)
}

// DialAs is Dial with an account's inbox, and its key if the market has accounts.
func (m *Market) DialAs(account string, opts ...nats.Option) *nats.Conn {
	m.t.Helper()
	own := []nats.Option{nats.CustomInboxPrefix(messages.InboxPrefix(account))}
	if m.Options.File.HasAccounts() {
		own = append(own, m.Key(account).Login())
	}
	return natstest.Dial(m.t, m.URL(), append(own, opts...)...)
}
