package calendar

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/crosspool/crosspool/internal/core/calendar/cheapest"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// State is what a snapshot keeps of a calendar, holds aside.
type State struct {
	// Clock is the latest time that an entry has shown.
	Clock  int64 `cbor:"1,keyasint"`
	Paused bool  `cbor:"2,keyasint,omitzero"`
	Leapt  bool  `cbor:"3,keyasint,omitzero"`
	// Steps are in order of time, and Bookings in order of number.
	Steps      []step               `cbor:"4,keyasint,omitempty"`
	Bookings   []*booking           `cbor:"5,keyasint,omitempty"`
	Allowances map[string]allowance `cbor:"6,keyasint,omitempty"`
	// Days is by local date, as a count of days from 1970.
	Days           map[int64]totals `cbor:"7,keyasint,omitempty"`
	NextForgetting int64            `cbor:"8,keyasint"`
	// Slots is set only in a snapshot, in order of time.
	Slots []slot `cbor:"9,keyasint,omitempty"`
}

// Snapshot returns the state of a calendar that owes no refund. Later changes do
// not touch it, and it copies only a pointer for each booking.
func (c *Calendar) Snapshot() *State {
	s := c.state
	s.Steps, s.Bookings = slices.Clone(s.Steps), slices.Clone(s.Bookings)
	s.Allowances, s.Days = maps.Clone(s.Allowances), maps.Clone(s.Days)
	for _, start := range slices.Sorted(maps.Keys(c.slots)) {
		s.Slots = append(s.Slots, *c.slots[start])
	}
	return &s
}

// Restore gives a new calendar the state of a snapshot, and the money it then had.
func (c *Calendar) Restore(s *State, money messages.Amount) error {
	for _, offered := range s.Steps {
		if offered.Capacity != nil && (offered.Capacity.Sign() < 0 || !offered.Capacity.InRange()) {
			return errors.New("it has a capacity that is none")
		}
		if offered.Price != nil {
			if _, err := cheapest.NewCurve(messages.Amount{}, *offered.Price); err != nil {
				return err
			}
		}
	}
	for _, b := range s.Bookings {
		if b == nil {
			return errors.New("it lists a booking that is none")
		}
		c.keep(b, 1)
	}
	for _, stored := range s.Slots {
		c.slots[stored.Start] = &stored
		if !stored.PaidOut {
			c.unpaid = append(c.unpaid, stored.Start)
		}
	}
	allowances, days := c.state.Allowances, c.state.Days
	maps.Copy(allowances, s.Allowances)
	maps.Copy(days, s.Days)
	c.state, c.money = *s, money
	c.state.Allowances, c.state.Days, c.state.Slots = allowances, days, nil
	return nil
}

// checkCapacity allows for a slot whose capacity was cut below what it had delivered.
func (c *Calendar) checkCapacity(s *slot) error {
	capacity := c.curveOf(s, s.Start).Capacity
	if sold := s.Booked.Add(s.held); sold.Cmp(pricing.Max(capacity, s.Used)) > 0 {
		return fmt.Errorf("the slot at %s is oversold: %s of a capacity of %s", text(s.Start), sold, capacity)
	}
	return nil
}

// Check tests the calendar's invariants. It reads every booking.
func (c *Calendar) Check() error {
	sums := make(map[int64]Part, len(c.unpaid))
	for _, b := range c.state.Bookings {
		for _, part := range b.Parts {
			if s := c.slots[part.Start]; s != nil && !s.PaidOut {
				sum := sums[part.Start]
				sums[part.Start] = Part{Amount: sum.Amount.Add(part.Amount), Paid: sum.Paid.Add(part.Paid)}
			}
		}
	}
	var money messages.Amount
	for _, start := range c.unpaid {
		s, sum := c.slots[start], sums[start]
		if s.Booked.Cmp(sum.Amount) != 0 || s.Paid.Cmp(sum.Paid) != 0 {
			return fmt.Errorf("the slot at %s has %s booked for %s, and its bookings have %s for %s", text(start), s.Booked, s.Paid, sum.Amount, sum.Paid)
		}
		if err := c.checkCapacity(s); err != nil {
			return err
		}
		money = money.Add(s.Paid)
	}
	for _, refund := range c.owed {
		money = money.Sub(refund.Cost)
	}
	if money.Cmp(c.money) != 0 {
		return fmt.Errorf("the bookings have paid %s %s, and the calendar has %s", money, c.terms.Money, c.money)
	}
	return nil
}
