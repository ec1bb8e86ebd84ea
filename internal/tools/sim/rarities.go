package sim

import (
	"time"

	"github.com/crosspool/crosspool/messages"
)

// These episodes take several steps in order, which chance would seldom do.

// stepGap lets one step of an episode end before the next, unless a fault is in the way.
const stepGap = 300 * time.Millisecond

// emptying has every owner leave a pool, and its governor open it again.
func (w *world) emptying() {
	p := pick(w, w.pools...)
	for _, owner := range accounts {
		if owned := p.books.holdings[owner][shares]; !owned.IsZero() {
			w.operate(p, owner, &messages.Operation{Op: messages.OpWithdraw, Shares: &owned})
		}
	}
	w.after(stepGap, func() { w.operate(p, governor, &messages.Operation{Op: messages.OpResume}) })
}

// crowdedSettlement settles a pool one of whose owners has no room for its refund.
func (w *world) crowdedSettlement() {
	p := pick(w, w.pools...)
	for _, owner := range traders {
		if owned := p.books.holdings[owner][shares]; !owned.IsZero() {
			w.operate(p, owner, &messages.Operation{Op: messages.OpTransfer, To: issuer, Shares: &owned})
		}
	}
	room := clamp(largest.Sub(p.books.holdings[issuer]["EUR"]))
	w.operate(p, issuer, &messages.Operation{Op: messages.OpIssue, Amounts: messages.Amounts{"EUR": room}})
	w.after(stepGap, func() { w.operate(p, governor, &messages.Operation{Op: messages.OpSettle}) })
}

// writeDown sets a floor at a reserve, and then takes that reserve down.
func (w *world) writeDown() {
	p := pick(w, w.pools...)
	reserve := clamp(p.books.reserves["EUR"])
	w.operate(p, governor, &messages.Operation{Op: messages.OpSetLocks, Locks: []messages.Lock{{Tokens: []string{"EUR"}, Below: &reserve}}})
	w.after(stepGap, func() {
		w.operate(p, issuer, &messages.Operation{Op: messages.OpAdjust, Amounts: messages.Amounts{"EUR": w.about(reserve, 500_000).Neg()}})
	})
}
