package site

import (
	"context"
	"math"
)

// Enough is the share of all energy that a connection must deliver.
const Enough = 0.999

// Connection returns the least power with which a limited policy delivers [Enough]:
// one that does, while the step below it does not. A step is 0.1 kW, or the third
// digit from 100 kW on. It is never above the peak of charging on arrival.
// atLeast is zero, or a connection known to be no larger.
func (s *Site) Connection(ctx context.Context, policy Policy, atLeast Power) (Power, error) {
	var peak Power
	for _, spell := range s.spells {
		peak = max(peak, spell.peak)
	}
	allowed := float64(s.Energy) * (1 - Enough)
	fails, passes := max(stepUp(atLeast)-1, 0), stepUp(peak)
	next := stepUp(atLeast + atLeast/10)
	var last trial
	for runs := 0; passes-fails > 1; runs++ {
		const mostGuesses = 8
		if next == 0 || runs >= mostGuesses {
			next = (fails + passes) / 2
		}
		next = min(max(next, fails+1), passes-1)
		missing, err := s.Missing(ctx, policy, next.power())
		if err != nil {
			return 0, err
		}
		if float64(missing) > allowed {
			fails = next
		} else {
			passes = next
		}
		this := trial{power: float64(next.power()), excess: math.Log(float64(missing) / allowed)}
		next, last = this.guess(last), this
	}
	return min(passes.power(), peak), nil
}

// trial is a run's power, and the logarithm of its missing energy over what is allowed.
type trial struct{ power, excess float64 }

// guess returns the step at which the excess should be zero, or 0 if it cannot
// tell. The missing energy falls about exponentially as the power rises.
func (t trial) guess(before trial) step {
	if math.IsInf(t.excess, 0) {
		return 0
	}
	// usualRise is the part by which the power rises to divide the missing energy by e.
	const usualRise = 0.08
	rise := (t.power - before.power) / (before.excess - t.excess)
	measured := before.power > 0 && rise > 0 && !math.IsInf(rise, 0)
	if !measured {
		rise = usualRise * t.power
	}
	return stepUp(Power(min(max(t.power+rise*t.excess, t.power/2), 2*t.power)))
}

// step numbers the powers that a connection may have: 1 is 0.1 kW, 1,000 is
// 100 kW, and each further 900 multiply that by ten.
type step int

func (n step) power() Power {
	size := PowerOf(0.1)
	for ; n > 1000; n -= 900 {
		size *= 10
	}
	return Power(n) * size
}

// stepUp returns the first step with at least some power.
func stepUp(p Power) (n step) {
	size := PowerOf(0.1)
	for ; p > 1000*size; size *= 10 {
		n += 900
	}
	return n + step(ceilDiv(int64(p), int64(size)))
}
