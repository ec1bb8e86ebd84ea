// Package token makes the bearer tokens of the HTTP API, and says what each grants.
package token

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"
)

// prefix lets people and scanners tell a token from its hash.
const prefix = "cpt_"

// Grant is what a market file says of one token. It holds no secret.
type Grant struct {
	Account  string
	Hash     Hash
	ReadOnly bool
}

// Hash is a token's SHA-256. A token has 130 random bits, so a slower hash would add nothing.
type Hash [sha256.Size]byte

// New returns a fresh token.
func New() string { return prefix + rand.Text() }

// HashOf returns the hash of a token.
func HashOf(secret string) Hash { return sha256.Sum256([]byte(secret)) }

// ParseHash reads what [Hash.String] writes. Its errors never repeat the text, which may be a secret.
func ParseHash(text string) (Hash, error) {
	if strings.HasPrefix(text, prefix) {
		return Hash{}, errors.New("is the token itself; give its hash, and keep the token in its own file")
	}
	hash, err := hex.DecodeString(text)
	if err != nil || len(hash) != sha256.Size {
		return Hash{}, errors.New(`is not 64 hexadecimal digits; "crosspool account token NAME" makes a token and prints its hash`)
	}
	return Hash(hash), nil
}

// String returns the hash in hexadecimal.
func (h Hash) String() string { return hex.EncodeToString(h[:]) }
