package messages

import (
	"cmp"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/amm"
)

// CalendarTerms describe a calendar: a node that sells one site's capacity by
// the time slot. They never change, but an offer overrides capacity and prices.
type CalendarTerms struct {
	// Owner is paid, and may offer, pause and resume.
	Owner string `json:"owner" cbor:"1,keyasint"`
	// Meter reports deliveries. By default it is the owner.
	Meter string `json:"meter" cbor:"2,keyasint"`
	// Unit is what amounts count, such as "kWh".
	Unit string `json:"unit,omitzero" cbor:"3,keyasint,omitzero"`
	// Money is the token that prices are in.
	Money string `json:"money" cbor:"4,keyasint"`
	// Slot is the length of a slot, 15 minutes by default. It divides a day, and
	// starts count from 00:00 UTC.
	Slot Duration `json:"slot" cbor:"5,keyasint"`
	// Horizon is how far ahead a slot may start and be sold: at most 10,000
	// slots, and by default 7 days or those.
	Horizon Duration `json:"horizon" cbor:"6,keyasint"`
	// Zone is that of Rules and of the calendar's days; by default UTC.
	Zone string `json:"zone" cbor:"7,keyasint"`
	// Lot divides every amount that is booked. By default it is 0.001.
	Lot Amount `json:"lot" cbor:"8,keyasint"`
	// Capacity and Price are those of a slot that no rule or offer covers.
	Capacity Amount     `json:"capacity" cbor:"9,keyasint"`
	Price    PriceRange `json:"price" cbor:"10,keyasint"`
	// Rules are tried in order, and the first that covers a slot's start wins.
	Rules []CalendarRule `json:"rules,omitzero" cbor:"11,keyasint,omitempty"`
	// CancelFee is the part of a cancelled slot's cost that the owner keeps.
	CancelFee amm.Ratio `json:"cancel_fee" cbor:"12,keyasint"`
}

// PriceRange is the price of a unit in a slot that is empty, and in one that is
// full; see [amm.SlotCurve]. Equal prices give a flat tariff.
type PriceRange struct {
	Empty Amount `json:"empty" cbor:"1,keyasint"`
	Full  Amount `json:"full" cbor:"2,keyasint"`
}

// CalendarRule sets the capacity, the price or both of the slots that start in a
// weekly window, which is written as that of a [Lock].
type CalendarRule struct {
	Days []string `json:"days,omitzero" cbor:"1,keyasint,omitempty"`
	// From and To are "00:00" and "24:00" by default.
	From     string      `json:"from" cbor:"2,keyasint"`
	To       string      `json:"to" cbor:"3,keyasint"`
	Capacity *Amount     `json:"capacity,omitempty" cbor:"4,keyasint,omitempty"`
	Price    *PriceRange `json:"price,omitempty" cbor:"5,keyasint,omitempty"`
}

const (
	maxHorizonSlots = 10_000
	maxRules        = 64
)

// Location returns the calendar's zone, or UTC if it is not one.
func (t *CalendarTerms) Location() *time.Location {
	zone, _ := loadZone(t.Zone)
	return cmp.Or(zone, time.UTC)
}

// Normalize checks the terms as [Request] describes, and fills in defaults.
func (t *CalendarTerms) Normalize() error { return asError(t.normalize()) }

func (t *CalendarTerms) normalize() *Error {
	t.Meter, t.Zone = cmp.Or(t.Meter, t.Owner), cmp.Or(t.Zone, "UTC")
	if t.Lot.IsZero() {
		t.Lot = MustAmount("0.001")
	}
	if _, err := loadZone(t.Zone); err != nil {
		return badRequest("zone: %v", err)
	}
	if t.CancelFee.Rat().Cmp(big.NewRat(1, 1)) > 0 {
		return badRequest("cancel_fee: %s is above 1 (100%%); write two percent as 2%% or 0.02", t.CancelFee)
	}
	return cmp.Or(
		requireName("owner", &t.Owner, Name), requireName("meter", &t.Meter, Name), requireName("money", &t.Money, TokenName),
		checkText("unit", t.Unit, maxNameBytes), positive.check("lot", &t.Lot), notNegative.check("capacity", &t.Capacity),
		t.Price.check(), t.normalizeLengths(), t.normalizeRules(),
	)
}

func (t *CalendarTerms) normalizeLengths() *Error {
	const second = Duration(time.Second)
	t.Slot = cmp.Or(t.Slot, Duration(15*time.Minute))
	if t.Slot < second || t.Slot%second != 0 || Duration(day)%t.Slot != 0 {
		return badRequest("slot: %s does not divide a day into whole seconds; try 15m or 1h", time.Duration(t.Slot))
	}
	most := maxHorizonSlots * t.Slot
	t.Horizon = cmp.Or(t.Horizon, min(Duration(7*day), most))
	if t.Horizon < t.Slot || t.Horizon > most || t.Horizon%second != 0 {
		return badRequest("horizon: must be from one slot (%s) to %d slots (%s), and is %s", t.Slot, maxHorizonSlots, most, t.Horizon)
	}
	return nil
}

func (t *CalendarTerms) normalizeRules() *Error {
	if len(t.Rules) > maxRules {
		return badRequest("rules: has %d, and the most is %d", len(t.Rules), maxRules)
	}
	t.Rules = slices.Clone(t.Rules)
	for i := range t.Rules {
		rule := &t.Rules[i]
		window := Lock{From: cmp.Or(rule.From, "00:00"), To: cmp.Or(rule.To, "24:00"), Days: rule.Days}
		err := cmp.Or(window.normalizeWindow(), checkSetting(rule.Capacity, rule.Price))
		if err != nil {
			return err.under("rules", i)
		}
		rule.From, rule.To, rule.Days = window.From, window.To, window.Days
	}
	return nil
}

// checkSetting checks what a rule or an offer sets.
func checkSetting(capacity *Amount, price *PriceRange) *Error {
	if capacity == nil && price == nil {
		return badRequest("capacity: is missing; give capacity, price or both")
	}
	return cmp.Or(notNegative.check("capacity", capacity), price.check())
}

// check accepts an absent price.
func (p *PriceRange) check() *Error {
	if p == nil {
		return nil
	}
	err := cmp.Or(positive.check("price.empty", &p.Empty), positive.check("price.full", &p.Full))
	if err == nil && p.Full.Cmp(p.Empty) < 0 {
		return badRequest("price.full: %s is below the empty price, %s", p.Full, p.Empty)
	}
	return err
}

// normalizeCalendar is Normalize for the genesis of a calendar, whose one token
// is its money.
func (g *Genesis) normalizeCalendar() *Error {
	g.Calendar = new(*g.Calendar)
	err := cmp.Or(requireName("pool", &g.Pool, Name), g.Calendar.normalize())
	if err != nil {
		return err
	}
	money := GenesisToken{Token: g.Calendar.Money}
	if len(g.Tokens) > 0 {
		money = g.Tokens[0]
	}
	money.Weight, _ = amm.NewRatio(big.NewRat(1, 1))
	err = cmp.Or(requireName("token", &money.Token, TokenName), normalizeName("issuer", &money.Issuer, Name), checkText("unit", money.Unit, maxNameBytes))
	switch ofAPool := g.Governor != "" || len(g.Locks)+len(g.Shares) > 0 || !g.Fee.IsZero(); {
	case err != nil:
		return err.under("tokens", 0)
	case len(g.Tokens) > 1 || money.Token != g.Calendar.Money || !money.Reserve.IsZero():
		return badRequest("tokens: a calendar lists only its money, %s, with no reserve", g.Calendar.Money)
	case ofAPool:
		return badRequest("calendar: has no fee, governor, locks or shares")
	}
	g.Tokens, g.Quote = []GenesisToken{money}, money.Token
	err = g.normalizeBalances()
	var total Amount
	for _, balance := range g.Balances {
		total = total.Add(balance[money.Token])
	}
	if err == nil && !total.InRange() {
		return badRequest("balances: add up to %s, which is not below 10^18", total)
	}
	return err
}
