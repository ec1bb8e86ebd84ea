package service

import (
	"sync"

	"github.com/crosspool/crosspool/internal/values/fair"
)

// Slots shares a number of places among senders, by [fair.Fits]. Requests that name
// no account can make up any number of senders, so they have places of their own.
// It is safe for concurrent use.
type Slots struct {
	// Limit is twice what one sender can have.
	Limit int

	mu             sync.Mutex
	named, unnamed fair.Tally
}

// Take reports whether the request got a place.
func (s *Slots) Take(r Request) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	fits := s.tally(r).Fits(r.Sender, s.Limit)
	if fits {
		s.tally(r).Add(r.Sender, 1)
	}
	return fits
}

// Free gives a place back.
func (s *Slots) Free(r Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tally(r).Add(r.Sender, -1)
}

// Taken counts the places in use.
func (s *Slots) Taken() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.named.Total() + s.unnamed.Total()
}

func (s *Slots) tally(r Request) *fair.Tally {
	if r.Account == "" {
		return &s.unnamed
	}
	return &s.named
}
