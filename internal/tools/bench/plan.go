package bench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/internal/host/marketfile"
	"github.com/crosspool/crosspool/messages"
)

// mattering is how many pools list both tokens of the swap that is planned.
const mattering = 10

func measurePlan(ctx context.Context, s *stage, r *Result) error {
	set := s.opts.Settings
	r.Method = fmt.Sprintf("One plan in flight. Each side is a whole market with its own server, in this process. %d pools list both of the swap's tokens. "+
		"Every other lists the token sold, and one of its own.", mattering)
	var sides [2]contender
	for i, count := range [2]int{mattering, mattering * set.Pools} {
		planner, err := s.startMarket(ctx, count)
		if err != nil {
			return err
		}
		sides[i] = contender{name: Count(count) + " pools", load: plans(planner)}
	}
	err := s.compare(ctx, r, set.Duration, sides[0], sides[1])
	if err == nil {
		r.wantLatency(2)
	}
	return err
}

// startMarket returns a client of a new market with so many pools.
func (s *stage) startMarket(ctx context.Context, count int) (*client.Client, error) {
	const line = "  p%d: {fee: 0.3%%, shares: {lp: 1000}, tokens: [{token: %s, weight: 50%%, reserve: %d}, {token: %s, weight: 50%%, reserve: 1000}]}\n"
	text := []byte("pools:\n")
	for i := range count {
		other := tokenB
		if i >= mattering {
			other = fmt.Sprint("OWN_", i)
		}
		text = fmt.Appendf(text, line, i, tokenA, 1000+i, other)
	}
	file, err := marketfile.Parse("bench", text)
	if err != nil {
		return nil, err
	}
	data, err := os.MkdirTemp(s.dir, "plan-")
	if err != nil {
		return nil, err
	}
	s.later(func() { _ = os.RemoveAll(data) }) // tried again with the whole folder
	started, err := market.Start(ctx, market.Options{File: file, DataDir: filepath.Join(data, "data"), Logger: s.opts.Logger})
	if err != nil {
		return nil, err
	}
	s.later(func() { stopService(started) })
	nc, err := dialer(started.URL())()
	if err != nil {
		return nil, err
	}
	s.later(nc.Close)
	return client.New(nc, "")
}

// plans asks for a swap that is large enough to be split.
func plans(planner *client.Client) *load {
	intent := messages.Intent{Op: messages.OpSwap, Sell: tokenA, Buy: tokenB, AmountIn: new(messages.MustAmount("100"))}
	return &load{inFlight: 1, request: func(ctx context.Context, _ uint64) error {
		plan, err := planner.Plan(ctx, intent)
		if err == nil && (len(plan.Quotes) < 2 || len(plan.Skipped) > 0) {
			err = fmt.Errorf("the answer %s is not a split among pools that all answered", codec.JSON(plan))
		}
		return err
	}}
}
