package messages

import (
	"cmp"
	"maps"
	"slices"

	"github.com/crosspool/crosspool/amm"
)

// Genesis is a pool before its first operation. Either every reserve is above
// zero and someone has shares, or the pool is empty and has neither.
//
// With Calendar set it is a calendar, and has only a name and Balances besides.
// Tokens may then list its money, to give that an issuer.
type Genesis struct {
	Pool       string         `json:"pool" cbor:"1,keyasint"`
	Fee        amm.Ratio      `json:"fee" cbor:"2,keyasint"`
	DepositFee amm.DepositFee `json:"deposit_fee,omitzero" cbor:"3,keyasint"`
	// Governor is the account that may set locks and the fee, pause and settle.
	Governor string `json:"governor,omitzero" cbor:"4,keyasint,omitzero"`
	// Quote is the token that prices are given in; by default the last one.
	Quote  string         `json:"quote,omitzero" cbor:"5,keyasint"`
	Tokens []GenesisToken `json:"tokens" cbor:"6,keyasint"`
	Locks  []Lock         `json:"locks,omitzero" cbor:"7,keyasint,omitempty"`
	// Shares and Balances are by account.
	Shares   map[string]Amount  `json:"shares,omitzero" cbor:"8,keyasint,omitempty"`
	Balances map[string]Amounts `json:"balances,omitzero" cbor:"9,keyasint,omitempty"`

	Calendar *CalendarTerms `json:"calendar,omitempty" cbor:"10,keyasint,omitempty"`
}

// GenesisToken is one token of a pool at its start.
type GenesisToken struct {
	Token   string    `json:"token" cbor:"1,keyasint"`
	Weight  amm.Ratio `json:"weight" cbor:"2,keyasint"`
	Reserve Amount    `json:"reserve" cbor:"3,keyasint"`
	// Issuer is the account that may issue and adjust the token.
	Issuer string `json:"issuer,omitzero" cbor:"4,keyasint,omitzero"`
	Unit   string `json:"unit,omitzero" cbor:"5,keyasint,omitzero"`
}

// Normalize checks the genesis as [Request] describes, and fills in defaults.
func (g *Genesis) Normalize() error {
	if g.Calendar != nil {
		return asError(g.normalizeCalendar())
	}
	g.DepositFee = cmp.Or(g.DepositFee, amm.DepositFeeExact)
	var locksErr *Error
	g.Locks, locksErr = normalizedLocks(g.Locks)
	err := cmp.Or(
		requireName("pool", &g.Pool, Name), normalizeName("governor", &g.Governor, Name),
		normalizeName("quote", &g.Quote, TokenName), locksErr, g.normalizeTokens(),
	)
	if err != nil {
		return err
	}
	g.Quote = cmp.Or(g.Quote, g.Tokens[len(g.Tokens)-1].Token)
	err = g.checkListed("quote", g.Quote)
	for _, lock := range g.Locks {
		err = cmp.Or(err, g.checkListed("locks", lock.Tokens...))
	}
	return asError(cmp.Or(err, g.normalizeShares(), g.normalizeBalances()))
}

// Curve returns the pool's weights and fee as amm takes them.
func (g *Genesis) Curve() (*amm.Curve, error) {
	weights := make([]amm.Ratio, len(g.Tokens))
	for i, token := range g.Tokens {
		weights[i] = token.Weight
	}
	return amm.NewCurve(weights, g.Fee, g.DepositFee)
}

func (g *Genesis) normalizeTokens() *Error {
	if _, err := g.Curve(); err != nil {
		return badRequest("tokens: %v", err)
	}
	g.Tokens = slices.Clone(g.Tokens)
	for i := range g.Tokens {
		token := &g.Tokens[i]
		err := cmp.Or(
			requireName("token", &token.Token, TokenName), normalizeName("issuer", &token.Issuer, Name),
			checkText("unit", token.Unit, maxNameBytes), notNegative.check("reserve", &token.Reserve),
		)
		switch {
		case err != nil:
		case slices.ContainsFunc(g.Tokens[:i], func(t GenesisToken) bool { return t.Token == token.Token }):
			err = badRequest("token: %s is listed twice", token.Token)
		case token.Reserve.IsZero() != g.Tokens[0].Reserve.IsZero():
			err = badRequest("reserve: give every token a reserve above 0, or none for an empty pool")
		}
		if err != nil {
			return err.under("tokens", i)
		}
	}
	return nil
}

func (g *Genesis) checkListed(field string, tokens ...string) *Error {
	for _, token := range tokens {
		if !slices.ContainsFunc(g.Tokens, func(t GenesisToken) bool { return t.Token == token }) {
			return badRequest("%s: the pool does not list %s", field, token)
		}
	}
	return nil
}

func (g *Genesis) normalizeShares() (err *Error) {
	var supply Amount
	g.Shares, err = normalizedAccounts("shares", g.Shares, func(field string, a Amount) (Amount, *Error) {
		supply = supply.Add(a)
		return a, notNegative.check(field, &a)
	})
	switch {
	case err != nil:
		return err
	case !supply.InRange():
		return badRequest("shares: add up to %s, which is not below 10^18", supply)
	case supply.IsZero() && !g.Tokens[0].Reserve.IsZero():
		return badRequest("shares: the pool has reserves, so name its first owners")
	case !supply.IsZero() && g.Tokens[0].Reserve.IsZero():
		return badRequest("shares: the pool has owners, so give every token a reserve")
	}
	return nil
}

func (g *Genesis) normalizeBalances() (err *Error) {
	g.Balances, err = normalizedAccounts("balances", g.Balances, func(field string, m Amounts) (Amounts, *Error) {
		m, err := m.normalized(field, notNegative)
		return m, cmp.Or(err, g.checkListed(field, m.Tokens()...))
	})
	return err
}

// normalizedAccounts returns a copy of a map by account, with the names in
// lower case and each value as check returns it.
func normalizedAccounts[V Amount | Amounts](field string, m map[string]V, check func(string, V) (V, *Error)) (map[string]V, *Error) {
	out := make(map[string]V, len(m))
	for _, given := range slices.Sorted(maps.Keys(m)) {
		account := given
		err := requireName(field, &account, Name)
		if err != nil {
			return nil, err
		}
		if _, twice := out[account]; twice {
			return nil, badRequest("%s: names %s twice", field, account)
		}
		if out[account], err = check(field+"."+account, m[given]); err != nil {
			return nil, err
		}
	}
	return out, nil
}
