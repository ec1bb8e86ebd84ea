package service

import (
	"sync"

	"github.com/crosspool/crosspool/internal/values/fair"
)

// Slots shares a number of places among senders, by [fair.Fits]. It is safe for
// concurrent use.
type Slots struct {
	// Limit is twice what one sender can have.
	Limit int

	mu    sync.Mutex
	tally fair.Tally
}

// Take reports whether the sender got a place.
func (s *Slots) Take(sender string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	fits := s.tally.Fits(sender, s.Limit)
	if fits {
		s.tally.Add(sender, 1)
	}
	return fits
}

// Free gives a place back.
func (s *Slots) Free(sender string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tally.Add(sender, -1)
}

// Taken counts the places in use.
func (s *Slots) Taken() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.tally.Total()
}
