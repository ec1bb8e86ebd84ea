package ledger

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// holdSet has the open holds, oldest first, and what they claim of each account.
type holdSet struct {
	open []*openHold
	// byKey has at most one hold a workflow: a second attempt would set the
	// same funds aside twice, and be refused for the lack of them.
	byKey     map[peer.Key]*openHold
	byAccount map[string]*claims
}

const (
	maxHolds           = 4096
	maxHoldsPerAccount = 256
)

// openHold is a promise that a workflow's part here will succeed.
type openHold struct {
	entry *Entry
	carry pricing.Vector
	claims
	// pledge is set once the hold may commit only if another pool's has.
	pledge *Entry
	// proposed is when the node last proposed to abort.
	proposed time.Time
}

// claims is what holds may do to an account.
type claims struct {
	count int
	// aside is the most that they may take, and due the most that they may add.
	aside, due pricing.Vector
}

func newHoldSet() holdSet {
	return holdSet{byKey: map[peer.Key]*openHold{}, byAccount: map[string]*claims{}}
}

// add opens a hold whose leg adds between least and most to its account's holdings.
func (s *holdSet) add(e *Entry, carry, least, most pricing.Vector) {
	h := &openHold{entry: e, carry: carry}
	h.claims = claims{count: 1, aside: make(pricing.Vector, len(carry)), due: make(pricing.Vector, len(carry))}
	for i, carried := range carry {
		h.aside[i], h.due[i] = negative(least[i].Add(carried)).Neg(), positive(most[i].Add(carried))
	}
	s.open = append(s.open, h)
	s.byKey[e.Hold.Attempt.Key] = h
	total := s.byAccount[e.Account]
	if total == nil {
		total = &claims{aside: make(pricing.Vector, len(carry)), due: make(pricing.Vector, len(carry))}
		s.byAccount[e.Account] = total
	}
	total.count++
	total.aside.Add(h.aside)
	total.due.Add(h.due)
}

func (s *holdSet) remove(h *openHold) {
	s.open = slices.DeleteFunc(s.open, func(other *openHold) bool { return other == h })
	delete(s.byKey, h.entry.Hold.Attempt.Key)
	total := s.byAccount[h.entry.Account]
	total.aside.Sub(h.aside)
	total.due.Sub(h.due)
	total.count--
	if total.count == 0 {
		delete(s.byAccount, h.entry.Account)
	}
}

// hasRoom reports whether the workflow may have a hold beside those now open.
func (s *holdSet) hasRoom(key peer.Key) bool {
	total := s.byAccount[key.Account]
	return s.byKey[key] == nil && len(s.open) < maxHolds && (total == nil || total.count < maxHoldsPerAccount)
}

func negative(a messages.Amount) messages.Amount { return pricing.Min(a, messages.Amount{}) }

func positive(a messages.Amount) messages.Amount { return pricing.Max(a, messages.Amount{}) }

// partOf returns the negative or the positive of each amount.
func partOf(v pricing.Vector, part func(messages.Amount) messages.Amount) pricing.Vector {
	parts := make(pricing.Vector, len(v))
	for i := range v {
		parts[i] = part(v[i])
	}
	return parts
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
