package ledger

import (
	"slices"

	"github.com/crosspool/crosspool/internal/core/pricing"
)

// bandSet has the bands of the open holds, and the sums that let a change be
// checked against all of them at once.
//
// Let down and up be the sums of what the holds may take from and add to one
// reserve, or the supply. When a hold commits, any of the others may have gone
// first, so the value x is then between x + down and x + up, less the hold's own
// part. Its band must contain that range, which for all the holds together is
//
//	x + down ≥ max(band low + own down)    and    x + up ≤ min(band high + own up)
//
// A commit moves x within its own part and then removes that part, so it keeps
// both true. Holds may therefore commit in any order.
type bandSet struct {
	open     []*openBand
	down, up pricing.Vector
	// lowest and highest are the right-hand sides, or nil if they are out of date.
	lowest, highest pricing.Vector
}

// openBand has a band's part of the set's down and up, and its candidates for the
// set's lowest and highest.
type openBand struct {
	band                      *band
	down, up, lowest, highest pricing.Vector
}

func (s *bandSet) add(b *band) {
	if len(s.open) == 0 {
		s.down, s.up = make(pricing.Vector, len(b.Low)), make(pricing.Vector, len(b.Low))
	}
	o := &openBand{band: b, down: partOf(b.Least, negative), up: partOf(b.Most, positive)}
	o.lowest, o.highest = b.Low.Plus(o.down), b.High.Plus(o.up)
	s.open = append(s.open, o)
	s.down.Add(o.down)
	s.up.Add(o.up)
	if s.lowest != nil {
		s.narrow(o)
	}
}

func (s *bandSet) remove(b *band) {
	i := slices.IndexFunc(s.open, func(o *openBand) bool { return o.band == b })
	s.down.Sub(s.open[i].down)
	s.up.Sub(s.open[i].up)
	s.open = slices.Delete(s.open, i, i+1)
	s.lowest, s.highest = nil, nil
}

func (s *bandSet) narrow(o *openBand) {
	s.lowest, s.highest = combine(s.lowest, o.lowest, pricing.Max), combine(s.highest, o.highest, pricing.Min)
}

// reach returns the lowest and highest that commits can take the pool.
func (s *bandSet) reach(point pricing.Vector) (low, high pricing.Vector) {
	return point.Plus(s.down), point.Plus(s.up)
}

// admits reports whether the pool may change by between least and most and,
// whichever holds then commit, stay inside every band, floor and ceiling.
func (s *bandSet) admits(pool *pricing.Pool, least, most pricing.Vector) bool {
	if len(s.open) == 0 {
		return true
	}
	if s.lowest == nil {
		for _, o := range s.open {
			s.narrow(o)
		}
	}
	for i, x := range pool.Point {
		bottom, top := x.Add(s.down[i]).Add(least[i]), x.Add(s.up[i]).Add(most[i])
		if bottom.Cmp(s.lowest[i]) < 0 || top.Cmp(s.highest[i]) > 0 || !top.InRange() {
			return false
		}
	}
	return len(pool.Locks) == 0 || pool.CheckFloors(pool.Point.Plus(s.down), least) == nil
}
