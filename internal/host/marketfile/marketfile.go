// Package marketfile reads the YAML or JSON file that describes a market: its
// tokens, the genesis of each pool and calendar, and the accounts that may connect.
package marketfile

import (
	_ "embed"
	"slices"
	"strings"

	bearer "github.com/crosspool/crosspool/internal/gateway/token"
	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

// Market is a market file that passed every check.
type Market struct {
	// Pools and Calendars are normalized, and in the order of the file. There is
	// at least one of either, and no two share a name.
	Pools, Calendars []messages.Genesis
	// Accounts are in the order of the file; no two share a name or a key. With
	// neither these nor Tokens, the market is open: any connection may act as any account.
	Accounts []access.Account
	// Tokens are those of the HTTP API. An account may have several, with or without a key.
	Tokens []bearer.Grant
	// Unlisted are the tokens that the file describes and no pool lists. One that
	// is a misspelling leaves the token that was meant without an issuer.
	Unlisted []string
}

// Nodes returns the pools, and then the calendars.
func (m *Market) Nodes() []messages.Genesis { return slices.Concat(m.Pools, m.Calendars) }

// Pool returns the genesis of the named pool, in either case.
func (m *Market) Pool(name string) (messages.Genesis, bool) { return find(m.Pools, name) }

// Node is Pool for a pool or a calendar.
func (m *Market) Node(name string) (messages.Genesis, bool) { return find(m.Nodes(), name) }

func find(nodes []messages.Genesis, name string) (messages.Genesis, bool) {
	for _, node := range nodes {
		if strings.EqualFold(node.Pool, name) {
			return node, true
		}
	}
	return messages.Genesis{}, false
}

// PoolNames returns the names of the pools, in the order of the file.
func (m *Market) PoolNames() []string { return Names(m.Pools) }

// Names returns those of some pools or calendars.
func Names(nodes []messages.Genesis) []string {
	names := make([]string, len(nodes))
	for i := range nodes {
		names[i] = nodes[i].Pool
	}
	return names
}

// HasAccounts reports whether every connection needs a key.
func (m *Market) HasAccounts() bool { return len(m.Accounts)+len(m.Tokens) > 0 }

// HasKey reports whether an account has a key or a token with which to sign in.
func (m *Market) HasKey(account string) bool {
	return slices.ContainsFunc(m.Accounts, func(a access.Account) bool { return a.Name == account }) ||
		slices.ContainsFunc(m.Tokens, func(t bearer.Grant) bool { return t.Account == account })
}

//go:embed builtin.yaml
var builtIn []byte

// BuiltIn returns a new copy of the market that runs when no file is given.
func BuiltIn() *Market {
	market, err := Parse("built-in market", builtIn)
	if err != nil {
		panic(err)
	}
	return market
}

var format = yamlfile.Format{Name: "market file", Needs: "a market needs at least one pool under pools"}

// Load reads the market file at path.
func Load(path string) (*Market, error) {
	data, err := format.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads a market file in any common encoding. The name is for errors,
// which are of type [*yamlfile.Error].
func Parse(name string, data []byte) (*Market, error) {
	var r reader
	return yamlfile.Parse(format, name, data, &r.Reader, r.market)
}
