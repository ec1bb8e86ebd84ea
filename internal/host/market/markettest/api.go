package markettest

import (
	"crypto/tls"
	"slices"

	"github.com/crosspool/crosspool/internal/gateway/api"
	"github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/internal/host/natsserver"
)

// WithToken lets a secret act as an account on the HTTP API. It turns accounts on.
func WithToken(secret, account string, readOnly bool) Option {
	return func(m *Market) {
		file := *m.Options.File
		file.Tokens = append(slices.Clone(file.Tokens), token.Grant{Account: account, Hash: token.HashOf(secret), ReadOnly: readOnly})
		m.Options.File = &file
	}
}

// StartAPI serves the HTTP API on a free port until the test ends, and returns its URL.
func (m *Market) StartAPI() (a *api.API, url string) {
	m.t.Helper()
	var (
		secure *tls.Config
		err    error
	)
	if m.Options.TLS != (natsserver.TLS{}) {
		if secure, err = m.Options.TLS.Load(); err != nil {
			m.t.Fatal(err)
		}
	}
	server, err := api.Listen("127.0.0.1:0", secure, m.Options.Logger)
	if err != nil {
		m.t.Fatal(err)
	}
	m.t.Cleanup(server.Close)
	file := m.Options.File
	a, err = api.New(api.Config{Connect: m.ConnectGateway, ServerURL: m.URL(), Open: !file.HasAccounts(), Tokens: file.Tokens})
	if err != nil {
		m.t.Fatal(err)
	}
	m.t.Cleanup(a.Close)
	server.Serve(a)
	return a, server.URL()
}
