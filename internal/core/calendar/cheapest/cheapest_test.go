package cheapest

import (
	"flag"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/crosspool/crosspool/messages"
)

var cases = flag.Int("cases", 600, "how many seeded cases each property tries")

var amount = messages.MustAmount

func rat(a messages.Amount) *big.Rat { return new(big.Rat).SetFrac(a.Units(), one.Units()) }

func times(a messages.Amount, n int) messages.Amount { return a.MulDown(big.NewRat(int64(n), 1)) }

// exactCost is F(x + a) − F(x) in fractions, straight from the definition.
func exactCost(s Slot, a messages.Amount) *big.Rat {
	f := func(x messages.Amount) *big.Rat {
		below := new(big.Rat).Mul(rat(s.Curve.k), rat(x))
		below.Sub(big.NewRat(1, 1), below.Quo(below, rat(s.Curve.Capacity)))
		above := new(big.Rat).Mul(rat(s.Curve.Price.Empty), rat(x))
		return above.Quo(above, below)
	}
	if a.IsZero() {
		return new(big.Rat)
	}
	return new(big.Rat).Sub(f(s.Booked.Add(a)), f(s.Booked))
}

func totalCost(slots []Slot, taken []messages.Amount) *big.Rat {
	total := new(big.Rat)
	for i, a := range taken {
		total.Add(total, exactCost(slots[i], a))
	}
	return total
}

func curve(t testing.TB, capacity messages.Amount, empty, full string) *Curve {
	c, err := NewCurve(capacity, messages.PriceRange{Empty: amount(empty), Full: amount(full)})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

var tariffs = [][2]string{
	{"0.25", "1"}, {"0.25", "0.25"}, {"0.4", "1.6"}, {"0.3", "0.3"}, {"0.26", "0.27"}, {"0.01", "100"},
	{"0.25", "0.250000000000000001"}, {"1e-18", "1e6"},
}

// smallCase has up to five slots of up to six lots. Many are alike, so ties are common.
func smallCase(t *testing.T, r *rand.Rand) (slots []Slot, lot messages.Amount) {
	lot = amount([]string{"1", "0.001", "2.5", "1e6"}[r.IntN(4)])
	for i := range 1 + r.IntN(5) {
		if i > 0 && r.IntN(3) == 0 {
			slots = append(slots, slots[r.IntN(i)])
			continue
		}
		lots, tariff := 1+r.IntN(6), tariffs[r.IntN(len(tariffs))]
		s := Slot{Curve: curve(t, times(lot, lots), tariff[0], tariff[1]), Booked: lot.MulDown(big.NewRat(int64(r.IntN(2*lots+1)/2*r.IntN(3)), 2))}
		s.Room = WholeLotsDown(s.Curve.Capacity.Sub(s.Booked), lot)
		slots = append(slots, s)
	}
	return slots, lot
}

// bruteForce tries every way to take the most that the order allows, up to wanted.
// Of equal ways it keeps the one with the most in the earliest slots.
func bruteForce(o Order, slots []Slot, wanted messages.Amount) (best []messages.Amount, most messages.Amount) {
	taken := make([]messages.Amount, len(slots))
	var visit func(i int, sum messages.Amount)
	visit = func(i int, sum messages.Amount) {
		if i < len(slots) {
			for taken[i] = slots[i].Room; taken[i].Sign() >= 0; taken[i] = taken[i].Sub(o.Lot) {
				if next := sum.Add(taken[i]); next.Cmp(wanted) <= 0 && (taken[i].IsZero() || taken[i].Cmp(o.Least) >= 0) {
					visit(i+1, next)
				}
			}
			return
		}
		if sum.Cmp(most) < 0 || !o.Run.IsZero() && !isRun(taken, o.Run) {
			return
		}
		if best == nil || sum.Cmp(most) > 0 || totalCost(slots, taken).Cmp(totalCost(slots, best)) < 0 {
			best, most = slices.Clone(taken), sum
		}
	}
	visit(0, messages.Amount{})
	return best, most
}

func isRun(taken []messages.Amount, each messages.Amount) bool {
	first := max(0, slices.IndexFunc(taken, func(a messages.Amount) bool { return !a.IsZero() }))
	for first < len(taken)-1 && taken[first].Cmp(each) == 0 {
		first++
	}
	return taken[first].Cmp(each) <= 0 && !slices.ContainsFunc(taken[first+1:], func(a messages.Amount) bool { return !a.IsZero() })
}

func TestChoosingEqualsBruteForce(t *testing.T) {
	for name, kind := range map[string]struct {
		least, run bool
		// dearer is the most by which the cost may be above the least, and is nil
		// if the very amounts must agree.
		dearer func(least *big.Rat) *big.Rat
	}{
		"cheapest lots": {},
		"min_per_slot":  {least: true, dearer: func(least *big.Rat) *big.Rat { return new(big.Rat).Mul(least, big.NewRat(1, 100)) }},
		// A run is chosen by what it costs once each slot is rounded.
		"contiguous":      {run: true, dearer: func(*big.Rat) *big.Rat { return big.NewRat(5, 1e18) }},
		"contiguous, min": {run: true, least: true, dearer: func(*big.Rat) *big.Rat { return big.NewRat(5, 1e18) }},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(*cases) {
				r := rand.New(rand.NewPCG(seed, 1))
				slots, lot := smallCase(t, r)
				o, wanted, least := Order{Lot: lot, MostSlots: 10}, times(lot, 1+r.IntN(10)), 1+r.IntN(4)
				if kind.least {
					o.Least = times(lot, least)
				}
				if kind.run {
					o.Run = times(lot, least+r.IntN(2))
				}
				want, most := bruteForce(o, slots, wanted)
				if got := o.Largest(slots, wanted); got.Cmp(most) != 0 {
					t.Fatalf("seed %d: the largest is %s, want %s", seed, got, most)
				}
				if most.IsZero() {
					continue
				}
				got := o.Choose(slots, most)
				checkFits(t, o, slots, got, most)
				cost, cheapest := totalCost(slots, got), totalCost(slots, want)
				if kind.dearer == nil && fmt.Sprint(got) != fmt.Sprint(want) ||
					kind.dearer != nil && cost.Sub(cost, cheapest).Cmp(new(big.Rat).Add(kind.dearer(cheapest), big.NewRat(5, 1e18))) > 0 {
					t.Fatalf("seed %d: got %v, want %v", seed, got, want)
				}
			}
		})
	}
}

func checkFits(t testing.TB, o Order, slots []Slot, taken []messages.Amount, total messages.Amount) {
	t.Helper()
	for i, a := range taken {
		short := !a.IsZero() && a.Cmp(o.Least) < 0
		if a.Sign() < 0 || short || a.Cmp(slots[i].Room) > 0 || WholeLotsDown(a, o.Lot).Cmp(a) != 0 {
			t.Fatalf("slot %d: %s does not fit", i, a)
		}
		total = total.Sub(a)
	}
	if !total.IsZero() || !o.Run.IsZero() && !isRun(taken, o.Run) {
		t.Fatalf("%v is %s short, or is no run", taken, total)
	}
}

func largeCase(t testing.TB, r *rand.Rand, count int, capacity, lot string) []Slot {
	var curves []*Curve
	for _, tariff := range tariffs {
		curves = append(curves, curve(t, amount(capacity), tariff[0], tariff[1]))
	}
	slots := make([]Slot, count)
	for i := range slots {
		s := Slot{Curve: curves[r.IntN(len(curves))], Booked: amount(capacity).MulDown(big.NewRat(r.Int64N(2)*r.Int64N(1e9), 1e9))}
		s.Room = WholeLotsDown(s.Curve.Capacity.Sub(s.Booked), amount(lot))
		slots[i] = s
	}
	return slots
}

// Where brute force is out of reach, the answer is the cheapest if no lot that is
// left is cheaper than one that is taken.
func TestNoLotLeftIsCheaperThanOneTakenHoweverManyThereAre(t *testing.T) {
	for seed := range uint64(*cases / 10) {
		r := rand.New(rand.NewPCG(seed, 2))
		size := [][2]string{{"25", "0.001"}, {"25", "1e-18"}, {"1e16", "1e-18"}, {"1e-9", "1e-18"}, {"1e12", "7"}}[seed%5]
		slots, o := largeCase(t, r, 40, size[0], size[1]), Order{Lot: amount(size[1]), MostSlots: 40}
		wanted := o.Largest(slots, WholeLotsUp(amount(size[0]).MulUp(big.NewRat(1+r.Int64N(3e9), 1e8)), o.Lot))
		taken := o.Choose(slots, wanted)
		checkFits(t, o, slots, taken, wanted)
		dearest, cheapest := new(big.Rat), (*big.Rat)(nil)
		for i, s := range slots {
			lotAfter := func(a messages.Amount) *big.Rat {
				return exactCost(Slot{Curve: s.Curve, Booked: s.Booked.Add(a)}, o.Lot)
			}
			if !taken[i].IsZero() && lotAfter(taken[i].Sub(o.Lot)).Cmp(dearest) > 0 {
				dearest = lotAfter(taken[i].Sub(o.Lot))
			}
			if taken[i].Cmp(s.Room) < 0 && (cheapest == nil || lotAfter(taken[i]).Cmp(cheapest) < 0) {
				cheapest = lotAfter(taken[i])
			}
		}
		if cheapest != nil && cheapest.Cmp(dearest) < 0 {
			t.Fatalf("seed %d: a lot at %s is left, and one at %s is taken", seed, cheapest.FloatString(60), dearest.FloatString(60))
		}
	}
}

func TestABookingThatWouldTakeTooManySlotsIsNotChosen(t *testing.T) {
	c := curve(t, amount("10"), "0.25", "1")
	slots := slices.Repeat([]Slot{{Curve: c, Room: amount("10")}}, 8)
	for _, o := range []Order{{}, {Run: one}, {Least: amount("2")}} {
		o.Lot, o.MostSlots = one, 3
		three := times(one, 3*max(1, int(o.Least.Float64())))
		if o.Choose(slots, three) == nil || o.Choose(slots, times(three, 2)) != nil {
			t.Errorf("%+v: %s must fit three slots, and twice that must not", o, three)
		}
	}
}

func BenchmarkChoose(b *testing.B) {
	for _, c := range []struct {
		name                             string
		slots                            int
		capacity, lot, least, run, total string
	}{
		{"48 slots", 48, "25", "0.001", "0", "0", "40"},
		{"48 slots, min_per_slot", 48, "25", "0.001", "1.035", "0", "40"},
		{"10000 slots, 1e15 lots", 10_000, "1e9", "0.001", "0", "0", "1e12"},
		{"10000 slots, 1e35 lots", 10_000, "1e15", "1e-18", "0", "0", "1e17"},
		{"10000 slots, min_per_slot", 10_000, "1e10", "0.001", "7e9", "0", "1e12"},
		{"10000 slots, contiguous", 10_000, "1e15", "0.001", "0", "1e10", "1e12"},
	} {
		b.Run(c.name, func(b *testing.B) {
			slots := largeCase(b, rand.New(rand.NewPCG(1, 3)), c.slots, c.capacity, c.lot)
			o := Order{Lot: amount(c.lot), Least: amount(c.least), Run: amount(c.run), MostSlots: messages.MaxBookingSlots}
			for b.Loop() {
				o.Choose(slots, o.Largest(slots, amount(c.total)))
			}
		})
	}
}
