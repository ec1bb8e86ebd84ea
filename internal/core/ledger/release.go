package ledger

import (
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/peer"
)

// releaseSet remembers released attempts until their deadlines, so that a hold
// that arrives after its release is refused. Safety does not rest on it: a hold
// that got through would never be committed, and would end at its deadline.
type releaseSet struct {
	// entries are oldest first.
	entries  []*Entry
	attempts map[uuid.UUID]bool
}

func newReleaseSet() releaseSet { return releaseSet{attempts: map[uuid.UUID]bool{}} }

func (s *releaseSet) has(attempt uuid.UUID) bool { return s.attempts[attempt] }

func (s *releaseSet) add(e *Entry) {
	for len(s.entries) > 0 && overdue(timeOf(e.Time), s.entries[0].Time, s.entries[0].Release) {
		delete(s.attempts, s.entries[0].Release.UUID)
		s.entries[0] = nil
		s.entries = s.entries[1:]
	}
	s.keep(e)
}

// keep is add without forgetting any, for a set that is being restored.
func (s *releaseSet) keep(e *Entry) {
	s.entries = append(s.entries, e)
	s.attempts[e.Release.UUID] = true
}

func (l *Ledger) release(now time.Time, attempt *peer.Attempt) {
	// A pledge is for every attempt of the workflow, so none may hold after it.
	if h := l.holds.byKey[attempt.Key]; h != nil && h.pledge != nil {
		l.finish(now, h.pledge.Pledge, attempt.UUID)
	}
	if !l.released.has(attempt.UUID) {
		l.record(&Entry{Kind: KindRelease, Time: now.UnixMicro(), Release: attempt})
	}
}

func (l *Ledger) applyRelease(e *Entry) {
	if h := l.holds.byKey[e.Release.Key]; h != nil && h.entry.Hold.Attempt.UUID == e.Release.UUID {
		l.dropHold(h)
	}
	l.released.add(e)
}
