package portfolio

import (
	"math/big"

	"github.com/crosspool/crosspool/messages"
)

// Worth is the value of a portfolio at today's prices, which selling it would move.
type Worth struct {
	// Total has a sum for each token that prices are given in.
	Total map[string]messages.Figure `json:"total"`
	// Booked is the part of Total that was paid for slots that have not started.
	Booked map[string]messages.Figure `json:"booked,omitempty"`
	// Unpriced are the tokens that no pool has a price for. Total leaves them out.
	Unpriced map[string]messages.Figure `json:"unpriced,omitempty"`
}

// Worth values tokens, free and held, and shares at the prices of the pool that
// they are in. For one that has no prices it takes those of the first that does.
func (p *Portfolio) Worth() Worth {
	total, booked, unpriced := sums{}, sums{}, sums{}
	for _, place := range p.Places {
		for token, amount := range place.tokens() {
			if quote, price := p.price(place, token); price != nil {
				total.add(quote, times(amount, price))
			} else {
				unpriced.add(token, amount)
			}
		}
		for _, booking := range place.Bookings {
			for _, slot := range booking.Slots {
				if slot.Start.After(place.State.Time) {
					booked.add(place.State.Calendar.Money, rat(slot.Paid))
					total.add(place.State.Calendar.Money, rat(slot.Paid))
				}
			}
		}
	}
	return Worth{Total: total.figures(), Booked: booked.figures(), Unpriced: unpriced.figures()}
}

// tokens returns the account's tokens, with those that its shares would withdraw.
func (p Place) tokens() sums {
	all := sums{}
	all.addAll(p.Account.Balances, rat(one))
	all.addAll(p.Account.Held, rat(one))
	if p.Account.Position != nil {
		all.addAll(p.Account.Position.Amounts, rat(one))
	}
	return all
}

// price returns a nil price if no place has one.
func (p *Portfolio) price(home Place, token string) (quote string, price *big.Rat) {
	if price := priceIn(home.State, token); price != nil {
		return home.State.Quote, price
	}
	for _, place := range p.Places {
		if price := priceIn(place.State, token); price != nil {
			return place.State.Quote, price
		}
	}
	return "", nil
}

func priceIn(state *messages.State, token string) *big.Rat {
	listed, _ := state.Token(token)
	quote, _ := state.Token(state.Quote)
	return priceOf(listed, quote)
}

// priceOf is (quote's reserve / its weight) / (token's reserve / its weight), or nil
// if there is no reserve.
func priceOf(token, quote messages.TokenState) *big.Rat {
	switch {
	case token.Token == quote.Token:
		return rat(one)
	case token.Reserve.IsZero():
		return nil
	}
	return times(ratio(quote.Reserve, token.Reserve), new(big.Rat).Quo(token.Weight.Rat(), quote.Weight.Rat()))
}
