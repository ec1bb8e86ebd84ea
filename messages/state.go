package messages

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/amm"
)

// State is what anyone may know of a pool or a calendar.
type State struct {
	OK         bool           `json:"ok"`
	Pool       string         `json:"pool"`
	Seq        uint64         `json:"seq"`
	Time       time.Time      `json:"time"`
	Status     Status         `json:"status"`
	Fee        amm.Ratio      `json:"fee"`
	DepositFee amm.DepositFee `json:"deposit_fee,omitzero"`
	// Quote is the token that prices are given in.
	Quote  string `json:"quote"`
	Shares Amount `json:"shares"`
	// MinSupply is the fewest shares with which the pool trades. It is 0 for a pool
	// that has no such rule. The first release's coordinator would refuse it in a
	// pool's reply, so it travels only in JSON.
	MinSupply Amount `json:"min_supply,omitzero" cbor:"-"`
	// Holds counts the workflows that the pool has promised to and not finished.
	Holds     int          `json:"holds"`
	Invariant Figure       `json:"invariant"`
	Tokens    []TokenState `json:"tokens"`
	Locks     []Lock       `json:"locks,omitzero"`
	// Accounts is set if every connection to the market needs a key.
	Accounts bool `json:"accounts,omitzero"`
	// Calendar is set for a calendar. It has no fee, shares or invariant, and the
	// reserve of its one token is the money that is with its bookings.
	Calendar *CalendarTerms `json:"calendar,omitempty"`
}

// TokenState is one token of a pool.
type TokenState struct {
	Token   string    `json:"token"`
	Weight  amm.Ratio `json:"weight"`
	Reserve Amount    `json:"reserve"`
	// Price is 0 while the pool has no reserves.
	Price Figure `json:"price"`
	Unit  string `json:"unit,omitzero"`
}

// Token returns the named token's state, if the pool lists it.
func (s *State) Token(name string) (TokenState, bool) {
	for _, token := range s.Tokens {
		if token.Token == name {
			return token, true
		}
	}
	return TokenState{}, false
}

// Status says what a pool accepts.
type Status string

// The statuses of a pool.
const (
	// StatusEmpty waits for a first deposit, which must bring every token.
	StatusEmpty Status = "empty"
	// StatusOpen accepts everything.
	StatusOpen Status = "open"
	// StatusPaused accepts no trade but a proportional withdrawal, and no booking.
	StatusPaused Status = "paused"
	// StatusClosed lets free balances be transferred, redeemed or carried out. It
	// is final if the pool was settled.
	StatusClosed Status = "closed"
)

// Pools lists the pools of a market, by name.
type Pools struct {
	OK    bool    `json:"ok"`
	Pools []State `json:"pools"`
	// Unavailable names the pools that do not answer, and are expected back.
	Unavailable []string `json:"unavailable,omitzero"`
	// Calendars and UnavailableCalendars say the same of the market's calendars.
	Calendars            []State  `json:"calendars,omitzero"`
	UnavailableCalendars []string `json:"unavailable_calendars,omitzero"`
	// Forgotten and ForgottenCalendars name those that have been stopped for so long
	// that plans leave them out. Their journals may still have balances.
	Forgotten          []string `json:"forgotten,omitzero"`
	ForgottenCalendars []string `json:"forgotten_calendars,omitzero"`
	// Next is the After of the next page; see [PoolsRequest]. It is absent on the last.
	Next string `json:"next,omitzero"`
}

// Silent names every pool and calendar that exists and has no state in the list. A total
// over the market is whole only if there is none.
func (p *Pools) Silent() []string {
	return slices.Concat(p.Unavailable, p.UnavailableCalendars, p.Forgotten, p.ForgottenCalendars)
}

// Account is what one account has in one pool.
type Account struct {
	OK      bool   `json:"ok"`
	Pool    string `json:"pool"`
	Account string `json:"account"`
	Seq     uint64 `json:"seq"`
	// Balances and Shares are free to spend.
	Balances Amounts `json:"balances"`
	Shares   Amount  `json:"shares"`
	// Held and HeldShares are set aside for workflows that have not ended.
	Held       Amounts `json:"held"`
	HeldShares Amount  `json:"held_shares,omitzero"`
	// Position is absent if the account has no shares.
	Position *Position `json:"position,omitzero"`
	// Allowance is what the account lets a calendar's meter spend, if anything.
	Allowance *Allowance `json:"allowance,omitempty"`
}

// Position is what all of an account's shares, free and held, would redeem now.
type Position struct {
	Amounts Amounts `json:"amounts"`
	// Value is that of Amounts at the pool's prices, in the token Quote.
	Value Figure `json:"value"`
	Quote string `json:"quote"`
}
