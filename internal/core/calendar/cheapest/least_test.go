package cheapest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// unequalCase has slots whose rooms are near the least, so that the choice among
// them is a packing problem. Its lot is 1.
func unequalCase(t *testing.T, r *rand.Rand, count int) (slots []Slot, least, wanted int) {
	least = 2 + r.IntN(20)
	slack, spread, steep, total := 1+r.IntN(1+least*r.IntN(3)/2), []float64{0.05, 0.3, 3}[r.IntN(3)], []float64{0, 0.1, 3}[r.IntN(3)], 0
	for range count {
		room, booked := least+r.IntN(slack+1), r.IntN(2)*r.IntN(least)
		empty := 1 + spread*r.Float64()
		if spread < 1 && r.IntN(2) == 0 {
			empty = 1 + spread*float64(room-least)/float64(slack) // the roomier, the dearer
		}
		c := curve(t, times(one, room+booked), fmt.Sprintf("%.4f", empty), fmt.Sprintf("%.4f", empty*(1+steep*r.Float64())))
		slots, total = append(slots, Slot{Curve: c, Booked: times(one, booked), Room: times(one, room)}), total+room
	}
	return slots, least, least + r.IntN(total-least+1)
}

// leastCosts returns the least cost of each number of lots up to wanted, by trying
// every amount of each slot after every total of those before it.
func leastCosts(slots []Slot, least, wanted int) []float64 {
	costs := slices.Repeat([]float64{math.Inf(1)}, wanted+1)
	costs[0] = 0
	for _, s := range slots {
		before := slices.Clone(costs)
		for lots := least; lots <= int(s.Room.Float64()); lots++ {
			cost := s.Curve.CostUp(s.Booked, times(one, lots)).Float64()
			for total := lots; total <= wanted; total++ {
				costs[total] = min(costs[total], before[total-lots]+cost)
			}
		}
	}
	return costs
}

func TestMinPerSlotIsWithinOnePercentAmongUnequalSlots(t *testing.T) {
	for _, size := range [][2]int{{8, 14}, {15, 48}} {
		for seed := range uint64(*cases / 4) {
			r := rand.New(rand.NewPCG(seed, 4))
			slots, least, wanted := unequalCase(t, r, size[0]+r.IntN(size[1]-size[0]+1))
			o, costs := Order{Lot: one, Least: times(one, least), MostSlots: 1000}, leastCosts(slots, least, wanted)
			most := wanted
			for math.IsInf(costs[most], 1) {
				most--
			}
			if got := o.Largest(slots, times(one, wanted)); got.Cmp(times(one, most)) != 0 {
				t.Fatalf("seed %d: the largest is %s, want %d", seed, got, most)
			}
			taken := o.Choose(slots, times(one, most))
			checkFits(t, o, slots, taken, times(one, most))
			if cost, _ := totalCost(slots, taken).Float64(); cost > costs[most]*1.01 {
				t.Errorf("seed %d: %d lots of %d slots cost %.4f, and the least is %.4f", seed, most, len(slots), cost, costs[most])
			}
		}
	}
}
