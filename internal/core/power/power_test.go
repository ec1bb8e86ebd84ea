package power

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestShare(t *testing.T) {
	for _, c := range []struct {
		name     string
		site     int64
		vehicles []Vehicle
		want     []int64
	}{
		{name: "a full site gives each its booking", site: 10, vehicles: []Vehicle{{Booked: 7, Most: 22}, {Booked: 3, Most: 22}, {Most: 22, Short: true}}, want: []int64{7, 3, 0}},
		{name: "loans are equal", site: 20, vehicles: []Vehicle{{Booked: 8, Most: 22}, {Most: 22}}, want: []int64{14, 6}},
		{name: "what one cannot take goes to the others", site: 20, vehicles: []Vehicle{{Most: 2}, {Most: 22}, {Most: 22}}, want: []int64{2, 9, 9}},
		{name: "the short come first", site: 20, vehicles: []Vehicle{{Booked: 2, Most: 22}, {Most: 15, Short: true}}, want: []int64{5, 15}},
		{name: "one that may not borrow", site: 20, vehicles: []Vehicle{{Booked: 5, Most: 5}}, want: []int64{5}},
		{name: "too little for all to start", site: 10, vehicles: []Vehicle{{Least: 4, Most: 22}, {Least: 4, Most: 22}, {Least: 4, Most: 22}}, want: []int64{5, 5, 0}},
		{name: "a start counts as a loan", site: 18, vehicles: []Vehicle{{Booked: 8, Least: 4, Most: 22}, {Least: 4, Most: 22}}, want: []int64{13, 5}},
		{name: "a small booking is topped up first", site: 5, vehicles: []Vehicle{{Least: 4, Most: 22, Short: true}, {Booked: 1, Least: 4, Most: 4}}, want: []int64{0, 4}},
		{name: "the last lose what the site lacks", site: 10, vehicles: []Vehicle{{Booked: 8, Least: 4, Most: 8}, {Booked: 8, Least: 4, Most: 8}}, want: []int64{8, 0}},
		{name: "a site with less than nothing", site: -3, vehicles: []Vehicle{{Booked: 8, Most: 8, Power: 5}}, want: []int64{0}},
	} {
		Share(c.site, c.vehicles)
		var got []int64
		for _, v := range c.vehicles {
			got = append(got, v.Power)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

func randomVehicles(random *rand.Rand, count int, least int64) (vehicles []Vehicle, booked int64) {
	for range count {
		v := Vehicle{Booked: random.Int64N(2) * random.Int64N(11_000), Most: random.Int64N(22_000), Least: least, Short: random.IntN(4) == 0}
		vehicles, booked = append(vehicles, v), booked+v.Booked
	}
	return vehicles, booked
}

func TestShareKeepsItsPromises(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		vehicles, booked := randomVehicles(random, random.IntN(9), random.Int64N(2)*4140)
		site := random.Int64N(100_000)
		idle := Share(site, vehicles)
		sum := idle
		for _, v := range vehicles {
			sum += v.Power
			running := v.Power >= v.Least
			couldRise := running && v.Power < v.Most
			couldStart := !running && v.Least <= min(idle, v.Most)
			switch {
			case v.Power > v.Most, v.Power != 0 && !running:
				t.Fatalf("site %d: %+v cannot take that", site, v)
			case booked <= site && v.own() >= v.Least && v.Power < v.own():
				t.Fatalf("site %d: %+v lacks its booking", site, v)
			case couldRise && idle > 0, couldStart:
				t.Fatalf("site %d: %+v waits while %d is idle", site, v, idle)
			}
			for _, other := range vehicles {
				borrows := other.Power > max(other.own(), other.Least)
				ahead := v.Short && !other.Short || v.Short == other.Short && other.Power-other.own() > v.Power-v.own()+1
				if couldRise && borrows && ahead {
					t.Fatalf("site %d: %+v has the loan that is due to %+v", site, other, v)
				}
			}
		}
		if sum != site || idle < 0 {
			t.Fatalf("got %d with %d idle, want the site's %d: %+v", sum, idle, site, vehicles)
		}
	}
}

func BenchmarkShareAmongTen(b *testing.B) {
	vehicles, booked := randomVehicles(rand.New(rand.NewPCG(1, 2)), 10, 0)
	b.ReportAllocs()
	for b.Loop() {
		Share(booked+40_000, vehicles)
	}
}
