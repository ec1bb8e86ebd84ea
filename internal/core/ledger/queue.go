package ledger

import (
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/values/fair"
	"github.com/crosspool/crosspool/messages"
)

// queue holds the requests that do not fit beside the open holds. Accounts take
// turns in it, and each one's requests keep their order.
//
// No new hold overtakes an account's first waiter, so the holds in its way end and
// none replace them: nobody starves. An operation may overtake those of other
// accounts, as it leaves nothing behind to wait for.
type queue struct {
	waiters []waiter
	// all counts each account's waiters, and operations those that are not holds.
	all, operations fair.Tally
}

const (
	maxWaiters = 4096
	// maxWaitersPerAccount keeps one account's operations from filling the queue.
	maxWaitersPerAccount = 1024
)

// waiter is an operation or a hold, with where its answer goes.
type waiter struct {
	to      string
	account string
	key     idKey
	op      *messages.Operation
	digest  codec.Digest
	hold    *peer.Hold
	// mayLeave is set while an operation may yet leave the ledger for its search.
	mayLeave bool
	search   *Search
}

func (q *queue) push(w waiter) (fits bool) {
	if len(q.waiters) >= maxWaiters {
		return false
	}
	if w.op != nil {
		if q.operations.Of(w.account) >= maxWaitersPerAccount {
			return false
		}
		q.operations.Add(w.account, 1)
	}
	q.all.Add(w.account, 1)
	q.waiters = append(q.waiters, w)
	return true
}

// join is push for a new waiter. An account's second goes before another's third.
func (q *queue) join(w waiter) (fits bool) {
	if !q.push(w) {
		return false
	}
	var passed fair.Tally
	for place := len(q.waiters) - 1; place > 0; place-- {
		ahead := q.waiters[place-1]
		if isDue := q.all.Of(ahead.account)-passed.Of(ahead.account) <= q.all.Of(w.account); isDue {
			break
		}
		passed.Add(ahead.account, 1)
		q.waiters[place-1], q.waiters[place] = w, ahead
	}
	return true
}

func (q *queue) has(key idKey) bool {
	return slices.ContainsFunc(q.waiters, func(w waiter) bool { return w.key == key })
}

func (l *Ledger) overloaded() *messages.Error {
	return messages.ErrOverloaded.Errorf("%s has %d requests waiting for holds to end; send it again shortly", l.listing.Title(), l.Waiting())
}

// maxDrainSlots is how many of a calendar's slots one drain may weigh for bookings
// that wait. Those behind them wait for the next, so many cannot stall the node.
const maxDrainSlots = 10_000

// drain answers the waiters that no longer need to wait.
func (l *Ledger) drain(now time.Time) {
	waiters := l.queue.waiters
	if len(waiters) == 0 {
		return
	}
	l.queue = queue{waiters: waiters[:0]}
	began := l.work().Judged
	for _, w := range waiters {
		var answered bool
		rationed := l.work().Judged-began >= maxDrainSlots
		if w.hold != nil {
			answered = l.tryHold(now, &w, rationed || l.Waiting() > 0)
		} else {
			answered = l.tryOperation(now, &w, rationed || l.queue.operations.Of(w.account) > 0)
		}
		if !answered {
			l.queue.push(w)
		}
	}
	clear(waiters[l.Waiting():])
}

// Dismiss refuses every waiting request, for a node that is about to stop.
func (l *Ledger) Dismiss() {
	refusal := messages.ErrUnavailable.Errorf("the node of %s is stopping; send it again", l.listing.Title())
	for _, w := range l.queue.waiters {
		// A hold is left to be sent again, and to reach the next node.
		if w.op != nil {
			l.Refuse(w.to, w.op.ID, refusal)
		}
	}
	l.queue = queue{}
}
