package marketfile

import (
	"slices"
	"strings"
	"testing"

	bearer "github.com/crosspool/crosspool/internal/gateway/token"
)

func TestTokens(t *testing.T) {
	secret := bearer.New()
	hash := bearer.HashOf(secret)
	parse := func(lines string) (*Market, error) {
		return Parse("m.yaml", []byte(string(builtIn)+"accounts:\n  "+strings.ReplaceAll(lines, "HASH", hash.String())))
	}
	market, err := parse("Fleet/phone: {sha256: HASH, read_only: true}")
	if want := []bearer.Grant{{Account: "fleet", Hash: hash, ReadOnly: true}}; err != nil || !slices.Equal(market.Tokens, want) || !market.HasAccounts() {
		t.Fatalf("got %v, %v; want a market with accounts and the tokens %v", market, err, want)
	}
	for lines, want := range map[string]string{
		"a/x: {sha256: " + secret + "}":              "is the token itself",
		"a/x: {sha256: abcd}":                        "64 hexadecimal digits",
		"a/x: {read_only: true}":                     "is missing",
		"a/x: {sha256: HASH, read_only: yes}":        "true or false",
		"a/x: {sha256: HASH, read_only: }":           "true or false",
		"a/x: {sha256: HASH, readonly: true}":        "unknown field",
		"a/x: {sha256: HASH}\n  b/x: {sha256: HASH}": "also the hash of a/x",
		"a.b/x: {sha256: HASH}":                      "is not a name",
	} {
		if _, err := parse(lines); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%s: got %v, want %q and no secret", lines, err, want)
		}
	}
}
