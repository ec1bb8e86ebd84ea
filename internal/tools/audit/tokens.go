package audit

import (
	"maps"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// Token is one token's totals over all pools and calendars. In a market that passes,
//
//	Reserves + Booked + Free + Held + InTransit = Genesis + Issued − Redeemed + Adjusted
type Token struct {
	Token    string          `json:"token"`
	Reserves messages.Amount `json:"reserves"`
	// Booked is the money that calendars keep with bookings until their slots end.
	Booked messages.Amount `json:"booked,omitzero"`
	Free   messages.Amount `json:"free"`
	Held   messages.Amount `json:"held"`
	// InTransit is what the remaining holds of workflows that have begun to
	// commit will bring into their pools. It is negative where a carry has
	// arrived before it has left.
	InTransit messages.Amount `json:"in_transit"`

	Genesis  messages.Amount `json:"genesis"`
	Issued   messages.Amount `json:"issued"`
	Redeemed messages.Amount `json:"redeemed"`
	Adjusted messages.Amount `json:"adjusted"`
}

func (t *Token) present() messages.Amount {
	return t.Reserves.Add(t.Booked).Add(t.Free).Add(t.Held).Add(t.InTransit)
}

func (t *Token) expected() messages.Amount {
	return t.Genesis.Add(t.Issued).Sub(t.Redeemed).Add(t.Adjusted)
}

// addUp returns the tokens in order of name.
func addUp(pools []*pool, transit messages.Amounts) []Token {
	totals := map[string]Token{}
	for token, amount := range transit {
		totals[token] = Token{InTransit: amount}
	}
	for _, p := range pools {
		if !p.exists() {
			continue
		}
		reserves, owned, flows, held := p.ledger.Point(), p.ledger.Owned(), p.ledger.Flows(), p.held()
		for i, token := range p.ledger.Listing().Tokens {
			t := totals[token]
			if p.isCalendar() {
				t.Booked = t.Booked.Add(reserves[i])
			} else {
				t.Reserves = t.Reserves.Add(reserves[i])
			}
			t.Free, t.Held = t.Free.Add(owned[i]).Sub(held[token]), t.Held.Add(held[token])
			t.Genesis, t.Issued = t.Genesis.Add(flows.Genesis[i]), t.Issued.Add(flows.Issued[i])
			t.Redeemed, t.Adjusted = t.Redeemed.Add(flows.Redeemed[i]), t.Adjusted.Add(flows.Adjusted[i])
			totals[token] = t
		}
	}
	var tokens []Token
	for _, name := range slices.Sorted(maps.Keys(totals)) {
		t := totals[name]
		t.Token = name
		tokens = append(tokens, t)
	}
	return tokens
}

// held adds up what the open holds have set aside.
func (p *pool) held() messages.Amounts {
	held, counted := messages.Amounts{}, map[string]bool{}
	for key := range p.holds {
		if counted[key.Account] {
			continue
		}
		counted[key.Account] = true
		for token, amount := range p.ledger.Account(key.Account).Held {
			held[token] = held[token].Add(amount)
		}
	}
	return held
}
