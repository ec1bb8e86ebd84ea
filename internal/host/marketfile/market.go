package marketfile

import (
	"maps"
	"slices"

	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

// token is what the file says of a symbol, for every pool that lists it.
type token struct {
	issuer string
	// unit is checked with each pool, and so keeps its place.
	unit yamlfile.Value
}

func (r *reader) market(v yamlfile.Value) *Market {
	f := r.Fields(v, "tokens", "pools", "calendars", "accounts")
	tokens := r.tokens(f.Get("tokens"))
	market := &Market{}
	pools, calendars := f.Get("pools"), f.Get("calendars")
	if pools.Given() || !calendars.Given() {
		for _, pool := range r.Entries(pools, "a map of pools by name", messages.Name) {
			market.Pools = append(market.Pools, r.pool(pool.Name, pool.Value, tokens))
		}
	}
	if calendars.Given() {
		for _, calendar := range r.Entries(calendars, "a map of calendars by name", messages.Name) {
			if _, taken := market.Pool(calendar.Name); taken {
				r.Fail(calendar.Key, "is also the name of a pool; each needs its own")
			}
			market.Calendars = append(market.Calendars, r.calendar(calendar.Name, calendar.Value, tokens))
		}
	}
	if len(market.Nodes()) == 0 {
		r.Fail(pools, "needs at least one pool, unless there are calendars")
	}
	for _, pool := range market.Nodes() {
		for _, listed := range pool.Tokens {
			delete(tokens, listed.Token)
		}
	}
	market.Unlisted = slices.Sorted(maps.Keys(tokens))
	market.Accounts = r.accounts(f.Get("accounts"))
	return market
}

func (r *reader) tokens(v yamlfile.Value) map[string]token {
	if !v.Given() {
		return nil
	}
	tokens := map[string]token{}
	for _, e := range r.Entries(v, "a map of tokens by symbol", messages.TokenName) {
		if e.Value.Given() {
			f := r.Fields(e.Value, "issuer", "unit")
			tokens[e.Name] = token{issuer: r.account(f.Get("issuer")), unit: f.Get("unit")}
		}
	}
	return tokens
}

func (r *reader) accounts(v yamlfile.Value) []access.Account {
	if v.Absent {
		return nil
	}
	var accounts []access.Account
	if v.Given() {
		owners := map[string]string{}
		for _, e := range r.Entries(v, "a map of accounts by name", messages.Name) {
			at := r.Fields(e.Value, "nkey").Get("nkey")
			key := yamlfile.Scalar(&r.Reader, at, "a public key", access.PublicKey)
			if owner, taken := owners[key]; taken {
				r.Fail(at, "is also the key of %s; each account needs its own", owner)
			}
			owners[key] = e.Name
			accounts = append(accounts, access.Account{Name: e.Name, NKey: key})
		}
	}
	// Deleting the last account must not be a way to let everyone in.
	if len(accounts) == 0 {
		r.Fail(v, "is empty; add an account, or remove the section for a market that is open to every local process")
	}
	return accounts
}
