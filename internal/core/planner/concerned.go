package planner

import (
	"cmp"
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// Outline returns as much of a pool as never changes: its name and its tokens' names.
func Outline(pool *messages.State) messages.State {
	outline := messages.State{Pool: pool.Pool, Status: StatusUnavailable}
	for _, t := range pool.Tokens {
		outline.Tokens = append(outline.Tokens, messages.TokenState{Token: t.Token})
	}
	return outline
}

// Concerned returns the pools that could lie on a route between two tokens. With
// those that its intent names, they give a swap the plan that the whole market would.
func Concerned(outlines []messages.State, sell, buy string) (names []string) {
	p := newPlanner(time.Time{}, outlines, messages.Intent{Sell: sell, Buy: buy})
	between := p.between()
	for _, pool := range p.pools {
		if isUnknown(pool) || len(between.payable(pool)) > 0 {
			names = append(names, pool.Pool)
		}
	}
	return names
}

// Explain takes the refusal of a swap that was planned on the pools concerned, and
// returns the whole market's. They differ in what they say is missing.
func Explain(refusal *messages.Error, now time.Time, pools []messages.State, intent messages.Intent, outlines func() []messages.State) *messages.Error {
	missing := []messages.Code{messages.ErrNoRoute, messages.ErrUnknownToken, messages.ErrUnknownPool}
	if intent.Op != messages.OpSwap || !slices.Contains(missing, refusal.Code) {
		return refusal
	}
	_, whole := Plan(now, slices.Concat(pools, outlines()), intent) // of a pool's two states, it takes the first
	return cmp.Or(whole, refusal)
}
