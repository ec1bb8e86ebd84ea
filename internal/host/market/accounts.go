package market

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/host/marketfile"
)

// OperatorKeyPath returns where a market with accounts keeps the key that may
// use JetStream. Whoever can read it can read the journals beside it anyway.
func OperatorKeyPath(dataDir string) string { return filepath.Join(dataDir, "operator.nk") }

func hasOperatorKey(dataDir string) bool {
	_, err := os.Stat(OperatorKeyPath(dataDir))
	return err == nil
}

// keys are those that a market with accounts has besides its accounts'.
type keys struct {
	service, gateway access.Key // never leave the process
	operator         access.Key
}

func loadKeys(dataDir string) (*keys, error) {
	service, err := access.NewKey()
	if err != nil {
		return nil, err
	}
	gateway, err := access.NewKey()
	if err != nil {
		return nil, err
	}
	operator, err := access.ReadKey(OperatorKeyPath(dataDir))
	if errors.Is(err, fs.ErrNotExist) {
		operator, err = newOperatorKey(dataDir)
	} else if err != nil {
		err = fmt.Errorf("%w; remove the file to have a new key made", err)
	}
	if err != nil {
		return nil, fmt.Errorf("operator key: %w", err)
	}
	return &keys{service: service, gateway: gateway, operator: operator}, nil
}

func newOperatorKey(dataDir string) (access.Key, error) {
	if err := os.MkdirAll(dataDir, 0o700); err != nil {
		return access.Key{}, err
	}
	key, err := access.NewKey()
	if err != nil {
		return access.Key{}, err
	}
	return key, key.Save(OperatorKeyPath(dataDir))
}

func (k *keys) users(file *marketfile.Market) ([]access.User, error) {
	return access.Policy{
		Accounts: file.Accounts, Services: []string{k.service.Public}, Operators: []string{k.operator.Public},
		Gateways: []string{k.gateway.Public}, Tokens: file.Tokens,
	}.Users()
}

// ConnectGateway is [Market.Connect] for the HTTP API, which acts for the accounts that have a token.
func (m *Market) ConnectGateway(opts ...nats.Option) (*nats.Conn, error) {
	if m.keys != nil {
		opts = append(opts, m.keys.gateway.Login())
	}
	// The default handler would print what the calls return.
	return m.bus.Connect(append(opts, nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))...)
}

// Reload takes the accounts of a new market file, and reads the TLS files
// again. A connection whose key is no longer listed is closed. The pools stay
// as they are. After an error nothing has changed.
func (m *Market) Reload(file *marketfile.Market) (err error) {
	var users []access.User
	switch {
	case m.keys != nil && !file.HasAccounts():
		return errors.New("the file has no accounts, which would open the market to everyone; that needs a restart")
	case m.keys == nil && file.HasAccounts():
		return errors.New("the market started with no accounts; turning them on needs a restart")
	case m.keys != nil:
		if users, err = m.keys.users(file); err != nil {
			return err
		}
	}
	err = m.bus.Reload(users)
	if err == nil {
		m.file.Store(file)
	}
	return err
}
