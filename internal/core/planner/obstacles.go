package planner

import (
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/messages"
)

// StatusUnavailable stands in the last known state of a pool that does not
// answer. The state of one that was never heard has no tokens.
const StatusUnavailable messages.Status = "unavailable"

// statusThin stands for open in a pool under its least supply, which takes no swap.
const statusThin messages.Status = "thin"

// ruinous is the loss above which a route with obstacles needs a limit.
const ruinous = 0.5

func markThin(pool *messages.State) *messages.State {
	if pool.Status != messages.StatusOpen || pool.Shares.Cmp(pool.MinSupply) >= 0 {
		return pool
	}
	thin := *pool
	thin.Status = statusThin
	return &thin
}

func isUnknown(pool *messages.State) bool { return len(pool.Tokens) == 0 }

// obstacles are the pools that a plan could not use freely.
type obstacles struct {
	skipped, capped []messages.Obstacle
	// free is the best route if no pool were paused or away and none had a floor.
	// It is nil if that would change nothing.
	free *route
}

func (o *obstacles) skip(pool *messages.State) {
	o.skipped = append(o.skipped, messages.Obstacle{Pool: pool.Pool, Reason: string(pool.Status), Message: stoppage(pool)})
}

func floorObstacle(pool *messages.State, token messages.TokenState) messages.Obstacle {
	return messages.Obstacle{Pool: pool.Pool, Reason: "floor", Message: supply(pool, token)}
}

func stoppage(pool *messages.State) string {
	if pool.Status == StatusUnavailable {
		return fmt.Sprintf("pool %s does not answer", pool.Pool)
	}
	if pool.Status == statusThin {
		return fmt.Sprintf("pool %s has under %s shares", pool.Pool, pool.MinSupply)
	}
	return fmt.Sprintf("pool %s is %s", pool.Pool, pool.Status)
}

func supply(pool *messages.State, t messages.TokenState) string {
	if floor, ok := floorOf(pool, t.Token); ok {
		return fmt.Sprintf("pool %s has %s %s and a floor of %s", pool.Pool, t.Reserve, t.Token, floor)
	}
	return fmt.Sprintf("pool %s has %s %s", pool.Pool, t.Reserve, t.Token)
}

// addTo names the obstacles in a refusal, those that the free route uses first.
func (o *obstacles) addTo(refusal *messages.Error) *messages.Error {
	var used, unused []messages.Obstacle
	for _, obstacle := range slices.Concat(o.skipped, o.capped) {
		if o.free.legIn(obstacle.Pool) != nil {
			used = append(used, obstacle)
		} else {
			unused = append(unused, obstacle)
		}
	}
	var reasons []string
	for i, obstacle := range append(used, unused...) {
		if i == 0 {
			refusal.Pool = obstacle.Pool
		}
		reasons = append(reasons, obstacle.Message)
	}
	if len(reasons) > 0 {
		refusal.Message += "; " + someOf(reasons, "; ")
	}
	return refusal
}

// obstaclesTo finds the pools that lie between the swap's tokens and cannot
// trade, and those whose floor stops the route, or would stop the free one.
func (p *planner) obstaclesTo(r *route) *obstacles {
	o, between, hindered := new(obstacles), p.between(), false
	for _, pool := range p.allowed {
		paid := between.payable(pool)
		if pool.Status != messages.StatusOpen && (len(paid) > 0 || isUnknown(pool)) {
			o.skip(pool)
		}
		hindered = hindered || slices.ContainsFunc(paid, func(t messages.TokenState) bool {
			_, floored := floorOf(pool, t.Token)
			return floored || isInterrupted(pool)
		})
	}
	if !hindered {
		return o
	}
	o.free, _ = p.unhindered().bestRoute(new(big.Rat))
	lostAnyway := o.free != nil && o.free.impact().Float64() > ruinous
	for _, pool := range p.allowed {
		// A pool that has a leg was not skipped. Unless that leg stops at a floor,
		// it counts only where a floor can be the reason for a ruinous loss.
		excused := lostAnyway && r.legIn(pool.Pool) != nil
		for _, t := range pool.Tokens {
			spare, floored := spareOf(pool, t)
			if !floored || pool.Status != messages.StatusOpen {
				continue
			}
			diverted := !excused && o.free.takes(pool.Pool, t.Token).Cmp(spare) > 0
			if diverted || r.isFullAt(pool, t.Token) {
				o.capped = append(o.capped, floorObstacle(pool, t))
			}
		}
	}
	return o
}

// isInterrupted reports whether a pool has prices and does not trade at them.
func isInterrupted(pool *messages.State) bool {
	return (pool.Status == messages.StatusPaused || pool.Status == StatusUnavailable) && !pool.Shares.IsZero()
}

// unhindered returns a planner for the same swap, with no pause, silence or floor.
func (p *planner) unhindered() *planner {
	var pools []messages.State
	for _, pool := range p.allowed {
		free := *pool
		free.Locks = nil
		if isInterrupted(pool) {
			free.Status = messages.StatusOpen
		}
		pools = append(pools, free)
	}
	return newPlanner(p.now, pools, p.intent)
}

// checkLoss refuses a route that obstacles have made ruinous, unless the caller
// has said what it will accept. The loss is taken at the prices of the route's
// own pools, or against the free route, since the pools that are left may have
// any price at all.
func (p *planner) checkLoss(r *route, o *obstacles) *messages.Error {
	if p.intent.HasLimit() || len(o.skipped)+len(o.capped) == 0 {
		return nil
	}
	loss := r.impact().Float64()
	if o.free != nil {
		loss = max(loss, 1-math.Pow(r.result.Float64()/o.free.result.Float64(), r.flow.sense))
	}
	if loss <= ruinous {
		return nil
	}
	outcome, limit := fmt.Sprintf("pay %s %s", r.result, p.intent.Buy), "min_out"
	if p.intent.AmountOut != nil {
		outcome, limit = fmt.Sprintf("cost %s %s", r.result, p.intent.Sell), "max_in"
	}
	return o.addTo(messages.ErrLimitExceeded.Errorf("would %s and lose %s of its value, which needs %s or max_impact", outcome, percent(loss), limit))
}
