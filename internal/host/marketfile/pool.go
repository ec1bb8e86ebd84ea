package marketfile

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// listing is a pool's entry for one token, and where the file has it.
type listing struct {
	messages.GenesisToken
	at   fields
	unit value
}

func (r *reader) pool(name string, v value, tokens map[string]token) messages.Genesis {
	f := r.fields(v, "fee", "deposit_fee", "governor", "tokens", "settlement", "shares", "balances", "locks")
	g := messages.Genesis{Pool: name, Governor: r.account(f.get("governor"))}
	g.Fee, g.DepositFee = r.fees(f)
	listings := r.listings(f, tokens)
	for _, l := range listings {
		g.Tokens = append(g.Tokens, l.GenesisToken)
	}
	g.Shares = r.shares(f.get("shares"))
	g.Balances = r.balances(f.get("balances"), g.Tokens)
	g.Locks = r.locks(f.get("locks"), g.Tokens)
	r.checkCurve(&g, f.get("tokens"), listings)
	r.normalize(&g, v, listings)
	return g
}

func (r *reader) normalize(g *messages.Genesis, v value, listings []listing) {
	if r.err != nil {
		return
	}
	err := g.Normalize()
	if err != nil {
		r.locate(err, v, listings)
	}
}

// fees tries each field on a curve that is otherwise sound, so that amm's
// refusal is known to be about that field.
func (r *reader) fees(f fields) (fee amm.Ratio, model amm.DepositFee) {
	half, _ := amm.NewRatio(big.NewRat(1, 2))
	check := func(at value, hint string) {
		if _, err := amm.NewCurve([]amm.Ratio{half, half}, fee, model); err != nil {
			r.fail(at, "%v%s", err, hint)
		}
	}
	if at := f.get("fee"); !at.absent {
		fee = r.ratio(at)
		check(at, "; three tenths of a percent is 0.3% or 0.003")
	}
	if at := f.get("deposit_fee"); at.given() {
		model = amm.DepositFee(r.text(at))
		check(at, "")
	}
	return fee, model
}

// listings returns the pool's tokens with their final weights. The settlement
// token comes last, which makes it the one that prices are given in.
func (r *reader) listings(f fields, tokens map[string]token) []listing {
	var listings []listing
	items := r.list(f.get("tokens"), "a list of tokens, each with token, weight and reserve")
	if len(items) > amm.MaxTokens {
		r.fail(f.get("tokens"), "has %d tokens, and a pool has at most %d", len(items), amm.MaxTokens)
		return nil
	}
	sum := new(big.Rat)
	for _, item := range items {
		l := r.listing(item, tokens)
		listings = append(listings, l)
		sum.Add(sum, l.Weight.Rat())
	}
	settlement := f.get("settlement")
	if len(items) > 0 && sum.Cmp(big.NewRat(1, 1)) != 0 {
		hint := ""
		if settlement.given() {
			hint = " before the settlement token, whose weight scales them down"
		}
		r.fail(f.get("tokens"), "the weights add up to %s, and must add up to exactly 100%%%s", percent(sum), hint)
	}
	if settlement.given() {
		last := r.listing(settlement, tokens)
		r.makeRoom(listings, last)
		listings = append(listings, last)
	}
	return listings
}

func (r *reader) listing(v value, tokens map[string]token) listing {
	l := listing{at: r.fields(v, "token", "weight", "reserve"), unit: value{absent: true}}
	l.Token = scalar(r, l.at.get("token"), "a token's symbol", messages.TokenName)
	l.Weight = r.ratio(l.at.get("weight"))
	if at := l.at.get("reserve"); at.given() {
		l.Reserve = r.amount(at)
	}
	r.describe(&l, tokens)
	return l
}

// describe gives a listing what the file says of its token.
func (r *reader) describe(l *listing, tokens map[string]token) {
	if known, ok := tokens[l.Token]; ok {
		l.Issuer, l.Unit, l.unit = known.issuer, r.text(known.unit), known.unit
	}
}

// makeRoom scales the weights of listings to what the settlement token leaves.
func (r *reader) makeRoom(listings []listing, settlement listing) {
	left := new(big.Rat).Sub(big.NewRat(1, 1), settlement.Weight.Rat())
	if left.Sign() <= 0 {
		r.fail(settlement.at.get("weight"), "is %s, which leaves nothing for the other tokens", percent(settlement.Weight.Rat()))
		return
	}
	for i := range listings {
		l := &listings[i]
		var err error
		if l.Weight, err = amm.NewRatio(new(big.Rat).Mul(l.Weight.Rat(), left)); err != nil {
			r.fail(l.at.get("weight"), "%v", err)
		}
	}
}

func percent(ratio *big.Rat) string {
	scaled := new(big.Rat).Mul(ratio, big.NewRat(100, 1))
	if places, ends := scaled.FloatPrec(); ends {
		return scaled.FloatString(places) + "%"
	}
	return ratio.RatString()
}

func (r *reader) checkCurve(g *messages.Genesis, list value, listings []listing) {
	if r.err != nil {
		return
	}
	_, err := g.Curve()
	if refusal, ok := errors.AsType[*amm.Error](err); ok && refusal.Token >= 0 {
		scaled := ""
		if refusal.Token < len(list.node.Content) && len(listings) > len(list.node.Content) {
			scaled = "once scaled for the settlement token, "
		}
		r.fail(listings[refusal.Token].at.get("weight"), "%s%s", scaled, refusal.Detail)
	} else if err != nil {
		r.fail(list, "%v", err)
	}
}

func (r *reader) shares(v value) map[string]messages.Amount {
	if !v.given() {
		return nil
	}
	shares := map[string]messages.Amount{}
	for _, e := range r.entries(v, "a map of shares by account", messages.Name) {
		shares[e.name] = r.amount(e.value)
	}
	return shares
}

func (r *reader) balances(v value, listed []messages.GenesisToken) map[string]messages.Amounts {
	if !v.given() {
		return nil
	}
	balances, symbol := map[string]messages.Amounts{}, listedToken(listed)
	for _, account := range r.entries(v, "a map of balances by account", messages.Name) {
		amounts := messages.Amounts{}
		for _, e := range r.entries(account.value, "a map of amounts by token", symbol) {
			amounts.Add(e.name, r.amount(e.value))
		}
		balances[account.name] = amounts
	}
	return balances
}

// listedToken is messages.TokenName for the tokens of one pool.
func listedToken(listed []messages.GenesisToken) func(string) (string, error) {
	return func(text string) (string, error) {
		name, err := messages.TokenName(text)
		if err == nil && !slices.ContainsFunc(listed, func(t messages.GenesisToken) bool { return t.Token == name }) {
			err = fmt.Errorf("the pool does not list %s", name)
		}
		return name, err
	}
}

func (r *reader) locks(v value, listed []messages.GenesisToken) []messages.Lock {
	if !v.given() {
		return nil
	}
	var locks []messages.Lock
	for _, item := range r.list(v, "a list of locks") {
		f := r.fields(item, "tokens", "from", "to", "days", "zone", "below")
		lock := messages.Lock{
			Tokens: []string{},
			From:   r.text(f.get("from")),
			To:     r.text(f.get("to")),
			Days:   r.texts(f.get("days"), "a list of days such as [mon, tue]"),
			Zone:   r.text(f.get("zone")),
		}
		for _, token := range r.list(f.get("tokens"), "a list of tokens such as [GRID]") {
			lock.Tokens = append(lock.Tokens, scalar(r, token, "a token's symbol", listedToken(listed)))
		}
		if at := f.get("below"); !at.absent {
			lock.Below = new(r.amount(at))
		}
		locks = append(locks, lock)
	}
	return locks
}

// locate gives a place in the file to a refusal of Genesis.Normalize, whose
// message starts with the path to a field of the genesis.
func (r *reader) locate(err error, pool value, listings []listing) {
	message := err.Error()
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		message = refusal.Message
	}
	path, cause, _ := strings.Cut(message, ": ")
	at := pool
	for i, l := range listings {
		if rest, ok := strings.CutPrefix(path, fmt.Sprintf("tokens[%d].", i)); ok {
			if at, path = l.at.of, rest; rest == "unit" {
				at, path = l.unit, ""
			}
		}
	}
	if at, path = at.find(path); path != "" {
		at = at.field(path, at.node)
	}
	r.fail(at, "%s", cause)
}
