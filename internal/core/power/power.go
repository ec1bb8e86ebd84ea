// Package power is the rule that shares out a site's power among the vehicles that
// are plugged in. The chargers' bridge and the backtest both use it.
package power

import "math"

// Vehicle is one that is plugged in. Its figures are not negative, and are in any
// one unit: watts, say, or energy a slot.
type Vehicle struct {
	// Booked is what its booking has at this time.
	Booked int64
	// Most is all that it can take, a loan included. One that may not borrow has
	// no more here than Booked.
	Most int64
	// Least is the least that it can take other than nothing. It may be 0.
	Least int64
	// Short is set if its booking does not cover its need.
	Short bool

	// Power is the result.
	Power int64
}

// Share sets each vehicle's Power, and returns what is left of the site's.
//
// Each gets what it booked. What is then idle is lent: first to those that are
// short, then to all, in equal loans as far as each can take them. No Power is
// between 0 and Least, so where there is not enough for all, those earlier in the
// list come first. Share does not allocate.
func Share(site int64, vehicles []Vehicle) (idle int64) {
	idle = max(site, 0)
	for i := range vehicles {
		v := &vehicles[i]
		v.Power = min(v.own(), idle)
		if v.Power < v.Least {
			v.Power = 0
		}
		idle -= v.Power
	}
	// A booking too small to charge with is topped up before anything else is lent.
	idle = start(idle, vehicles, func(v *Vehicle) bool { return v.Booked > 0 })
	idle = lend(idle, vehicles, func(v *Vehicle) bool { return v.Short })
	return lend(idle, vehicles, func(v *Vehicle) bool { return !v.Short })
}

func (v *Vehicle) own() int64 { return min(v.Booked, v.Most) }

// start gives the chosen vehicles that have nothing their least, while it lasts.
func start(idle int64, vehicles []Vehicle, chosen func(*Vehicle) bool) int64 {
	for i := range vehicles {
		v := &vehicles[i]
		fits := v.Least <= min(idle, v.Most)
		if v.Power == 0 && fits && chosen(v) {
			v.Power = v.Least
			idle -= v.Least
		}
	}
	return idle
}

// lend raises the loans of the chosen vehicles to one level, as water fills a
// vessel. One that needed more than that to start keeps it.
func lend(idle int64, vehicles []Vehicle, chosen func(*Vehicle) bool) int64 {
	idle = start(idle, vehicles, chosen)
	canRise := func(v *Vehicle) bool { return v.Power >= v.Least && v.Power < v.Most && chosen(v) }
	for idle > 0 {
		// The lowest loans rise together, no further than to the next lowest.
		lowest, next, count := int64(math.MaxInt64), int64(math.MaxInt64), int64(0)
		for i := range vehicles {
			v := &vehicles[i]
			switch loan := max(v.Power-v.own(), 0); {
			case !canRise(v):
			case loan < lowest:
				lowest, next, count = loan, lowest, 1
			case loan == lowest:
				count++
			default:
				next = min(next, loan)
			}
		}
		if count == 0 {
			break
		}
		rise := min(max(idle/count, 1), next-lowest)
		for i := range vehicles {
			v := &vehicles[i]
			if canRise(v) && max(v.Power-v.own(), 0) == lowest {
				lent := min(rise, v.Most-v.Power, idle)
				v.Power += lent
				idle -= lent
			}
		}
	}
	return idle
}
