package command

import (
	"fmt"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/crosspool/crosspool/internal/values/textfile"
)

// UserKey is the key in a file that a flag names.
type UserKey struct {
	Public string
	pair   nkeys.KeyPair
}

// ReadKeyFile reads a user's seed, also one that an editor or PowerShell has
// saved in its own encoding. Its errors hold nothing of the secret.
func ReadKeyFile(flag, path string) (key UserKey, err error) {
	if err := CheckSecretFile(flag, path); err != nil {
		return key, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return key, fmt.Errorf("%s: %w", flag, err)
	}
	text, _, err := textfile.Decode(data)
	if err == nil {
		key.pair, err = nkeys.ParseDecoratedUserNKey([]byte(strings.TrimSpace(text) + "\n"))
	}
	if err == nil {
		key.Public, err = key.pair.PublicKey()
	}
	if err != nil {
		return key, fmt.Errorf("%s: %s does not hold a user's secret key, which is one line that starts with SU", flag, path)
	}
	return key, nil
}

// Login is the option that connects with the key.
func (k UserKey) Login() nats.Option { return nats.Nkey(k.Public, k.pair.Sign) }
