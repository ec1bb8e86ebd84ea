package access

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
)

// Key is a user's nkey, with its secret. It prints as its public half.
type Key struct {
	// Public is what a market file or a [Policy] lists.
	Public string
	pair   nkeys.KeyPair
}

// NewKey makes a key.
func NewKey() (Key, error) {
	pair, err := nkeys.CreateUser()
	if err != nil {
		return Key{}, fmt.Errorf("make a key: %w", err)
	}
	public, err := pair.PublicKey()
	return Key{Public: public, pair: pair}, err
}

// ReadKey reads a file that [Key.Save] wrote.
func ReadKey(path string) (Key, error) {
	seed, err := os.ReadFile(path)
	if err != nil {
		return Key{}, err
	}
	key := Key{}
	if key.pair, err = nkeys.FromSeed(bytes.TrimSpace(seed)); err == nil {
		key.Public, err = key.pair.PublicKey()
	}
	if err != nil || !nkeys.IsValidPublicUserKey(key.Public) {
		return Key{}, fmt.Errorf("%s does not hold a user's key", path)
	}
	return key, nil
}

// Save is [SaveSecret] for the key, in the form that --nkey takes.
func (k Key) Save(path string) error {
	seed, err := k.pair.Seed()
	if err != nil {
		return err
	}
	return SaveSecret(path, string(seed))
}

// SaveSecret writes one line to a new file that only its owner can read. If the
// path exists, the error matches fs.ErrExist.
func SaveSecret(path, secret string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(file, "%s\n", secret)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// Login returns the option that makes a connection use the key.
func (k Key) Login() nats.Option { return nats.Nkey(k.Public, k.pair.Sign) }

// String returns the public key.
func (k Key) String() string { return k.Public }

// PublicKey checks the public nkey of a user. Its errors never repeat the
// text, which may be a secret.
func PublicKey(text string) (string, error) {
	switch {
	case strings.HasPrefix(text, "SU"):
		return "", errors.New("is a secret key; give the public key, which starts with U, and keep the secret in its own file")
	case len(text) != publicKeyBytes || !nkeys.IsValidPublicUserKey(text):
		return "", errors.New(`is not a user's public nkey (56 characters, starting with U); "crosspool account new NAME" makes one`)
	}
	return text, nil
}

// publicKeyBytes is checked apart, because nkeys accepts a key of any length
// and with line ends in it, which would give one key many spellings.
const publicKeyBytes = 56
