package marketfile

import (
	"maps"
	"slices"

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
	r.logins(f.Get("accounts"), market)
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
