package planner_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/messages"
)

func TestThePoolsConcernedGiveTheWholeMarketsAnswer(t *testing.T) {
	t.Parallel()
	leftOut, planned, refused := 0, 0, 0
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 17))
		all, prices := randomMarket(rng, shape{pools: 2 + rng.IntN(16), tokens: 4 + rng.IntN(16), widest: 3, spread: 0.02, decades: 2, floors: 0.1})
		intent, odd := swapOf(rng.IntN(2) == 0, 1000, prices), rng.IntN(len(all))
		switch rng.IntN(6) {
		case 0:
			all[odd] = withStatus(all[odd], messages.StatusPaused)
		case 1:
			all[odd] = messages.State{Pool: all[odd].Pool, Status: planner.StatusUnavailable}
		case 2:
			intent.Avoid = []string{all[odd].Pool}
		case 3:
			intent.To = all[odd].Pool
		}
		var outlines []messages.State
		for i := range all {
			outlines = append(outlines, planner.Outline(&all[i]))
		}
		names := slices.Concat(planner.Concerned(outlines, intent.Sell, intent.Buy), intent.Avoid, []string{intent.To})
		few := slices.DeleteFunc(slices.Clone(all), func(pool messages.State) bool { return !slices.Contains(names, pool.Pool) })
		leftOut += len(all) - len(few)

		want, wantRefusal := planner.Plan(now, all, intent)
		got, refusal := planner.Plan(now, few, intent)
		if refusal != nil {
			refusal = planner.Explain(refusal, now, few, intent, func() []messages.State { return outlines })
		}
		planned, refused = planned+count(refusal == nil), refused+count(refusal != nil)
		if text(got) != text(want) || text(refusal) != text(wantRefusal) {
			t.Fatalf("seed %d:\n got %s %v\nwant %s %v", seed, text(got), refusal, text(want), wantRefusal)
		}
	}
	if leftOut < 1000 || planned < 100 || refused < 100 {
		t.Errorf("got %d pools left out, %d plans and %d refusals, too few to show anything", leftOut, planned, refused)
	}
}
