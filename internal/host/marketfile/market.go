package marketfile

import (
	"maps"
	"slices"

	"github.com/crosspool/crosspool/internal/host/access"
	"github.com/crosspool/crosspool/messages"
)

// token is what the file says of a symbol, for every pool that lists it.
type token struct {
	issuer string
	// unit is checked with each pool, and so keeps its place.
	unit value
}

func (r *reader) market(v value) *Market {
	f := r.fields(v, "tokens", "pools", "calendars", "accounts")
	tokens := r.tokens(f.get("tokens"))
	market := &Market{}
	pools, calendars := f.get("pools"), f.get("calendars")
	if pools.given() || !calendars.given() {
		for _, pool := range r.entries(pools, "a map of pools by name", messages.Name) {
			market.Pools = append(market.Pools, r.pool(pool.name, pool.value, tokens))
		}
	}
	if calendars.given() {
		for _, calendar := range r.entries(calendars, "a map of calendars by name", messages.Name) {
			if _, taken := market.Pool(calendar.name); taken {
				r.fail(calendar.value.at(calendar.key), "is also the name of a pool; each needs its own")
			}
			market.Calendars = append(market.Calendars, r.calendar(calendar.name, calendar.value, tokens))
		}
	}
	if len(market.Nodes()) == 0 {
		r.fail(pools, "needs at least one pool, unless there are calendars")
	}
	for _, pool := range market.Nodes() {
		for _, listed := range pool.Tokens {
			delete(tokens, listed.Token)
		}
	}
	market.Unlisted = slices.Sorted(maps.Keys(tokens))
	market.Accounts = r.accounts(f.get("accounts"))
	return market
}

func (r *reader) tokens(v value) map[string]token {
	if !v.given() {
		return nil
	}
	tokens := map[string]token{}
	for _, e := range r.entries(v, "a map of tokens by symbol", messages.TokenName) {
		if e.value.given() {
			f := r.fields(e.value, "issuer", "unit")
			tokens[e.name] = token{issuer: r.account(f.get("issuer")), unit: f.get("unit")}
		}
	}
	return tokens
}

func (r *reader) accounts(v value) []access.Account {
	if v.absent {
		return nil
	}
	var accounts []access.Account
	if v.given() {
		owners := map[string]string{}
		for _, e := range r.entries(v, "a map of accounts by name", messages.Name) {
			at := r.fields(e.value, "nkey").get("nkey")
			key := scalar(r, at, "a public key", access.PublicKey)
			if owner, taken := owners[key]; taken {
				r.fail(at, "is also the key of %s; each account needs its own", owner)
			}
			owners[key] = e.name
			accounts = append(accounts, access.Account{Name: e.name, NKey: key})
		}
	}
	// Deleting the last account must not be a way to let everyone in.
	if len(accounts) == 0 {
		r.fail(v, "is empty; add an account, or remove the section for a market that is open to every local process")
	}
	return accounts
}
