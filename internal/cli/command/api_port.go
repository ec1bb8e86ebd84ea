package command

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/gateway/api"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/internal/host/natsserver"
)

// DefaultAPI is where crosspool api listens.
const DefaultAPI = "127.0.0.1:8081"

// APIPort is the HTTP API, as serve and api run it.
type APIPort struct {
	*api.Server
	API *api.API

	open bool
	tls  natsserver.TLS
}

// ListenForAPI opens the port that a flag names. The caller closes it.
func ListenForAPI(flag, listen string, file *marketfile.Market, files natsserver.TLS, log *slog.Logger) (*APIPort, error) {
	address, err := natsserver.Address(listen)
	if err != nil || listen == "" {
		return nil, Usagef("%s takes HOST:PORT, such as %s", flag, DefaultAPI)
	}
	p := &APIPort{open: !file.HasAccounts(), tls: files}
	exposed := natsserver.CheckLoopback(listen)
	if p.open && exposed != nil {
		return nil, fmt.Errorf("%w, since anyone who reaches it can act as anyone; to add accounts, %s", exposed, HowToAddAccounts)
	}
	secure, err := p.loadTLS()
	if err != nil {
		return nil, err
	}
	if p.Server, err = api.Listen(address, secure, log); err != nil {
		return nil, err
	}
	if exposed != nil && secure == nil {
		log.Warn("the API is not encrypted, so whoever is on its path can read and use its tokens; use --tls-cert and --tls-key")
	}
	if !p.open && len(file.Tokens) == 0 {
		log.Warn("the market file has no token, so the API serves only tariffs; `crosspool account token NAME` makes one")
	}
	return p, nil
}

func (p *APIPort) loadTLS() (*tls.Config, error) {
	if p.tls == (natsserver.TLS{}) {
		return nil, nil
	}
	return p.tls.Load()
}

// Start connects to the market and answers.
func (p *APIPort) Start(connect func(...nats.Option) (*nats.Conn, error), natsURL string, file *marketfile.Market) (err error) {
	p.API, err = api.New(api.Config{Connect: connect, ServerURL: natsURL, Open: p.open, Tokens: file.Tokens})
	if err == nil {
		p.Serve(p.API)
	}
	return err
}

// Reload takes the tokens of a new market file, and reads the TLS files again. After an
// error nothing has changed.
func (p *APIPort) Reload(file *marketfile.Market) error {
	if p.open == file.HasAccounts() {
		return errors.New("turning accounts on or off needs a restart")
	}
	secure, err := p.loadTLS()
	if err != nil {
		return err
	}
	if secure != nil {
		p.SetTLS(secure)
	}
	p.API.SetTokens(file.Tokens)
	return nil
}

// Stop answers the requests under way, as far as ctx allows. It leaves some of the time
// to whatever stops next.
func (p *APIPort) Stop(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, drainTimeout*3/5)
	defer cancel()
	return p.Drain(ctx)
}

// Close ends whatever is still open.
func (p *APIPort) Close() {
	p.Server.Close()
	if p.API != nil {
		p.API.Close()
	}
}
