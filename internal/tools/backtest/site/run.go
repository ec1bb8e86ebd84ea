package site

import (
	"context"
	"slices"
)

// vehicle is a session that is plugged in, and still needs energy.
type vehicle struct {
	*session
	need int64
	// gets is its energy in the present slot.
	gets int64
	// byDay is what the night's tariff leaves to be taken outside the night.
	byDay   int64
	booking booking
}

// most is all that the vehicle can take in the present slot.
func (v *vehicle) most() int64 { return min(v.rate, v.need) }

// sharer is a policy that knows only the vehicles that have arrived.
type sharer interface {
	// share sets what each vehicle gets in a slot. They are in order of arrival,
	// and one whose session arrives in this slot is new.
	share(slot int64, vehicles []vehicle) error
}

// replay runs the sessions through a policy, slot by slot. It leaves out each
// spell that begins at an idle site and whose peak is at most easy.
func (s *Site) replay(ctx context.Context, policy sharer, easy Power, out *Outcome) error {
	var vehicles []vehicle
	var slot int64
	// runUntil stops early if the site falls idle.
	runUntil := func(end int64) error {
		for ; slot < end && len(vehicles) > 0; slot++ {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := policy.share(slot, vehicles); err != nil {
				return err
			}
			vehicles = out.charge(slot, vehicles)
		}
		slot = end
		return nil
	}
	_, isCalendar := policy.(*market)
	passed := func(sessions int) {
		if isCalendar && s.Progress != nil {
			s.Progress(sessions)
		}
	}
	for _, spell := range s.spells {
		for i := range spell.sessions {
			x := &spell.sessions[i]
			if err := runUntil(x.arrives); err != nil {
				return err
			}
			if i == 0 && len(vehicles) == 0 && spell.peak <= easy {
				passed(len(spell.sessions))
				break
			}
			passed(1)
			vehicles = append(vehicles, vehicle{session: x, need: x.energy})
		}
	}
	return runUntil(slot + int64(LongestStay/Slot))
}

// charge gives the vehicles their share of a slot, and returns those that go on.
func (o *Outcome) charge(slot int64, vehicles []vehicle) []vehicle {
	var load Power
	for i := range vehicles {
		vehicles[i].need -= vehicles[i].gets
		load += Power(vehicles[i].gets)
	}
	o.addLoad(slot, vehicles[len(vehicles)-1].offset, load)
	return slices.DeleteFunc(vehicles, func(v vehicle) bool {
		done := v.need == 0 || v.leaves == slot+1
		if done {
			o.addShort(v.need)
		}
		return done
	})
}
