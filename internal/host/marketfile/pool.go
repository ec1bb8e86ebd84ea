package marketfile

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/values/yamlfile"
	"github.com/crosspool/crosspool/messages"
)

// listing is a pool's entry for one token, and where the file has it.
type listing struct {
	messages.GenesisToken
	at   yamlfile.Fields
	unit yamlfile.Value
}

func (r *reader) pool(name string, v yamlfile.Value, tokens map[string]token) messages.Genesis {
	f := r.Fields(v, "fee", "deposit_fee", "governor", "tokens", "settlement", "shares", "balances", "locks")
	g := messages.Genesis{Pool: name, Governor: r.account(f.Get("governor"))}
	g.Fee, g.DepositFee = r.fees(f)
	listings := r.listings(f, tokens)
	for _, l := range listings {
		g.Tokens = append(g.Tokens, l.GenesisToken)
	}
	g.Shares = r.shares(f.Get("shares"))
	g.Balances = r.balances(f.Get("balances"), g.Tokens)
	g.Locks = r.locks(f.Get("locks"), g.Tokens)
	r.checkCurve(&g, f.Get("tokens"), listings)
	r.normalize(&g, v, listings)
	return g
}

func (r *reader) normalize(g *messages.Genesis, v yamlfile.Value, listings []listing) {
	if r.Failed() {
		return
	}
	err := g.Normalize()
	if err != nil {
		r.locate(err, v, listings)
	}
}

// fees tries each field on a curve that is otherwise sound, so that amm's
// refusal is known to be about that field.
func (r *reader) fees(f yamlfile.Fields) (fee amm.Ratio, model amm.DepositFee) {
	half, _ := amm.NewRatio(big.NewRat(1, 2))
	check := func(at yamlfile.Value, hint string) {
		if _, err := amm.NewCurve([]amm.Ratio{half, half}, fee, model); err != nil {
			r.Fail(at, "%v%s", err, hint)
		}
	}
	if at := f.Get("fee"); !at.Absent {
		fee = r.ratio(at)
		check(at, "; three tenths of a percent is 0.3% or 0.003")
	}
	if at := f.Get("deposit_fee"); at.Given() {
		model = amm.DepositFee(r.Text(at))
		check(at, "")
	}
	return fee, model
}

// listings returns the pool's tokens with their final weights. The settlement
// token comes last, which makes it the one that prices are given in.
func (r *reader) listings(f yamlfile.Fields, tokens map[string]token) []listing {
	var listings []listing
	items := r.List(f.Get("tokens"), "a list of tokens, each with token, weight and reserve")
	if len(items) > amm.MaxTokens {
		r.Fail(f.Get("tokens"), "has %d tokens, and a pool has at most %d", len(items), amm.MaxTokens)
		return nil
	}
	sum := new(big.Rat)
	for _, item := range items {
		l := r.listing(item, tokens)
		listings = append(listings, l)
		sum.Add(sum, l.Weight.Rat())
	}
	settlement := f.Get("settlement")
	if len(items) > 0 && sum.Cmp(big.NewRat(1, 1)) != 0 {
		hint := ""
		if settlement.Given() {
			hint = " before the settlement token, whose weight scales them down"
		}
		r.Fail(f.Get("tokens"), "the weights add up to %s, and must add up to exactly 100%%%s", percent(sum), hint)
	}
	if settlement.Given() {
		last := r.listing(settlement, tokens)
		r.makeRoom(listings, last)
		listings = append(listings, last)
	}
	return listings
}

func (r *reader) listing(v yamlfile.Value, tokens map[string]token) listing {
	l := listing{at: r.Fields(v, "token", "weight", "reserve"), unit: yamlfile.Value{Absent: true}}
	l.Token = yamlfile.Scalar(&r.Reader, l.at.Get("token"), "a token's symbol", messages.TokenName)
	l.Weight = r.ratio(l.at.Get("weight"))
	if at := l.at.Get("reserve"); at.Given() {
		l.Reserve = r.amount(at)
	}
	r.describe(&l, tokens)
	return l
}

// describe gives a listing what the file says of its token.
func (r *reader) describe(l *listing, tokens map[string]token) {
	if known, ok := tokens[l.Token]; ok {
		l.Issuer, l.Unit, l.unit = known.issuer, r.Text(known.unit), known.unit
	}
}

// makeRoom scales the weights of listings to what the settlement token leaves.
func (r *reader) makeRoom(listings []listing, settlement listing) {
	left := new(big.Rat).Sub(big.NewRat(1, 1), settlement.Weight.Rat())
	if left.Sign() <= 0 {
		r.Fail(settlement.at.Get("weight"), "is %s, which leaves nothing for the other tokens", percent(settlement.Weight.Rat()))
		return
	}
	for i := range listings {
		l := &listings[i]
		var err error
		if l.Weight, err = amm.NewRatio(new(big.Rat).Mul(l.Weight.Rat(), left)); err != nil {
			r.Fail(l.at.Get("weight"), "%v", err)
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

func (r *reader) checkCurve(g *messages.Genesis, list yamlfile.Value, listings []listing) {
	if r.Failed() {
		return
	}
	_, err := g.Curve()
	if refusal, ok := errors.AsType[*amm.Error](err); ok && refusal.Token >= 0 {
		scaled := ""
		if refusal.Token < list.Len() && len(listings) > list.Len() {
			scaled = "once scaled for the settlement token, "
		}
		r.Fail(listings[refusal.Token].at.Get("weight"), "%s%s", scaled, refusal.Detail)
	} else if err != nil {
		r.Fail(list, "%v", err)
	}
}

func (r *reader) shares(v yamlfile.Value) map[string]messages.Amount {
	if !v.Given() {
		return nil
	}
	shares := map[string]messages.Amount{}
	for _, e := range r.Entries(v, "a map of shares by account", messages.Name) {
		shares[e.Name] = r.amount(e.Value)
	}
	return shares
}

func (r *reader) balances(v yamlfile.Value, listed []messages.GenesisToken) map[string]messages.Amounts {
	if !v.Given() {
		return nil
	}
	balances, symbol := map[string]messages.Amounts{}, listedToken(listed)
	for _, account := range r.Entries(v, "a map of balances by account", messages.Name) {
		amounts := messages.Amounts{}
		for _, e := range r.Entries(account.Value, "a map of amounts by token", symbol) {
			amounts.Add(e.Name, r.amount(e.Value))
		}
		balances[account.Name] = amounts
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

func (r *reader) locks(v yamlfile.Value, listed []messages.GenesisToken) []messages.Lock {
	if !v.Given() {
		return nil
	}
	var locks []messages.Lock
	for _, item := range r.List(v, "a list of locks") {
		f := r.Fields(item, "tokens", "from", "to", "days", "zone", "below")
		lock := messages.Lock{
			Tokens: []string{},
			From:   r.Text(f.Get("from")),
			To:     r.Text(f.Get("to")),
			Days:   r.Texts(f.Get("days"), "a list of days such as [mon, tue]"),
			Zone:   r.Text(f.Get("zone")),
		}
		for _, token := range r.List(f.Get("tokens"), "a list of tokens such as [GRID]") {
			lock.Tokens = append(lock.Tokens, yamlfile.Scalar(&r.Reader, token, "a token's symbol", listedToken(listed)))
		}
		if at := f.Get("below"); !at.Absent {
			lock.Below = new(r.amount(at))
		}
		locks = append(locks, lock)
	}
	return locks
}

// locate gives a place in the file to a refusal of Genesis.Normalize, whose
// message starts with the path to a field of the genesis.
func (r *reader) locate(err error, pool yamlfile.Value, listings []listing) {
	message := err.Error()
	if refusal, ok := errors.AsType[*messages.Error](err); ok {
		message = refusal.Message
	}
	path, cause, _ := strings.Cut(message, ": ")
	at := pool
	for i, l := range listings {
		if rest, ok := strings.CutPrefix(path, fmt.Sprintf("tokens[%d].", i)); ok {
			if at, path = l.at.Of, rest; rest == "unit" {
				at, path = l.unit, ""
			}
		}
	}
	r.Fail(at.Find(path), "%s", cause)
}
