package poolnode

import (
	"time"

	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/values/sleep"
)

// clock decides when a term ticks its ledger and publishes its price.
type clock struct {
	// due is when the price is to be repeated.
	due, ticked time.Time
	shown       progress
}

// progress changes whenever the public state does.
type progress struct {
	seq   uint64
	holds int
}

func progressOf(l *ledger.Ledger) progress { return progress{l.Seq(), l.Holds()} }

const (
	// priceGap is the shortest time between prices.
	priceGap = 25 * time.Millisecond
	// lateRetry is how soon a heartbeat that was left out is tried again.
	lateRetry = 200 * time.Millisecond
)

// keepTime runs the clock. An idle pool wakes only for its heartbeat.
func (t *term) keepTime(c clock) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		busy := t.turn(&c)
		wait, changed := max(time.Until(c.due), priceGap), t.wakeClock
		if busy {
			wait, changed = priceGap, nil
		}
		timer.Reset(wait)
		select {
		case <-timer.C:
		case <-changed:
		case <-t.ctx.Done():
			return
		}
	}
}

// turn does what is due, and reports whether more is likely to be soon.
func (t *term) turn(c *clock) (busy bool) {
	t.step(func(now time.Time) {
		if t.stall.refusing() {
			return
		}
		if now.Sub(c.ticked) >= ledger.TickEvery {
			t.ledger.Tick(now)
			c.ticked = now
		}
		current := progressOf(t.ledger)
		changed := current != c.shown
		switch {
		case !changed && now.Before(c.due):
		case !changed && t.late:
			// The price may be out of date. A write would tell, but a machine that is too
			// busy to renew its leases could never keep up with one for each heartbeat.
			c.due = now.Add(sleep.Aligned(lateRetry))
		default:
			t.ledger.Heartbeat(now)
			c.due = now.Add(sleep.Aligned(heartbeat()))
		}
		c.shown, busy = current, changed || current.holds > 0 || t.ledger.Waiting() > 0
	})
	return busy
}
