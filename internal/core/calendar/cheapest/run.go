package cheapest

import (
	"math/big"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

func (o Order) largestRun(slots []Slot, wanted messages.Amount) messages.Amount {
	var largest, run messages.Amount
	for _, slot := range slots {
		largest = pricing.Max(largest, run.Add(pricing.Min(slot.Room, o.Run)))
		if run = run.Add(o.Run); slot.Room.Cmp(o.Run) < 0 {
			run = messages.Amount{}
		}
	}
	largest = pricing.Min(largest, wanted)
	if whole := WholeLotsDown(largest, o.Run); largest.Sub(whole).Cmp(o.Least) < 0 {
		return whole
	}
	return largest
}

// cheapestRun slides a window over the slots. Of equal runs it takes the earliest.
func (o Order) cheapestRun(slots []Slot, amount messages.Amount) []messages.Amount {
	// Every slot but the last takes Run, and the last takes more than nothing.
	leading := WholeLotsDown(amount.Sub(o.Lot), o.Run)
	count := int(new(big.Int).Quo(leading.Units(), o.Run.Units()).Int64())
	if count >= o.MostSlots {
		return nil
	}
	remainder, last := amount.Sub(leading), -1
	var cheapest, sum messages.Amount
	var window []messages.Amount // the costs of the slots just before, up to count of them
	for i, slot := range slots {
		if len(window) == count && slot.Room.Cmp(remainder) >= 0 {
			if cost := sum.Add(slot.Curve.CostUp(slot.Booked, remainder)); last < 0 || cost.Cmp(cheapest) < 0 {
				cheapest, last = cost, i
			}
		}
		if slot.Room.Cmp(o.Run) < 0 {
			window, sum = nil, messages.Amount{}
			continue
		}
		cost := slot.Curve.CostUp(slot.Booked, o.Run)
		window, sum = append(window, cost), sum.Add(cost)
		if len(window) > count {
			window, sum = window[1:], sum.Sub(window[0])
		}
	}
	taken := make([]messages.Amount, len(slots))
	for i := last - count; i < last; i++ {
		taken[i] = o.Run
	}
	taken[last] = remainder
	return taken
}
