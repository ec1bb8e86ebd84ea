package portfolio

import (
	"slices"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Needs has the tokens that something takes from an account in each pool or calendar.
type Needs map[string]messages.Amounts

// NeedsOf returns what these changes in an account's holdings take from it.
func NeedsOf(changes map[string]messages.Holdings) Needs {
	needs := Needs{}
	for pool, change := range changes {
		needs[pool] = messages.Amounts{}
		for token, amount := range change.Amounts {
			if amount.Sign() < 0 {
				needs[pool][token] = amount.Neg()
			}
		}
	}
	return needs
}

// Shortage is a token of which the account has too little free in one place.
type Shortage struct {
	Pool, Token string
	// Sources are the other places that can spare some, the largest first.
	Sources []Source
	// Lacks is how much more the place needs.
	Lacks messages.Amount
}

// Source is what one place can spare of a token.
type Source struct {
	Pool   string
	Amount messages.Amount
}

// Shortages returns the needs that the account's free balances do not meet.
func (p *Portfolio) Shortages(needs Needs) (shortages []Shortage) {
	for _, place := range p.Places {
		pool := place.State.Pool
		for _, token := range needs[pool].Tokens() {
			if lacks := needs[pool][token].Sub(place.Account.Balances[token]); lacks.Sign() > 0 {
				shortages = append(shortages, Shortage{Pool: pool, Token: token, Lacks: lacks, Sources: p.sources(token, needs)})
			}
		}
	}
	return shortages
}

func (p *Portfolio) sources(token string, needs Needs) (sources []Source) {
	for _, place := range p.Places {
		pool := place.State.Pool
		if spare := place.Account.Balances[token].Sub(needs[pool][token]); spare.Sign() > 0 {
			sources = append(sources, Source{pool, spare})
		}
	}
	slices.SortStableFunc(sources, func(a, b Source) int { return b.Amount.Cmp(a.Amount) })
	return sources
}

// Gather returns the carries that meet the needs, as far as the account's free
// balances can. It draws on the largest first, so that few pools take part.
func (p *Portfolio) Gather(needs Needs) (carries []messages.Carry) {
	type balance struct{ pool, token string }
	taken := map[balance]messages.Amount{}
	for _, short := range p.Shortages(needs) {
		for _, source := range short.Sources {
			from := balance{source.Pool, short.Token}
			amount := pricing.Min(short.Lacks, source.Amount.Sub(taken[from]))
			if amount.Sign() > 0 {
				carries = withCarry(carries, source.Pool, short.Pool, short.Token, amount)
				short.Lacks, taken[from] = short.Lacks.Sub(amount), taken[from].Add(amount)
			}
		}
	}
	return carries
}

// CheckCovers refuses needs that all of the account's free balances together do not meet.
func (p *Portfolio) CheckCovers(needs Needs) error {
	total := messages.Amounts{}
	for _, amounts := range needs {
		for token, amount := range amounts {
			total.Add(token, amount)
		}
	}
	for _, token := range total.Tokens() {
		if free := p.Free(token); free.Cmp(total[token]) < 0 {
			return messages.ErrInsufficientFunds.Errorf("needs %s %s, and the account has %s free in all pools and calendars together", total[token], token, free)
		}
	}
	return nil
}

// Sweep returns the carries that bring free balances to one place from the others.
// The tokens are by default all that it lists. below, if set, leaves the balances of
// that size and more.
func (p *Portfolio) Sweep(to *messages.State, tokens []string, below *messages.Amount) (carries []messages.Carry, err error) {
	for _, token := range tokens {
		if _, listed := to.Token(token); !listed {
			return nil, messages.ErrUnknownToken.Errorf("%s does not list %s", to.Pool, token)
		}
	}
	for _, place := range p.Places {
		for _, listed := range to.Tokens {
			amount := place.Account.Balances[listed.Token]
			isLeftover := amount.Sign() > 0 && (below == nil || amount.Cmp(*below) < 0)
			isChosen := len(tokens) == 0 || slices.Contains(tokens, listed.Token)
			if isLeftover && isChosen && place.State.Pool != to.Pool {
				carries = withCarry(carries, place.State.Pool, to.Pool, listed.Token, amount)
			}
		}
	}
	return carries, nil
}

// withCarry keeps to one carry between any two places.
func withCarry(carries []messages.Carry, from, to, token string, amount messages.Amount) []messages.Carry {
	i := slices.IndexFunc(carries, func(c messages.Carry) bool { return c.From == from && c.To == to })
	if i < 0 {
		return append(carries, messages.Carry{From: from, To: to, Amounts: messages.Amounts{token: amount}})
	}
	carries[i].Amounts.Add(token, amount)
	return carries
}
