// Package portfolio looks at all that one account has in a market: what it is
// worth, what its shares have earned, and which carries bring it together.
package portfolio

import (
	"math/big"
	"strings"

	"github.com/crosspool/crosspool/messages"
)

// Portfolio is what an account has in each of some pools and calendars.
type Portfolio struct {
	Places []Place
	// Away names those that did not answer.
	Away []string
}

// Place is one pool or calendar, and what the account has there.
type Place struct {
	State   *messages.State
	Account *messages.Account
	// Bookings are the account's open ones, if they were asked for.
	Bookings []messages.Booking
}

// Free returns how much of a token is free in all places together.
func (p *Portfolio) Free(token string) (total messages.Amount) {
	for _, place := range p.Places {
		total = total.Add(place.Account.Balances[token])
	}
	return total
}

// InProportion returns an amount of one token with the amounts of a pool's other
// tokens that match it, rounded up.
func InProportion(state *messages.State, token string, amount messages.Amount) (messages.Amounts, error) {
	given, listed := state.Token(token)
	switch {
	case state.Calendar != nil:
		return nil, messages.ErrBadRequest.Errorf("op: calendar %s does not take deposit", state.Pool)
	case !listed:
		return nil, messages.ErrUnknownToken.Errorf("amounts: pool %s does not list %s", state.Pool, token)
	case given.Reserve.IsZero():
		return nil, messages.ErrBadRequest.Errorf("amounts: pool %s is %s, and has no proportions to follow", state.Pool, state.Status)
	}
	amounts, part := messages.Amounts{}, ratio(amount, given.Reserve)
	for _, other := range state.Tokens {
		if new(big.Rat).Mul(rat(other.Reserve), part).Cmp(tooLarge) >= 0 {
			return nil, messages.ErrTooLarge.Errorf("%s %s would need 10^18 %s or more beside it", amount, token, other.Token)
		}
		amounts[other.Token] = other.Reserve.MulUp(part)
	}
	return amounts, nil
}

var (
	one      = messages.MustAmount("1")
	tooLarge = big.NewRat(1e18, 1)
)

func ratio(a, b messages.Amount) *big.Rat { return new(big.Rat).SetFrac(a.Units(), b.Units()) }
func rat(a messages.Amount) *big.Rat      { return ratio(a, one) }

// sums has an exact sum for each token. Unlike an amount, one may be of any size.
type sums map[string]*big.Rat

func (s sums) add(token string, r *big.Rat) {
	if s[token] == nil {
		s[token] = new(big.Rat)
	}
	s[token].Add(s[token], r)
}

// addAll adds each amount times the factor.
func (s sums) addAll(amounts messages.Amounts, factor *big.Rat) {
	for token, amount := range amounts {
		s.add(token, times(rat(amount), factor))
	}
}

// figures leaves out zeros.
func (s sums) figures() map[string]messages.Figure {
	figures := map[string]messages.Figure{}
	for token, sum := range s {
		if f := figure(sum); f != "0" {
			figures[token] = f
		}
	}
	return figures
}

func times(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) }

// figure rounds to the nearest in the 18th place.
func figure(r *big.Rat) messages.Figure {
	text := strings.TrimSuffix(strings.TrimRight(r.FloatString(18), "0"), ".")
	if text == "-0" {
		return "0"
	}
	return messages.Figure(text)
}
