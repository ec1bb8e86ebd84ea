//go:build unix

package e2e

import (
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/storage/journal"
)

func TestCrashOfServe(t *testing.T) {
	t.Parallel()
	s := newRig(t).newLoneSite(ringMarket)
	serve := s.startServe()
	f := s.newTraffic()
	// Each kill lands at a random step. The rounds go on until the two that matter
	// have been seen: a workflow in mid-air, and a request executed but unanswered.
	const fewestRounds, mostRounds = 2, 12
	holds, unanswered := 0, 0
	for round := 0; round < fewestRounds || holds == 0 || unanswered == 0; round++ {
		if round == mostRounds {
			t.Fatalf("%d kills left %d holds and %d requests executed but unanswered, want some of each", round, holds, unanswered)
		}
		f.keepSending(16, time.Millisecond, anyRequest)
		f.keepSending(16, time.Millisecond, anyCycle)
		f.awaitMore(50, isCommitted)
		serve.kill()
		f.walkAway()
		serve = serve.again()
		for _, pool := range ringPools {
			holds += s.holdsTakenOver(pool)
		}

		// Nobody has asked again yet, so the pools finish the workflows by themselves.
		before := s.readBooks()
		f.wantBooksToMatch(before)
		abandoned := f.abandoned
		f.abandoned = nil
		for _, e := range abandoned {
			if f.send(e); before[e.id()] == nil {
				continue
			}
			unanswered++
			if got, want := jsonOf(byPool(e.Receipts)), jsonOf(byPool(before[e.id()])); got != want {
				t.Fatalf("the resent id %s got\n%s\nwant what it did before the kill\n%s", e.id(), got, want)
			}
		}
	}
	f.verify()
	t.Logf("%d operations and %d workflows executed; the kills left %d holds, and %d requests executed but unanswered",
		f.count(isExecuted), f.count(isCommitted), holds, unanswered)
	serve.stop()
}

// holdsTakenOver returns how many holds were open when a node last took a pool
// over. It reads the journal, since after a slow start they end at once.
func (s *site) holdsTakenOver(pool string) (count int) {
	s.Helper()
	open := map[peer.Key]uuid.UUID{}
	s.replay(pool, func(record journal.Record) {
		if len(record.Body) == 0 {
			count = len(open)
		}
		for e, err := range ledger.Entries(record.Body) {
			s.check(err)
			switch {
			case e.Kind == ledger.KindHold:
				open[e.Hold.Attempt.Key] = e.Hold.Attempt.UUID
			case e.Kind == ledger.KindRelease && open[e.Release.Key] == e.Release.UUID:
				delete(open, e.Release.Key)
			case e.Kind == ledger.KindFinish:
				delete(open, e.Decision.Key)
			}
		}
	})
	return count
}
