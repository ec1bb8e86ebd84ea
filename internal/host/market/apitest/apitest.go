// Package apitest serves the HTTP API of a test's market.
package apitest

import (
	"crypto/tls"
	"slices"
	"testing"

	"github.com/crosspool/crosspool/internal/gateway/api"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/internal/host/market/markettest"
	"github.com/crosspool/crosspool/internal/host/natsserver"
)

// WithToken lets a secret act as an account on the HTTP API. It turns accounts on.
func WithToken(secret, account string, readOnly bool) markettest.Option {
	return func(m *markettest.Market) {
		file := *m.Options.File
		file.Tokens = append(slices.Clone(file.Tokens), token.Grant{Account: account, Hash: token.HashOf(secret), ReadOnly: readOnly})
		m.Options.File = &file
	}
}

// Start serves the HTTP API on a free port until the test ends, and returns its URL.
func Start(t testing.TB, m *markettest.Market) (a *api.API, url string) {
	t.Helper()
	var (
		secure *tls.Config
		err    error
	)
	if m.Options.TLS != (natsserver.TLS{}) {
		if secure, err = m.Options.TLS.Load(); err != nil {
			t.Fatal(err)
		}
	}
	server, err := api.Listen("127.0.0.1:0", secure, m.Options.Logger)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	file := m.Options.File
	a, err = api.New(api.Config{Connect: m.ConnectGateway, ServerURL: m.URL(), Open: !file.HasAccounts(), Tokens: file.Tokens})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(a.Close)
	server.Serve(a)
	return a, server.URL()
}
