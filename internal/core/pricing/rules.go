package pricing

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// CheckNotClosed refuses if the pool is closed.
func (p *Pool) CheckNotClosed() *messages.Error {
	if p.Status == messages.StatusClosed {
		return messages.ErrClosed.Errorf("pool %s is closed; free balances can still be transferred, redeemed or carried out", p.Name)
	}
	return nil
}

func (p *Pool) checkStatus(t *Trade) *messages.Error {
	if p.Status == messages.StatusPaused && !t.isProportionalWithdrawal() {
		return messages.ErrPaused.Errorf("pool %s is paused; a withdrawal by shares over all tokens is still open", p.Name)
	}
	return p.CheckNotClosed()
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
