package cas

import (
	"context"
	"sync"
	"time"
)

// marks are the stream's last two revisions that were noted, the older first.
type marks struct {
	mu   sync.Mutex
	seen [2]mark
}

// mark says that the stream had reached a revision by some time.
type mark struct {
	at       time.Time
	revision uint64
}

// markEvery keeps the older mark well ahead of the sweep, which leaves the last
// ten minutes alone.
const markEvery = time.Minute

// noteRevision takes a new mark if one is due.
func (s *Store) noteRevision(ctx context.Context) {
	s.marks.mu.Lock()
	defer s.marks.mu.Unlock()
	if time.Since(s.marks.seen[1].at) < markEvery {
		return
	}
	if info, err := s.stream.Info(ctx); err == nil {
		s.marks.seen = [2]mark{s.marks.seen[1], {time.Now(), info.State.LastSeq}}
	}
}

// IntactSince reports whether the stream is older than t, and has not been purged
// of anything written since. Where it cannot tell, it reports false.
func (s *Store) IntactSince(ctx context.Context, t time.Time) bool {
	info, err := s.stream.Info(ctx)
	if err != nil || !info.Created.Before(t) {
		return false
	}
	s.marks.mu.Lock()
	defer s.marks.mu.Unlock()
	var reached uint64
	for _, m := range s.marks.seen {
		if m.at.Before(t) && m.at.After(info.Created) {
			reached = m.revision
		}
	}
	return info.State.FirstSeq <= reached+1
}
