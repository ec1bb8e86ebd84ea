package pricing

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// CheckNotClosed refuses if the pool is closed.
func (p *Pool) CheckNotClosed() *messages.Error {
	if p.Status == messages.StatusClosed {
		return messages.ErrClosed.Errorf("pool %s is closed; free balances can still be transferred, redeemed or carried out, "+
			"and unless it was settled its governor can reopen it with resume", p.Name)
	}
	return nil
}

// checkStatus lets any owner leave in proportion. A closed pool has owners only if
// its settlement could not pay them.
func (p *Pool) checkStatus(now time.Time, t *Trade) *messages.Error {
	owned := !p.Point.Shares().IsZero()
	switch {
	case t.isProportionalWithdrawal() && (owned || p.Status == messages.StatusPaused):
		return nil
	case p.Status == messages.StatusPaused:
		return messages.ErrPaused.Errorf("pool %s is paused%s", p.Name, p.describeExit(now))
	}
	return p.CheckNotClosed()
}

// describeExit says how far the locks let an owner leave in proportion.
func (p *Pool) describeExit(now time.Time) string {
	if p.Point.AllZero() {
		return ""
	}
	const locked = ", and its owners cannot leave: "
	exit := &Trade{Op: &messages.Operation{Op: messages.OpWithdraw}, Flow: slices.Repeat([]int8{-1}, len(p.Tokens))}
	if refusal := p.checkWindows(now, exit); refusal != nil {
		return locked + refusal.Message
	}
	extent := ""
	for _, lock := range p.Locks {
		for i, token := range p.Tokens {
			if lock.Below == nil || !slices.Contains(lock.Tokens, token) {
				continue
			}
			if p.Point[i].Cmp(*lock.Below) <= 0 {
				return locked + token + " is not above its floor of " + lock.Below.String()
			}
			extent = ", as far as its floors allow"
		}
	}
	return "; a withdrawal by shares over all tokens is still open" + extent
}

// MinSupply is the fewest shares with which a pool trades. Shares are minted in
// whole units of 10^-18, so with only a few of those an owner could make one worth
// a fortune, and keep what the next deposit loses to rounding. At 10^12 units that
// loss is at most 10^-12 of what the pool holds.
var MinSupply = messages.MustAmount("0.000001")

// CheckSupply refuses a trade that starts or ends under the least supply, given the
// supply before it and the change. Only a deposit may start there, and an owner
// may always leave in proportion.
func (p *Pool) CheckSupply(t *Trade, supply, change messages.Amount) *messages.Error {
	if t.isProportionalWithdrawal() {
		return nil
	}
	if t.Op.Op != messages.OpDeposit {
		if refusal := p.checkNotThin(supply); refusal != nil {
			return refusal
		}
	}
	switch left := supply.Add(change); {
	case left.Cmp(p.MinSupply) >= 0:
		return nil
	case t.Op.Op == messages.OpDeposit:
		return messages.ErrTooSmall.Errorf("would give pool %s %s shares, and a deposit must lift it to at least %s", p.Name, left, p.MinSupply)
	default:
		return messages.ErrInsufficientReserve.Errorf("would leave pool %s %s shares, and only a withdrawal by shares over all tokens may leave under %s", p.Name, left, p.MinSupply)
	}
}

func (p *Pool) checkNotThin(supply messages.Amount) *messages.Error {
	if supply.Cmp(p.MinSupply) < 0 {
		return messages.ErrInsufficientReserve.Errorf("pool %s has %s shares; under %s it takes only a withdrawal by shares over all tokens, "+
			"or a deposit that lifts it to that", p.Name, supply, p.MinSupply)
	}
	return nil
}

func (p *Pool) checkWindows(now time.Time, t *Trade) *messages.Error {
	if t.Op.Op != messages.OpWithdraw && t.Op.Op != messages.OpRebalance {
		return nil
	}
	for _, lock := range p.Locks {
		for i, token := range p.Tokens {
			if t.Flow[i] >= 0 || !slices.Contains(lock.Tokens, token) {
				continue
			}
			end, open := lock.Window(now)
			if !open {
				break
			}
			until := "the governor lifts the lock"
			if !end.IsZero() {
				until = end.Format(time.RFC3339)
			}
			return messages.ErrLocked.Errorf("%s cannot be withdrawn until %s, by the lock on %s", token, until, lock)
		}
	}
	return nil
}

// CheckFloors refuses a change that takes a reserve under a floor. One that is
// already under may still rise.
func (p *Pool) CheckFloors(from, delta Vector) *messages.Error {
	for _, lock := range p.Locks {
		if lock.Below == nil {
			continue
		}
		for i, token := range p.Tokens {
			if delta[i].Sign() >= 0 || !slices.Contains(lock.Tokens, token) {
				continue
			}
			if left := from[i].Add(delta[i]); left.Cmp(*lock.Below) < 0 {
				return messages.ErrLocked.Errorf("would leave %s %s, under the floor of %s, which stands until the governor lifts it", left, token, lock.Below)
			}
		}
	}
	return nil
}
