package site

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"time"

	"github.com/crosspool/crosspool/internal/core/calendar"
	"github.com/crosspool/crosspool/internal/core/power"
	"github.com/crosspool/crosspool/internal/tools/backtest/dryrun"
	"github.com/crosspool/crosspool/messages"
)

// market is a real calendar, with the part that the chargers' bridge plays in it.
type market struct {
	equalShare
	misjudged bool
	node      dryrun.Node
	// first is the slot that starts at opening, and now the ledger's time.
	first    int64
	now      time.Time
	bookings int
	overruns messages.Amount
}

// booking is a vehicle's copy of its booking, kept from the ledger's answers.
type booking struct {
	number  uint64 // zero if the calendar was sold out
	account string
	// parts has the energy left in each slot from the arrival on, and left is their sum.
	parts []int64
	left  int64
}

const owner, money = "owner", "MONEY"

var (
	// Drivers share several accounts, so that the limit on one account's bookings
	// is not reached before that on the calendar's.
	drivers = [...]string{"a", "b", "c", "d", "e"}
	funds   = messages.MustAmount("1e17")
	// opening stands for the log's first slot. The calendar has no rules, so the date has no effect.
	opening = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
)

func (s *Site) openMarket(connection Power, misjudged bool) (*market, error) {
	m := &market{equalShare: equalShare{site: connection}, misjudged: misjudged, first: s.sessions[0].arrives, now: opening.Add(-Slot)}
	genesis := &messages.Genesis{
		Pool: "site", Balances: map[string]messages.Amounts{},
		Calendar: &messages.CalendarTerms{Owner: owner, Money: money, Slot: messages.Duration(Slot), Capacity: connection.Capacity(), Price: s.Price},
	}
	for _, driver := range drivers {
		genesis.Balances[driver] = messages.Amounts{money: funds}
	}
	err := genesis.Normalize()
	if err == nil {
		m.node, err = dryrun.Start(genesis, m.now)
	}
	if err != nil {
		return nil, fmt.Errorf("open the calendar: %w", err)
	}
	for _, driver := range drivers {
		if _, err := m.do(driver, &messages.Operation{Op: messages.OpAllow, Budget: &funds}); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// share books for the arrivals just before the slot starts, and reports what was
// used just before it ends.
func (m *market) share(slot int64, vehicles []vehicle) error {
	m.advance(m.startOf(slot).Add(-time.Second))
	for i := range vehicles {
		if v := &vehicles[i]; v.arrives == slot {
			if err := m.book(v); err != nil {
				return err
			}
		}
	}
	m.shareBy(vehicles, func(v *vehicle) power.Vehicle {
		claim := power.Vehicle{Most: v.most(), Short: v.booking.left < v.need}
		if since := int(slot - v.arrives); since < len(v.booking.parts) {
			claim.Booked = v.booking.parts[since]
		}
		return claim
	})
	m.advance(m.startOf(slot + 1).Add(-time.Second))
	for i := range vehicles {
		if err := m.settle(slot, &vehicles[i]); err != nil {
			return err
		}
	}
	return nil
}

func (m *market) book(v *vehicle) error {
	b, until := &v.booking, v.leaves
	if m.misjudged {
		until = v.guessed
	}
	b.account = drivers[m.bookings%len(drivers)]
	m.bookings++
	effect, err := m.do(b.account, &messages.Operation{
		Op: messages.OpBook, Amount: new(KWh(v.energy)), MaxPerSlot: new(KWh(v.rate)), Until: m.startOf(until), Partial: true,
	})
	if effect != nil {
		b.number, b.parts = effect.Booking, make([]int64, until-v.arrives)
		m.note(v, effect, 1)
	}
	return err
}

// settle delivers what a vehicle got, and cancels what it leaves behind.
func (m *market) settle(slot int64, v *vehicle) error {
	b := &v.booking
	if v.gets > 0 {
		op := &messages.Operation{Op: messages.OpDeliver, Booking: b.number, Slot: m.startOf(slot), Amount: new(KWh(v.gets))}
		if b.number == 0 {
			op.For = b.account
		}
		effect, err := m.do(owner, op)
		if err != nil {
			return err
		}
		m.note(v, effect, -1)
		m.overruns = m.overruns.Add(effect.Cost)
	}
	if v.leaves == slot+1 && b.left > 0 {
		_, err := m.do(b.account, &messages.Operation{Op: messages.OpCancel, Booking: b.number})
		return err
	}
	return nil
}

// note adds an effect's parts to a vehicle's copy of its booking, or takes them off.
func (m *market) note(v *vehicle, effect *calendar.Effect, sign int64) {
	for _, part := range effect.Parts {
		energy := sign * int64(math.Round(1000*part.Amount.Float64()))
		v.booking.parts[(part.Start-m.startOf(v.arrives).Unix())/slotSeconds] += energy
		v.booking.left += energy
	}
}

// do returns no effect and no error if the calendar is sold out.
func (m *market) do(account string, op *messages.Operation) (*calendar.Effect, error) {
	if err := op.Normalize(); err != nil {
		return nil, fmt.Errorf("%s in the calendar: %w", op.Op, err)
	}
	entry, refusal, err := m.node.Do(m.now, account, op)
	switch {
	case err == nil && refusal == nil:
		return entry.Effect, nil
	case err == nil && refusal.Code == messages.ErrSoldOut:
		return nil, nil
	}
	return nil, fmt.Errorf("%s in the calendar: %w", op.Op, cmp.Or[error](err, refusal))
}

// advance moves the clock in steps, because a leap of over a day pauses a calendar.
func (m *market) advance(to time.Time) {
	const step = 12 * time.Hour
	for to.Sub(m.now) > step {
		m.now = m.now.Add(step)
		m.node.Tick(m.now)
	}
	m.now = to
}

// close lets the last slot end, and reads the accounts.
func (m *market) close() *Money {
	m.node.Tick(m.now.Add(Slot))
	moved := &Money{Overruns: m.overruns, Takings: m.node.Balance(owner, money)}
	for _, driver := range drivers {
		moved.Paid = moved.Paid.Add(funds.Sub(m.node.Balance(driver, money)))
	}
	return moved
}

const slotSeconds = int64(Slot / time.Second)

func (m *market) startOf(slot int64) time.Time {
	return time.Unix(opening.Unix()+(slot-m.first)*slotSeconds, 0).UTC()
}

// KWh returns some Wh as an amount of kWh.
func KWh(wh int64) messages.Amount {
	const unitsPerWh = 1e15
	return messages.AmountOfUnits(new(big.Int).Mul(big.NewInt(wh), big.NewInt(unitsPerWh)))
}
