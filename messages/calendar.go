package messages

import (
	"cmp"
	"time"
)

// SlotsRequest asks for the slots of a calendar that overlap a period. By default
// that is from now to the horizon. Slots are kept for 7 days after they end.
type SlotsRequest struct {
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// Normalize implements [Request].
func (r *SlotsRequest) Normalize() error { return asError(normalizePeriod(&r.From, &r.Until)) }

// Slots is a calendar's load and prices, in order of time.
type Slots struct {
	OK    bool   `json:"ok"`
	Pool  string `json:"pool"`
	Seq   uint64 `json:"seq"`
	Slots []Slot `json:"slots"`
	// Next is the From with which to ask for the rest, if they did not fit one answer.
	Next time.Time `json:"next,omitzero"`
}

// Slot is what anyone may know of one slot.
type Slot struct {
	Start    time.Time `json:"start"`
	Capacity Amount    `json:"capacity"`
	Booked   Amount    `json:"booked"`
	// Price is that of the next unit, or the full price if there is none.
	Price Figure `json:"price"`
	// Empty is the price of the first unit, however many are booked.
	Empty Amount `json:"empty"`
}

// CalendarUpdate is a calendar's heartbeat.
type CalendarUpdate struct {
	State
	// Slots are those that changed since the last one.
	Slots []Slot `json:"slots"`
}

// BookingsRequest asks for a page of bookings, oldest first. An account sees its
// own, and a calendar's owner and meter see everyone's.
type BookingsRequest struct {
	// After leaves out the bookings up to and including this number.
	After uint64 `json:"after,omitzero"`
	// Limit is the most bookings to return: 100 by default, and at most 1,000.
	Limit int `json:"limit,omitzero"`
	// Booking, Account and Ref, if given, keep only those that match.
	Booking uint64 `json:"booking,omitzero"`
	Account string `json:"account,omitzero"`
	Ref     string `json:"ref,omitzero"`
	// Open keeps only those with a slot that has not ended.
	Open bool `json:"open,omitzero"`
}

// Normalize implements [Request].
func (r *BookingsRequest) Normalize() error {
	return asError(cmp.Or(normalizeLimit(&r.Limit), normalizeName("account", &r.Account, Name), checkText("ref", r.Ref, maxRefBytes)))
}

// Bookings is a page of bookings. Those that have ended stay for 7 days.
type Bookings struct {
	OK       bool      `json:"ok"`
	Pool     string    `json:"pool"`
	Seq      uint64    `json:"seq"`
	Bookings []Booking `json:"bookings"`
	// Next is the After of the next page. It is absent on the last page.
	Next uint64 `json:"next,omitzero"`
}

// Booking is a ticket for some of a calendar's slots.
type Booking struct {
	// Booking is its number: the seq of the receipt that made it.
	Booking uint64 `json:"booking"`
	Account string `json:"account"`
	Ref     string `json:"ref,omitzero"`
	// By is the meter, if that made it under the account's allowance.
	By    string       `json:"by,omitzero"`
	Slots []BookedSlot `json:"slots"`
	// Used is what was delivered out of any of its slots, and Overrun what was
	// delivered beyond them.
	Used    Amount `json:"used"`
	Overrun Amount `json:"overrun"`
}

// SlotAmount is an amount of one slot, and the money paid for that amount.
type SlotAmount struct {
	Start  time.Time `json:"start"`
	Amount Amount    `json:"amount"`
	Paid   Amount    `json:"paid"`
}

// BookedSlot is a booking's part of one slot.
type BookedSlot struct {
	SlotAmount
	Used Amount `json:"used"`
}

// Allowance is what an account lets a calendar's meter spend.
type Allowance struct {
	// Budget is for each local day, and Spent is what has gone of today's.
	Budget   Amount  `json:"budget"`
	Spent    Amount  `json:"spent"`
	MaxPrice *Amount `json:"max_price,omitempty"`
}

// TakingsRequest asks for the days that overlap a period; by default for all that
// are kept. Only a calendar's owner may.
type TakingsRequest struct {
	From  time.Time `json:"from,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// Normalize implements [Request].
func (r *TakingsRequest) Normalize() error { return asError(normalizePeriod(&r.From, &r.Until)) }

// Takings is the owner's view of a calendar. It has the local days on which
// anything was sold, delivered or earned, oldest first, for two years back.
type Takings struct {
	OK   bool         `json:"ok"`
	Pool string       `json:"pool"`
	Seq  uint64       `json:"seq"`
	Days []DayTakings `json:"days"`
}

// DayTakings adds up the slots that start on one local day.
type DayTakings struct {
	// Day is a date such as "2026-12-21".
	Day string `json:"day"`
	// Sold is the capacity that is booked. Used is the part that was delivered,
	// and Lapsed the part whose slot ended without that.
	Sold   Amount `json:"sold"`
	Used   Amount `json:"used"`
	Lapsed Amount `json:"lapsed"`
	// Overrun is what was delivered beyond bookings.
	Overrun Amount `json:"overrun"`
	// Takings is the money that the owner has had, with that day's cancellation
	// fees. Unpaid is the cost of overruns that no allowance covered.
	Takings Amount `json:"takings"`
	Unpaid  Amount `json:"unpaid"`
}
