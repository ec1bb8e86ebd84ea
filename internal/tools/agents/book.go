package agents

import (
	"context"
	"errors"
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

const (
	// bookingRef marks the agents' bookings. They deliver and cancel no others.
	bookingRef = "simulated trip"
	// meanNotice is the mean number of slots between a booking and its period.
	meanNotice = 110
	// widestPeriod is the most slots among which a fleet chooses.
	widestPeriod = 8
	// dearest is the most that a fleet pays, as a multiple of the calendar's empty price.
	dearest = 2.4
	// fickleness is the chance that a turn cancels a booking.
	fickleness = 0.04
)

// visit has a calendar's meter report the running slot, and then a fleet book or cancel.
func (s *Simulation) visit(ctx context.Context, site *site) error {
	ctx, cancel := context.WithTimeout(ctx, turnPatience)
	defer cancel()
	state, err := s.public.State(ctx, site.pool)
	if err != nil || state.Status != messages.StatusOpen {
		return err
	}
	var ahead []messages.Booking
	for booking, err := range s.clients[site.terms.Meter].AllBookings(ctx, site.pool, messages.BookingsRequest{Open: true, Ref: bookingRef}) {
		switch {
		case err != nil:
		case !slices.Contains(site.fleets, booking.Account):
		case booking.Slots[0].Start.After(state.Time.Add(turnPatience)):
			ahead = append(ahead, booking)
		default:
			err = s.deliver(ctx, site, booking, state.Time)
		}
		if err != nil {
			return err
		}
	}
	if len(ahead) == 0 || s.random.Float64() > fickleness {
		return s.book(ctx, site, state.Time)
	}
	unwanted := pick(s.random, ahead)
	_, err = s.clients[unwanted.Account].Cancel(ctx, site.pool, unwanted.Booking)
	return err
}

// deliver reports use of a booking's part of the running slot. One booking in ten is
// never used, and three in ten only in part, so that some capacity lapses.
func (s *Simulation) deliver(ctx context.Context, site *site, booking messages.Booking, now time.Time) error {
	i := slices.IndexFunc(booking.Slots, func(slot messages.BookedSlot) bool {
		return !slot.Start.After(now) && now.Sub(slot.Start) < time.Duration(site.terms.Slot)
	})
	luck := int64(booking.Booking % 10)
	if i < 0 || luck == 0 || !booking.Slots[i].Used.IsZero() {
		return nil
	}
	slot := booking.Slots[i]
	used := site.lots(slot.Amount.Float64() * float64(min(luck+6, 10)) / 10)
	_, err := s.clients[site.terms.Meter].Deliver(ctx, site.pool, booking.Booking, slot.Start, used, client.WithRef("simulated use"))
	return err
}

// book has a fleet take the cheapest slots of a period, unless they are too dear for it.
// It leaves the last of every slot to the market's real users.
func (s *Simulation) book(ctx context.Context, site *site, now time.Time) error {
	slot, onSale := time.Duration(site.terms.Slot), int(site.terms.Horizon/site.terms.Slot)
	first := int(s.random.ExpFloat64()*meanNotice) % onSale
	width := min(1+s.random.IntN(widestPeriod), onSale-first)
	from := now.Truncate(slot).Add(time.Duration(1+first) * slot)
	perSlot := site.lots(site.terms.Capacity.Float64() * (0.1 + 0.2*s.random.Float64()))
	op := messages.Operation{
		Op: messages.OpBook, From: from, Until: from.Add(time.Duration(width) * slot), Ref: bookingRef,
		Amount: new(perSlot.MulDown(big.NewRat(int64(1+s.random.IntN(width)), 1))), MaxPerSlot: &perSlot,
	}
	period, err := s.public.Slots(ctx, site.pool, messages.SlotsRequest{From: op.From, Until: op.Until})
	wouldFill := func(slot messages.Slot) bool { return slot.Booked.Add(perSlot).Cmp(slot.Capacity) >= 0 }
	if err != nil || slices.ContainsFunc(period.Slots, wouldFill) {
		return err
	}
	willing := site.terms.Price.Empty.Float64() * (1 + (dearest-1)*s.random.Float64())
	op.MaxCost = new(roughly(op.Amount.Float64() * willing))
	_, err = s.public.Quote(ctx, site.pool, op)
	if errors.Is(err, messages.ErrLimitExceeded) {
		return nil
	} else if err != nil {
		return err
	}
	fleet := pick(s.random, site.fleets)
	if err := s.fund(ctx, site, fleet, *op.MaxCost); err != nil {
		return err
	}
	_, err = s.clients[fleet].Do(ctx, site.pool, op)
	return err
}

// fund sees that a fleet can pay: out of the owner's takings, or else from the bank.
func (s *Simulation) fund(ctx context.Context, site *site, fleet string, cost messages.Amount) error {
	money, owner := site.terms.Money, s.clients[site.terms.Owner]
	account, err := s.clients[fleet].Account(ctx, site.pool)
	if err != nil || account.Balances[money].Cmp(cost) >= 0 {
		return err
	}
	if account, err = owner.Account(ctx, site.pool); err != nil {
		return err
	}
	switch earned := account.Balances[money].Sub(site.funds[site.terms.Owner][money]); {
	case earned.Cmp(cost) >= 0:
		_, err = owner.Transfer(ctx, site.pool, fleet, messages.Holdings{Amounts: messages.Amounts{money: earned}}, client.WithRef("simulated deliveries"))
	case site.bank != "":
		_, err = s.clients[site.bank].Issue(ctx, site.pool, fleet, messages.Amounts{money: cost}, client.WithRef("simulated income"))
	}
	return err
}

// lots returns the whole lots that are nearest to a size, and at least one.
func (s *site) lots(size float64) messages.Amount {
	count := min(size/s.terms.Lot.Float64()+0.5, 1e15)
	return s.terms.Lot.MulDown(big.NewRat(max(int64(count), 1), 1))
}
