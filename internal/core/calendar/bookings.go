package calendar

import (
	"cmp"
	"errors"
	"maps"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// booking is never modified once it is in the list, since snapshots share it.
type booking struct {
	Number  uint64 `cbor:"1,keyasint"`
	Account string `cbor:"2,keyasint"`
	// Maker is the account that it was made for, whose limits it counts against:
	// giving bookings away must not use up another's.
	Maker string `cbor:"3,keyasint"`
	// By is the meter, if that made it.
	By    string          `cbor:"4,keyasint,omitzero"`
	Ref   string          `cbor:"5,keyasint,omitzero"`
	Parts []bookedPart    `cbor:"6,keyasint,omitempty"`
	Used  messages.Amount `cbor:"7,keyasint,omitzero"`
	// Overrun is what was delivered beyond its parts.
	Overrun messages.Amount `cbor:"8,keyasint,omitzero"`
	// Ends is the end of its last slot, or when it last lost one if that is later.
	Ends int64 `cbor:"9,keyasint"`
}

type bookedPart struct {
	_ struct{} `cbor:",toarray"`
	Part
	Used messages.Amount
}

// usage counts the bookings that are kept, open or ended, and their parts.
type usage struct{ bookings, parts int }

// These bound a calendar's memory, at about 100 bytes a part.
var (
	mostKept        = usage{bookings: 200_000, parts: 4_000_000}
	mostKeptAccount = usage{bookings: 50_000, parts: 1_000_000}
)

// everyone is the key of the whole calendar's usage.
const everyone = ""

func (c *Calendar) place(number uint64) (int, bool) {
	return slices.BinarySearchFunc(c.state.Bookings, number, func(b *booking, number uint64) int { return cmp.Compare(b.Number, number) })
}

func (b *booking) forgotten(now int64) bool { return now > b.Ends+keepEnded }

// find returns a booking that a request names.
func (c *Calendar) find(now int64, number uint64) (*booking, *messages.Error) {
	i, found := c.place(number)
	if !found || c.state.Bookings[i].forgotten(now) {
		return nil, messages.ErrBadRequest.Errorf("booking: calendar %s has no booking %d; those that ended over 7 days ago are not kept", c.name, number)
	}
	return c.state.Bookings[i], nil
}

// findOwn is find for a booking that an account is about to change.
func (c *Calendar) findOwn(now int64, number uint64, account string) (*booking, *messages.Error) {
	b, refusal := c.find(now, number)
	switch {
	case refusal != nil:
		return nil, refusal
	case b.Account != account:
		return nil, messages.ErrNotPermitted.Errorf("booking: %d is not held by %s", number, account)
	case c.cancelling[number]:
		return nil, ErrHeld
	}
	return b, nil
}

// edit replaces a booking with a copy that change has changed.
func (c *Calendar) edit(number uint64, change func(*booking) error) error {
	i, found := c.place(number)
	if !found {
		return errors.New("it changes a booking that there is not")
	}
	before := c.state.Bookings[i]
	c.work.Applied += len(before.Parts)
	after := *before
	after.Parts = slices.Clone(before.Parts)
	err := change(&after)
	c.keep(before, -1)
	c.keep(&after, 1)
	c.state.Bookings[i] = &after
	return err
}

func (c *Calendar) keep(b *booking, count int) {
	for _, key := range []string{everyone, b.Maker} {
		u := c.kept[key]
		c.kept[key] = usage{u.bookings + count, u.parts + count*len(b.Parts)}
	}
}

func (b *booking) place(start int64) (int, bool) {
	return slices.BinarySearchFunc(b.Parts, start, func(p bookedPart, start int64) int { return cmp.Compare(p.Start, start) })
}

func (b *booking) partAt(start int64) *bookedPart {
	i, found := b.place(start)
	if !found {
		return nil
	}
	return &b.Parts[i]
}

// share returns the fraction of the part that an amount is.
func (p *bookedPart) share(amount messages.Amount) *big.Rat {
	return new(big.Rat).SetFrac(amount.Units(), p.Amount.Units())
}

// takeFrom takes parts out of a booking and out of their slots.
func (c *Calendar) takeFrom(b *booking, parts []Part) error {
	if len(parts) == 0 {
		return nil
	}
	for _, taken := range parts {
		part := b.partAt(taken.Start)
		if part == nil || c.slotAt(taken.Start).PaidOut {
			return errors.New("it takes a slot that the booking does not have")
		}
		part.Amount, part.Paid = part.Amount.Sub(taken.Amount), part.Paid.Sub(taken.Paid)
		if part.Amount.Cmp(part.Used) < 0 || part.Paid.Sign() < 0 {
			return errors.New("it takes more of a slot than the booking has")
		}
	}
	c.unsell(parts)
	b.Parts = slices.Clone(slices.DeleteFunc(b.Parts, func(p bookedPart) bool { return p.Amount.IsZero() }))
	b.Ends = c.state.Clock
	if len(b.Parts) > 0 {
		b.Ends = max(b.Ends, b.Parts[len(b.Parts)-1].Start+c.length)
	}
	return nil
}

// checkRoomToKeep refuses a booking that would pass a limit. When it is time to
// forget ended ones it refuses none, since only an entry makes that happen.
func (c *Calendar) checkRoomToKeep(now int64, account string, parts int) *messages.Error {
	if now >= c.state.NextForgetting {
		return nil
	}
	for _, limit := range []struct {
		key, who string
		most     usage
	}{{account, account, mostKeptAccount}, {everyone, "calendar " + c.name, mostKept}} {
		if u := c.kept[limit.key]; u.bookings >= limit.most.bookings || u.parts+parts > limit.most.parts {
			return messages.ErrTooLarge.Errorf("%s has %d bookings with %d slots among them, and the most is %d with %d; each counts until 7 days after its end",
				limit.who, u.bookings, u.parts, limit.most.bookings, limit.most.parts)
		}
	}
	return nil
}

// forgetEnded drops, once an hour, what no request can reach any more.
func (c *Calendar) forgetEnded() {
	const every = int64(time.Hour / time.Second)
	s := &c.state
	if s.Clock < s.NextForgetting {
		return
	}
	s.NextForgetting = s.Clock + every
	c.work.Applied += (len(s.Bookings) + len(c.slots)) / glancesPerSlot
	// A slot that has yet to be paid out keeps its bookings, however late that is.
	now := s.Clock
	if len(c.unpaid) > 0 {
		now = min(now, c.unpaid[0]+keepEnded)
	}
	s.Bookings = slices.DeleteFunc(s.Bookings, func(b *booking) bool {
		if b.forgotten(now) {
			c.keep(b, -1)
		}
		return b.forgotten(now)
	})
	oldest, today := c.oldestStart(now), c.dayOf(now)
	maps.DeleteFunc(c.kept, func(_ string, u usage) bool { return u.bookings == 0 })
	maps.DeleteFunc(c.slots, func(start int64, _ *slot) bool { return start < oldest })
	maps.DeleteFunc(s.Days, func(date int64, _ totals) bool { return date < today-keepDays })
	s.Steps = slices.Delete(s.Steps, 0, max(0, c.stepAt(oldest)))
}

// oldestStart returns that of the oldest slot that is kept at a time.
func (c *Calendar) oldestStart(now int64) int64 { return c.startOf(now - keepEnded - 1) }

// Transfer judges the gift of a booking.
func (c *Calendar) Transfer(wall time.Time, account string, op *messages.Operation) (*Effect, *messages.Error) {
	b, refusal := c.findOwn(c.now(wall), op.Booking, account)
	if refusal != nil {
		return nil, refusal
	}
	e := &Effect{Booking: b.Number, Holder: account}
	for _, part := range b.Parts {
		e.Parts = append(e.Parts, part.Part)
	}
	return e, nil
}

// ApplyTransfer applies a transfer that passed.
func (c *Calendar) ApplyTransfer(op *messages.Operation) error {
	return c.edit(op.Booking, func(b *booking) error {
		b.Account, b.By = op.To, ""
		return nil
	})
}
