package site

import (
	"log/slog"
	"maps"
	"math/big"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// marketView is the calendar's slots as last seen.
type marketView struct {
	slots map[int64]slotView
	// running is the start of the slot that was running by the calendar's clock, at
	// the time seen.
	running, seen int64
	// lost is set from when a look at the slots fails until one succeeds.
	lost bool
}

type slotView struct {
	// watts is the capacity as power.
	watts int64
	empty messages.Amount
}

// marketAnswers reports whether the slots are known well enough to lend power.
func (s *Site) marketAnswers() bool {
	const stale = 10 * second
	return !s.market.lost && s.now-s.market.seen < stale
}

// awaitsPrices reports whether a session's booking reaches past the slots seen so far.
// The next look will have them.
func (s *Site) awaitsPrices(x *session) bool {
	parts := x.dealings.parts
	if len(parts) == 0 || !s.marketAnswers() {
		return false
	}
	last := parts[len(parts)-1].start
	_, seen := s.market.slots[last]
	return last > s.now && !seen
}

// SlotsUntil returns how far ahead [Site.SawSlots] needs to see.
func (s *Site) SlotsUntil(now time.Time) time.Time {
	until := now.UnixMilli() + (windowSlots+1)*s.slot
	for _, c := range s.chargers {
		for _, x := range c.Sessions {
			if parts := x.dealings.parts; len(parts) > 0 {
				until = max(until, parts[len(parts)-1].start+s.slot)
			}
		}
	}
	return timeOf(until)
}

// SawSlots takes the calendar's slots from the one that is running, or why they could
// not be had. Call it about once a second, and a few times a slot.
func (s *Site) SawSlots(now time.Time, slots []messages.Slot, err error) {
	s.now = now.UnixMilli()
	m := &s.market
	switch lost := err != nil; {
	case lost && !m.lost:
		s.out.Notes = append(s.out.Notes, Note{slog.LevelWarn, "the calendar does not answer; vehicles keep their booked power, and deliveries wait", []slog.Attr{slog.Any("error", err)}})
	case !lost && m.lost:
		s.out.Notes = append(s.out.Notes, Note{Level: slog.LevelInfo, Text: "the calendar answers again"})
	}
	m.lost = err != nil
	if len(slots) == 0 {
		return
	}
	m.running, m.seen = slots[0].Start.UnixMilli(), s.now
	maps.DeleteFunc(m.slots, func(start int64, _ slotView) bool { return start < s.startOf(s.now) })
	cut := false
	for _, slot := range slots {
		start, view := slot.Start.UnixMilli(), slotView{s.wattsOf(whOf(slot.Capacity)), slot.Empty}
		cut = cut || view.watts < m.slots[start].watts
		m.slots[start] = view
	}
	if !cut {
		return
	}
	// Bookings may have been cut with the capacity.
	s.replan = true
	for _, c := range s.chargers {
		for _, x := range c.Sessions {
			x.dealings.lookAt = 0
		}
	}
}

func (s *Site) wattsOf(wh int64) int64 { return wh * hour / s.slot }

var unitsPerWh = big.NewInt(1e15)

// whOf rounds down, and stops at more than any site has.
func whOf(kWh messages.Amount) int64 {
	const most = 1e11
	wh := new(big.Int).Div(kWh.Units(), unitsPerWh)
	if !wh.IsInt64() {
		return most
	}
	return min(wh.Int64(), most)
}

func kWhOf(wh int64) messages.Amount {
	return messages.AmountOfUnits(new(big.Int).Mul(big.NewInt(wh), unitsPerWh))
}
