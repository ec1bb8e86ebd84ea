package bench

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// snapshotsPerTable is how many snapshots a pool takes by default while its
// table of ids turns over once.
const snapshotsPerTable = 5

func measureSnapshot(ctx context.Context, s *stage, r *Result) error {
	return s.watchSnapshots(ctx, r, 0, s.opts.Settings.Accounts/snapshotsPerTable)
}

func measureFullSnapshot(ctx context.Context, s *stage, r *Result) error {
	ids := s.opts.Settings.IDs
	return s.watchSnapshots(ctx, r, ids, ids/snapshotsPerTable)
}

// watchSnapshots fills a pool with ids, and then keeps it busy for one snapshot
// a round.
func (s *stage) watchSnapshots(ctx context.Context, r *Result, ids, every int) error {
	set := s.opts.Settings
	every = max(every, 1)
	r.Method = fmt.Sprintf("%s accounts, %s ids to begin with, %d swaps in flight, and a snapshot about every %s. "+
		"The pause is the pool's own count of how long it was locked; the slowest answer also has the background work in it.",
		Count(set.Accounts), Count(ids), set.InFlight, Count(every))
	p, load, err := s.crowdedPool(ctx, set.Accounts, every)
	if err == nil {
		err = s.fill(ctx, load, ids, "filling the table of ids")
	}
	if err != nil {
		return err
	}
	var rounds []Round
	err = span(s.profiles.record).around(ctx, func() error {
		for n := range set.Rounds {
			more, err := untilSnapshot(ctx, p, load, every)
			if err != nil {
				return err
			}
			rounds = append(rounds, more...)
			s.progress("snapshot %d of %d", n+1, set.Rounds)
		}
		return nil
	})
	if err != nil {
		return err
	}
	stats, slowest := p.node.Stats(), 0.0
	for _, round := range rounds {
		slowest = max(slowest, round.Max)
	}
	r.Sides = []Side{summarize("swaps", rounds)}
	r.note("snapshots stored", float64(stats.Snapshots), "")
	r.note("slowest answer", slowest, "ms")
	r.wantAtMost(Figure{Name: "longest pause", Value: milliseconds(stats.LongestSnapshotPause), Unit: "ms"}, 50)
	return nil
}

func untilSnapshot(ctx context.Context, p *pool, l *load, every int) (rounds []Round, err error) {
	before, began, sent := p.node.Stats().Snapshots, time.Now(), 0
	for p.node.Stats().Snapshots == before {
		if sent > 2*every && time.Since(began) > patience {
			return nil, errors.New("the pool stores no snapshot")
		}
		round, err := l.send(ctx, min(max(every/2, l.inFlight), l.step()))
		if err != nil {
			return nil, err
		}
		rounds, sent = append(rounds, round), sent+round.Done
	}
	return rounds, nil
}
