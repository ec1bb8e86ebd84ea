// Package site replays charging sessions at a site whose power is limited, under
// several policies for sharing it, and finds the power that each policy needs.
//
// Time is counted in slots from 1970, energy in Wh, and power in Wh a slot.
package site

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/crosspool/crosspool/internal/tools/backtest/demand"
	"github.com/crosspool/crosspool/messages"
)

const (
	// Slot is the step of the model, and the slot of its calendar.
	Slot = 15 * time.Minute
	// LongestStay is what longer stays are cut to.
	LongestStay = 48 * time.Hour
	// Misjudgment is the standard deviation of the logarithm of a booked stay over the real one.
	Misjudgment = 0.3

	slotsPerDay = int64(24 * time.Hour / Slot)
	// mostKWh keeps every sum of Wh exact in a float.
	mostKWh = 1e12
)

// Power is in Wh a slot.
type Power int64

// PowerOf returns the power nearest to some kW.
func PowerOf(kw float64) Power { return Power(math.Round(1000 * kw * Slot.Hours())) }

// KW returns the power in kW.
func (p Power) KW() float64 { return float64(p) / (1000 * Slot.Hours()) }

// Capacity returns the power as a calendar has it, in kWh a slot.
func (p Power) Capacity() messages.Amount { return KWh(int64(p)) }

// session is one vehicle's need. It is plugged in for the slots from arrives
// until leaves, which is enough for its energy at its rate.
type session struct {
	arrives, leaves int64
	energy, rate    int64
	// guessed is when a driver who misjudges the stay expects to leave.
	guessed int64
	// offset is how many slots the log's clock is ahead of UTC.
	offset int64
}

// Site is a log's sessions, in order of arrival. Several runs may use it at once.
type Site struct {
	Census
	// Price is that of a kWh in the calendar.
	Price messages.PriceRange
	// Progress, if given, is told of each batch of sessions that a run of a calendar
	// has passed. The other policies take next to no time.
	Progress func(sessions int)

	sessions []session
	spells   []spell
}

// Census says what became of a log's rows.
type Census struct {
	// Sessions counts the rows with energy and an end, and Energy is their total.
	Sessions int
	Energy   int64
	// Endless counts the rows with energy but no end, which are left out.
	Endless int
	// Cut counts the stays over LongestStay.
	Cut int
	// Faster counts the sessions that need more than the chargers' power. The
	// one that needs most is on FastestLine.
	Faster      int
	Fastest     Power
	FastestLine int
}

// spell is a run of sessions during which, with no limit, the site never idles.
type spell struct {
	sessions []session
	peak     Power
}

// New takes rows in kWh and in order of time, and the power of a charger.
func New(rows []demand.Row, charger Power, price messages.PriceRange) (*Site, error) {
	s := &Site{Price: price}
	random := rand.New(rand.NewPCG(1, 1))
	for _, row := range rows {
		if row.Size()+float64(s.Energy)/1000 > mostKWh {
			return nil, fmt.Errorf("line %d takes the energy above 10^12 kWh: check the amounts, or give their unit with --unit", row.Line)
		}
		energy := int64(math.Round(1000 * row.Size()))
		switch {
		case energy == 0:
		case row.Stay == 0:
			s.Endless++
		default:
			s.add(row, energy, charger, math.Exp(Misjudgment*random.NormFloat64()))
		}
	}
	if s.Sessions == 0 {
		return nil, errors.New("no row has both energy and an end: choose other columns with --amount and --end")
	}
	s.findSpells()
	return s, nil
}

// add moves both ends of a stay to the nearest start of a slot, which favours
// neither a longer stay nor a shorter one.
func (s *Site) add(row demand.Row, energy int64, charger Power, misjudged float64) {
	slot, stay := Slot.Milliseconds(), min(row.Stay, LongestStay)
	arrives := floorDiv(row.Milli+slot/2, slot)
	slots := max(1, floorDiv(row.Milli+stay.Milliseconds()+slot/2, slot)-arrives)
	needed := Power(ceilDiv(energy, slots))
	s.sessions = append(s.sessions, session{
		arrives: arrives, leaves: arrives + slots, energy: energy, rate: int64(max(charger, needed)),
		guessed: arrives + max(1, int64(math.Round(float64(slots)*misjudged))), offset: floorDiv(1000*int64(row.Offset), slot),
	})
	s.Sessions++
	s.Energy += energy
	if row.Stay > LongestStay {
		s.Cut++
	}
	if needed > charger {
		s.Faster++
	}
	if needed > s.Fastest {
		s.Fastest, s.FastestLine = needed, int(row.Line)
	}
}

func (s *Site) findSpells() {
	var load []Power // of the present spell, by slot
	first := 0
	for i, x := range s.sessions {
		if x.arrives >= s.sessions[first].arrives+int64(len(load)) {
			first, load = i, load[:0]
			s.spells = append(s.spells, spell{})
		}
		now := &s.spells[len(s.spells)-1]
		now.sessions = s.sessions[first : i+1]
		for at, need := int(x.arrives-s.sessions[first].arrives), x.energy; need > 0; at, need = at+1, need-x.rate {
			if at == len(load) {
				load = append(load, 0)
			}
			load[at] += Power(min(need, x.rate))
			now.peak = max(now.peak, load[at])
		}
	}
}

func floorDiv(n, d int64) int64 { return (n - (n%d+d)%d) / d }
func ceilDiv(n, d int64) int64  { return floorDiv(n+d-1, d) }
