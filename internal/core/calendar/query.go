package calendar

import (
	"maps"
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// These keep an answer inside NATS's default limit of 1 MiB.
const (
	maxSlotsBytes = 900 << 10
	maxPageParts  = 3000
	maxChanged    = 1000
)

// Slots returns those that overlap a period, and the start of the next if they
// do not all fit one answer.
func (c *Calendar) Slots(wall time.Time, request *messages.SlotsRequest) (slots []messages.Slot, next time.Time) {
	now := c.now(wall)
	first, end := c.startOf(now), now+c.horizon+1
	if !request.From.IsZero() {
		first = max(c.startOf(request.From.Unix()), c.oldestStart(now))
	}
	if !request.Until.IsZero() {
		end = min(end, c.startFrom(request.Until))
	}
	const frame = len(`{"start":"2026-12-21T17:00:00Z","capacity":"","booked":"","price":"","empty":""},`)
	for start, size := first, 0; start < end; start += c.length {
		if size > maxSlotsBytes {
			return slots, timeOf(start)
		}
		s := c.show(start)
		slots = append(slots, s)
		size += frame + len(s.Capacity.String()) + len(s.Booked.String()) + len(s.Price) + len(s.Empty.String())
	}
	return slots, time.Time{}
}

// show counts what holds have set aside as booked, as a price does.
func (c *Calendar) show(start int64) messages.Slot {
	s := c.slotAt(start)
	curve := c.curveOf(s, start)
	booked := s.Booked.Add(s.held)
	return messages.Slot{Start: timeOf(start), Capacity: curve.Capacity, Booked: booked, Price: curve.NextPrice(booked), Empty: curve.Price.Empty}
}

// markChanged notes a slot for Changed. Only a running node has anyone to tell.
func (c *Calendar) markChanged(start int64) {
	if c.watched {
		c.changed[start] = true
	}
}

// Changed returns the earliest of the slots that have changed since it last returned
// them. Changes are noted from its first call.
func (c *Calendar) Changed() (slots []messages.Slot) {
	c.watched = true
	starts := slices.Sorted(maps.Keys(c.changed))
	for _, start := range starts[:min(len(starts), maxChanged)] {
		slots = append(slots, c.show(start))
		delete(c.changed, start)
	}
	return slots
}

// Bookings returns a page of those that an account may see, and the number after
// which the next page begins, or 0.
func (c *Calendar) Bookings(wall time.Time, account string, request *messages.BookingsRequest) (page []messages.Booking, next uint64) {
	now, parts := c.now(wall), 0
	seesAll := account == c.terms.Owner || account == c.terms.Meter
	first, found := c.place(request.After)
	if found {
		first++
	}
	for _, b := range c.state.Bookings[first:] {
		visible := seesAll || b.Account == account
		if !visible || b.forgotten(now) || !c.matches(now, b, request) {
			continue
		}
		if parts += len(b.Parts); len(page) == request.Limit || len(page) > 0 && parts > maxPageParts {
			return page, page[len(page)-1].Booking
		}
		page = append(page, b.shown())
	}
	return page, 0
}

func (c *Calendar) matches(now int64, b *booking, request *messages.BookingsRequest) bool {
	switch {
	case request.Booking != 0 && request.Booking != b.Number,
		request.Account != "" && request.Account != b.Account,
		request.Ref != "" && request.Ref != b.Ref:
		return false
	}
	open := len(b.Parts) > 0 && b.Parts[len(b.Parts)-1].Start+c.length > now
	return open || !request.Open
}

func (b *booking) shown() messages.Booking {
	shown := messages.Booking{Booking: b.Number, Account: b.Account, Ref: b.Ref, By: b.By, Used: readable(b.Used), Overrun: readable(b.Overrun)}
	for _, part := range b.Parts {
		shown.Slots = append(shown.Slots, messages.BookedSlot{SlotAmount: part.shown(), Used: part.Used})
	}
	return shown
}
