package bench

import (
	"context"
	"fmt"
	"math"
	"time"
)

// contender is one side of a comparison.
type contender struct {
	name string
	load *load
	// setting spans each of its rounds, and during only their timed part.
	setting, during span
}

// compare runs two sides in turn. Each goes first in every other round, so that
// a machine that grows slower or faster favours neither.
func (s *stage) compare(ctx context.Context, r *Result, d time.Duration, baseline, market contender) error {
	sides, count := [2]contender{baseline, market}, s.opts.Settings.Rounds
	profile := [2]span{nil, s.profiles.record}
	var rounds [2][]Round
	for n := range count {
		for _, i := range [2]int{n % 2, 1 - n%2} {
			side := sides[i]
			err := side.setting.around(ctx, func() error {
				return profile[i].around(ctx, func() error {
					round, err := side.load.run(ctx, d, side.during)
					rounds[i] = append(rounds[i], round)
					return err
				})
			})
			if err != nil {
				return fmt.Errorf("%s: %w", side.name, err)
			}
		}
		s.progress("round %d of %d, %s/s against %s/s", n+1, count, Count(int(math.Round(rounds[1][n].Rate))), Count(int(math.Round(rounds[0][n].Rate))))
	}
	r.Sides = []Side{summarize(baseline.name, rounds[0]), summarize(market.name, rounds[1])}
	return nil
}
