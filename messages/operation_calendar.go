package messages

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// MaxBookingSlots is the most slots that one booking may have.
const MaxBookingSlots = 1000

// maxOfferPeriods is more than a request has room for.
const maxOfferPeriods = 1500

// OfferPeriod sets the capacity, the price or both of the slots from From, by
// default the one now running, until Until, by default for ever.
type OfferPeriod struct {
	From     time.Time   `json:"from,omitzero" cbor:"1,keyasint,omitzero"`
	Until    time.Time   `json:"until,omitzero" cbor:"2,keyasint,omitzero"`
	Capacity *Amount     `json:"capacity,omitempty" cbor:"3,keyasint,omitempty"`
	Price    *PriceRange `json:"price,omitempty" cbor:"4,keyasint,omitempty"`
}

// normalizeForCalendar checks the fields that only a calendar's operations have.
func (o *Operation) normalizeForCalendar() *Error {
	err := cmp.Or(
		normalizePeriod(&o.From, &o.Until), normalizeTime("slot", &o.Slot), normalizeName("for", &o.For, Name),
		positive.check("amount", o.Amount), positive.check("max_per_slot", o.MaxPerSlot),
		notNegative.check("min_per_slot", o.MinPerSlot), notNegative.check("max_cost", o.MaxCost),
		notNegative.check("budget", o.Budget), notNegative.check("max_price", o.MaxPrice),
		notNegative.check("capacity", o.Capacity), o.Price.check(), o.normalizeSlots(), o.normalizePeriods(),
	)
	switch {
	case err != nil:
		return err
	case o.Contiguous && o.MaxPerSlot == nil:
		return badRequest("max_per_slot: is missing; contiguous takes that much of each slot")
	case o.MinPerSlot != nil && o.MaxPerSlot != nil && o.MinPerSlot.Cmp(*o.MaxPerSlot) > 0:
		return badRequest("min_per_slot: %s is above max_per_slot, %s", o.MinPerSlot, o.MaxPerSlot)
	case o.MinPerSlot != nil && o.MinPerSlot.Cmp(*o.Amount) > 0:
		return badRequest("min_per_slot: %s is above the amount, %s", o.MinPerSlot, o.Amount)
	}
	return nil
}

// normalizePeriod takes a period whose ends may be absent.
func normalizePeriod(from, until *time.Time) *Error {
	err := cmp.Or(normalizeTime("from", from), normalizeTime("until", until))
	if err == nil && !until.IsZero() && !from.Before(*until) {
		return badRequest("until: %s is not after from, %s", until.Format(time.RFC3339Nano), from.Format(time.RFC3339Nano))
	}
	return err
}

func (o *Operation) normalizeSlots() *Error {
	if o.Slots == nil {
		return nil
	}
	if len(o.Slots) == 0 || len(o.Slots) > MaxBookingSlots {
		return badRequest("slots: needs 1 to %d slots, and has %d", MaxBookingSlots, len(o.Slots))
	}
	normal := make(map[time.Time]Amount, len(o.Slots))
	for _, start := range slices.SortedFunc(maps.Keys(o.Slots), time.Time.Compare) {
		amount := o.Slots[start]
		err := normalizeTime("slots", &start)
		field := "slots." + start.Format(time.RFC3339Nano)
		if _, twice := normal[start]; twice {
			return badRequest("%s: is given twice", field)
		}
		if err := cmp.Or(err, positive.check(field, &amount)); err != nil {
			return err
		}
		normal[start] = amount
	}
	o.Slots = normal
	return nil
}

func (o *Operation) normalizePeriods() *Error {
	if o.Periods == nil {
		return nil
	}
	if len(o.Periods) == 0 || len(o.Periods) > maxOfferPeriods {
		return badRequest("periods: needs 1 to %d periods, and has %d", maxOfferPeriods, len(o.Periods))
	}
	o.Periods = slices.Clone(o.Periods)
	for i := range o.Periods {
		period := &o.Periods[i]
		err := cmp.Or(normalizePeriod(&period.From, &period.Until), checkSetting(period.Capacity, period.Price))
		if err == nil && i > 0 {
			if before := o.Periods[i-1].Until; before.IsZero() || period.From.Before(before) {
				err = badRequest("from: is before the end of the period before it; list them in order of time, with no overlap")
			}
		}
		if err != nil {
			return err.under("periods", i)
		}
	}
	return nil
}
