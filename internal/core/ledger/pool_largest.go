package ledger

import (
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

func (p *poolRules) advise(e *Entry) { p.addLargest(e.Refusal, e, e.Op, nil) }

// addLargest adds the largest trade that would pass to the refusal of an entry's
// trade or leg.
func (p *poolRules) addLargest(refusal *messages.Error, e *Entry, trade *messages.Operation, carry pricing.Vector) {
	penniless := p.ledger.free(e.Account).AllZero() && carry.AllZero()
	if penniless || p.ledger.config.Volatile {
		return
	}
	allow := func(change pricing.Vector) bool { return p.ledger.checkFunds(e.Account, change, change) == nil }
	p.pool.AddLargest(refusal, timeOf(e.Time), trade, &pricing.Means{Allow: allow, Carry: carry})
}
