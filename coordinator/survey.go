package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/internal/core/workflow"
	"github.com/crosspool/crosspool/internal/service"
	"github.com/crosspool/crosspool/internal/storage/journal"
	"github.com/crosspool/crosspool/internal/storage/roster"
	"github.com/crosspool/crosspool/internal/values/sleep"
	"github.com/crosspool/crosspool/messages"
)

// This file has what the directory must ask others for.

const (
	// A silent pool gets probePatience, in case the silence was our own deafness.
	probePatience = 200 * time.Millisecond
	statePatience = time.Second
)

// survey finds the pools that have a journal, and asks each if it is alive.
func (d *directory) survey(ctx context.Context) error {
	pools, err := journal.Pools(ctx, d.js)
	if err != nil {
		return fmt.Errorf("list pools: %w", err)
	}
	market, err := roster.Roster{JS: d.js}.Read(ctx)
	if err != nil {
		return err
	}
	for _, name := range pools {
		d.found(name, market.Nodes[name].Calendar)
	}
	d.states(ctx, pools, statePatience)
	return nil
}

// dropDeleted returns those of the nodes that may still have a journal, and drops the rest.
func (d *directory) dropDeleted(ctx context.Context, names []string) []string {
	if len(names) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, probePatience)
	defer cancel()
	journals, err := journal.Pools(ctx, d.js)
	return slices.DeleteFunc(names, func(name string) bool {
		deleted := err == nil && !slices.Contains(journals, name)
		if deleted {
			d.drop(name)
		}
		return deleted
	})
}

// states asks pools for their states, all at once, and keeps their order.
func (d *directory) states(ctx context.Context, pools []string, patience time.Duration) (states []messages.State, silent []string) {
	for i, reply := range service.AskAll(ctx, d.nc, pools, &peer.Request{State: true}, patience) {
		if reply == nil || reply.State == nil {
			silent = append(silent, pools[i])
			continue
		}
		d.learn(reply.State)
		reply.State.MinSupply = d.minSupply(ctx, reply.State)
		states = append(states, *reply.State)
	}
	return states, silent
}

// minSupply returns what a pool's reply may not say and its heartbeat does. Until the
// first one comes, the usual rule is assumed, unless that would stop the pool's trade.
func (d *directory) minSupply(ctx context.Context, state *messages.State) messages.Amount {
	if state.Calendar != nil {
		return messages.Amount{}
	}
	thin := !state.Shares.IsZero() && state.Shares.Cmp(pricing.MinSupply) < 0
	ctx, cancel := context.WithTimeout(ctx, statePatience)
	defer cancel()
	for {
		if heard := d.lastKnown(state.Pool); heard.OK {
			return heard.MinSupply
		}
		if !thin || sleep.For(ctx, 20*time.Millisecond) != nil {
			return pricing.MinSupply
		}
	}
}

// check returns the refusal of a request that names these pools, or nil if they
// all turn out to be alive.
func (d *directory) check(ctx context.Context, pools []string) *messages.Error {
	_, silent := d.states(ctx, d.notLive(pools), probePatience)
	if len(silent) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, statePatience)
	defer cancel()
	live, known, _ := d.list()
	for _, pool := range silent {
		if slices.Contains(known, pool) {
			continue
		}
		if _, err := journal.Find(ctx, d.js, pool); errors.Is(err, journal.ErrNotFound) {
			refusal := messages.ErrUnknownPool.Errorf("pool: there is no pool %s; the market has [%.200s]", pool, strings.Join(append(live, known...), " "))
			refusal.Pool = pool
			return refusal
		}
	}
	return workflow.Unavailable(silent[0])
}
