package ledger

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// holdSet has the open holds, and the sums that let a change be checked against
// all of their bands at once.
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
type holdSet struct {
	open []*hold
	// byKey has at most one hold a workflow: a second attempt would set the
	// same funds aside twice, and be refused for the lack of them.
	byKey     map[peer.Key]*hold
	byAccount map[string]*claims

	down, up pricing.Vector
	// lowest and highest are the right-hand sides, or nil if they are out of date.
	lowest, highest pricing.Vector
}

const (
	maxHolds           = 4096
	maxHoldsPerAccount = 256
)

// hold is a promise that a leg will succeed.
type hold struct {
	entry *Entry
	carry pricing.Vector
	// down and up are the hold's part of the set's; lowest and highest are its
	// candidates for the set's.
	down, up, lowest, highest pricing.Vector
	claims
	// proposed is when the pool last proposed to abort.
	proposed time.Time
}

// claims is what holds may do to an account.
type claims struct {
	count int
	// aside is the most that they may take, and due the most that they may add.
	aside, due pricing.Vector
}

func newHoldSet() holdSet {
	return holdSet{byKey: map[peer.Key]*hold{}, byAccount: map[string]*claims{}}
}

func newHold(e *Entry, carry pricing.Vector) *hold {
	t := e.Terms
	h := &hold{entry: e, carry: carry, down: negativePart(t.Least), up: positivePart(t.Most)}
	h.lowest, h.highest = t.Low.Plus(h.down), t.High.Plus(h.up)
	least, most := t.gains(carry)
	h.claims = claims{count: 1, aside: negativePart(least).Neg(), due: positivePart(most)}
	return h
}

func negativePart(v pricing.Vector) pricing.Vector {
	return combine(slices.Clone(v), make(pricing.Vector, len(v)), pricing.Min)
}

func positivePart(v pricing.Vector) pricing.Vector {
	return combine(slices.Clone(v), make(pricing.Vector, len(v)), pricing.Max)
}

// combine sets each amount of v to the pick of it and o's. A nil v becomes o.
func combine(v, o pricing.Vector, pick func(a, b messages.Amount) messages.Amount) pricing.Vector {
	if v == nil {
		return slices.Clone(o)
	}
	for i := range v {
		v[i] = pick(v[i], o[i])
	}
	return v
}

func (s *holdSet) add(h *hold) {
	width := len(h.carry)
	if len(s.open) == 0 {
		s.down, s.up = make(pricing.Vector, width), make(pricing.Vector, width)
	}
	s.open = append(s.open, h)
	s.byKey[h.entry.Hold.Attempt.Key] = h
	s.down.Add(h.down)
	s.up.Add(h.up)
	if s.lowest != nil {
		s.narrow(h)
	}
	total := s.byAccount[h.entry.Account]
	if total == nil {
		total = &claims{aside: make(pricing.Vector, width), due: make(pricing.Vector, width)}
		s.byAccount[h.entry.Account] = total
	}
	total.count++
	total.aside.Add(h.aside)
	total.due.Add(h.due)
}

func (s *holdSet) remove(h *hold) {
	s.open = slices.DeleteFunc(s.open, func(other *hold) bool { return other == h })
	delete(s.byKey, h.entry.Hold.Attempt.Key)
	s.down.Sub(h.down)
	s.up.Sub(h.up)
	s.lowest, s.highest = nil, nil
	total := s.byAccount[h.entry.Account]
	total.aside.Sub(h.aside)
	total.due.Sub(h.due)
	if total.count--; total.count == 0 {
		delete(s.byAccount, h.entry.Account)
	}
}

func (s *holdSet) narrow(h *hold) {
	s.lowest, s.highest = combine(s.lowest, h.lowest, pricing.Max), combine(s.highest, h.highest, pricing.Min)
}

// hasRoom reports whether the workflow may have a hold beside those now open.
func (s *holdSet) hasRoom(key peer.Key) bool {
	total := s.byAccount[key.Account]
	return s.byKey[key] == nil && len(s.open) < maxHolds && (total == nil || total.count < maxHoldsPerAccount)
}

// reach returns the lowest and highest that commits can take the pool.
func (s *holdSet) reach(point pricing.Vector) (low, high pricing.Vector) {
	return point.Plus(s.down), point.Plus(s.up)
}

// admits reports whether the pool may change by between least and most and,
// whichever holds then commit, stay inside every band, floor and ceiling.
func (s *holdSet) admits(pool *pricing.Pool, least, most pricing.Vector) bool {
	if len(s.open) == 0 {
		return true
	}
	if s.lowest == nil {
		for _, h := range s.open {
			s.narrow(h)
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
