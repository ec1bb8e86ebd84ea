package sim

import (
	"math/big"
	"slices"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// planEpisodes spreads bursts of requests over the storm. A hold lasts only
// milliseconds unless something goes wrong, so requests must bunch to meet.
func (w *world) planEpisodes() {
	episodes := []func(){
		w.trading, w.trading, w.pileUp, w.opposingRoutes, w.cycles, w.doubleSpend, w.ruling, w.ruling,
		w.sharedID, w.sharedID, w.moving, w.lateFunds, w.browse, w.thinning,
	}
	bursts := 9
	if len(w.calendars) > 0 {
		bursts = 2
		w.planCalendars(5)
	}
	for range bursts {
		w.after(w.between(0, stormTime-time.Second), pick(w, episodes...))
	}
	if w.chance(0.2) {
		w.after(w.between(0, stormTime-time.Second), w.wrongDate)
	}
	if w.chance(0.15) {
		w.after(w.between(0, stormTime-time.Second), pick(w, w.emptying, w.crowdedSettlement, w.writeDown))
	}
	if w.climate.outages > 0 && w.chance(0.4) {
		w.after(w.between(0, stormTime-time.Second), w.usurp)
	}
	if w.seed%floodEvery == 0 {
		w.after(w.between(0, stormTime/2), w.flood)
	}
}

// planEpilogue is for a market at rest. Old ids must get their old answers now
// that their decisions are swept, and new work must get through.
func (w *world) planEpilogue() {
	for _, c := range some(w, 8, w.calls) {
		if c.id != "" && c.shape != misdated {
			w.soon(c.start)
		}
	}
	w.replan()
	w.opposingRoutes()
	w.after(time.Second, w.browse)
	for _, p := range w.ledgers {
		p.searchDisorder()
		if p.books.closed {
			p.readHistory(pick(w, "ann", governor), messages.HistoryRequest{Limit: pick(w, 1, 2, 5)})
		}
	}
}

// thinning has an owner leave in proportion amid other trades and holds, which may
// take its pool under the least supply or close it. Later the pool is started again.
func (w *world) thinning() {
	p, owner := pick(w, w.pools...), pick(w, traders...)
	owned := p.books.holdings[owner][shares]
	if !owned.IsZero() {
		w.operate(p, owner, &messages.Operation{Op: messages.OpWithdraw, Shares: new(pick(w, owned, w.about(owned, 1e6)))})
	}
	w.crowd(p, 2)
	w.opposingRoutes()
	w.after(300*time.Millisecond, func() {
		w.operate(p, governor, &messages.Operation{Op: messages.OpResume})
		w.operate(p, owner, &messages.Operation{Op: messages.OpDeposit, Amounts: w.parts(p.books.holdings[owner], p.books.listing.Tokens, 1e6)})
	})
}

// replan repeats a committed intent with a new plan, which shares a pool with the
// first and may use others that never heard of it.
func (w *world) replan() {
	for _, a := range w.workflows.commits {
		first := a.call
		if first.workflow.Intent == "" {
			continue
		}
		flow := w.newAssorted(first.account)
		if flow.ID, flow.Intent = first.id, first.workflow.Intent; sharePool(flow, first.workflow) {
			w.count(slices.ContainsFunc(flow.Pools(), func(pool string) bool { return a.receipts[pool] == nil }), replanned)
			w.soon(w.newWorkflow(first.account, flow).start)
		}
	}
}

func (w *world) soon(run func()) { w.after(w.between(0, 12*time.Millisecond), run) }

// onceHeld runs when the pool has a hold, or after so many milliseconds.
func (w *world) onceHeld(p *pool, milliseconds int, run func()) {
	if len(p.books.holds) > 0 || milliseconds == 0 {
		run()
	} else {
		w.after(time.Millisecond, func() { w.onceHeld(p, milliseconds-1, run) })
	}
}

// launch starts a call within the burst, and may send it again much later.
func (w *world) launch(c *call) *call {
	w.soon(c.start)
	if c.id != "" && w.chance(0.25) {
		w.after(w.between(0, stormTime), c.start)
	}
	return c
}

func (w *world) operate(p *pool, account string, op *messages.Operation) *call {
	if w.chance(0.9) {
		op.ID = w.newID()
	}
	if w.chance(0.08) {
		op.Deadline = dawn.Add(w.now + w.between(0, pick(w, 20*time.Millisecond, 2*time.Second)))
	}
	return w.launch(w.newOperation(p, account, op))
}

// crowd sends ordinary operations to one pool.
func (w *world) crowd(p *pool, count int) {
	account := pick(w, traders...)
	for range count {
		if w.chance(0.4) {
			account = pick(w, traders...)
		}
		if w.chance(0.25) {
			w.operate(p, account, p.books.newPayment(account))
		} else {
			w.operate(p, account, p.books.newTrade(account))
		}
	}
	if w.chance(0.3) {
		w.soon(func() { p.readAccount(account) })
	}
}

func (w *world) trading() {
	for range 3 {
		account := pick(w, traders...)
		w.launch(w.newWorkflow(account, w.newAssorted(account)))
	}
	w.crowd(pick(w, w.pools...), 4)
}

// pileUp holds legs of every form on one pool, with bands wide enough to overlap.
func (w *world) pileUp() {
	p := pick(w, w.pools...)
	for range 5 {
		account, flow := pick(w, traders...), w.blankWorkflow()
		leg := p.books.newOpenTrade(account)
		p.books.limit(leg, big.NewRat(pick[int64](w, 5, 50, 500), 1000))
		flow.Legs = []messages.Leg{{Pool: p.name, Operation: *leg}}
		w.launch(w.newWorkflow(account, flow))
	}
	w.onceHeld(p, 20, func() { w.crowd(p, 3) })
}

func (w *world) opposingRoutes() {
	pools := some(w, pick(w, 2, 3), w.pools)
	for range pick(w, 2, 3) {
		w.launch(w.newWorkflow(pick(w, traders...), w.newRoute(pools, pick(w, commonTokens...), false))).shape = opposed
		slices.Reverse(pools)
	}
	w.crowd(pools[0], 2)
}

func (w *world) cycles() {
	pools := some(w, pick(w, 2, 3, 3), w.pools)
	for i := range pools {
		route := w.newRoute(slices.Concat(pools[i:], pools[:i]), pick(w, commonTokens...), true)
		w.launch(w.newWorkflow(pick(w, pauper, pick(w, traders...)), route)).shape = cyclic
	}
}

// doubleSpend has two workflows and an operation each spend most of one balance.
func (w *world) doubleSpend() {
	account, ends, token := pick(w, traders...), some(w, 2, w.pools), pick(w, commonTokens...)
	most := messages.Amounts{token: partOf(ends[0].books.holdings[account][token], 600_000)}
	for range 2 {
		flow := w.blankWorkflow()
		flow.Carry = []messages.Carry{{From: ends[0].name, To: ends[1].name, Amounts: most}}
		w.launch(w.newWorkflow(account, flow))
	}
	w.operate(ends[0], account, &messages.Operation{Op: messages.OpTransfer, To: governor, Amounts: most})
}

// ruling has the issuer or the governor act on a pool while workflows use it.
func (w *world) ruling() {
	pools := some(w, 2, w.pools)
	w.launch(w.newWorkflow(pick(w, traders...), w.newRoute(pools, pick(w, commonTokens...), false)))
	w.onceHeld(pools[0], 20, func() {
		account, op := pools[0].books.newRuling()
		w.operate(pools[0], account, op).transmit()
		if op.Op == messages.OpPause && w.chance(0.8) {
			w.after(w.between(0, 2*time.Second), func() { w.operate(pools[0], governor, &messages.Operation{Op: messages.OpResume}) })
		}
	})
	w.crowd(pools[0], 2)
}

// sharedID sends one id again, at once or after its decision may be swept, with
// the same content, with other content, or planned afresh under one intent.
func (w *world) sharedID() {
	account, p := pick(w, traders...), pick(w, w.pools...)
	flow := w.newAssorted(account)
	if w.chance(0.3) {
		flow.Intent = "the same in spirit"
	}
	first := w.launch(w.newWorkflow(account, flow))
	w.soon(first.start)
	for range pick(w, 0, 1, 1, 2) {
		w.after(pick(w, 0, w.outage()), func() {
			rival := w.newAssorted(account)
			if rival.ID = flow.ID; flow.Intent != "" {
				rival = new(*flow)
				rival.Deadline = time.Time{}
			}
			w.launch(w.newWorkflow(account, rival))
		})
	}
	w.after(w.outage(), first.start)

	// The ids of operations are apart from those of workflows.
	id := w.newID()
	if w.idWindow > 0 || w.chance(0.5) {
		id = flow.ID
	}
	for range 2 {
		op := p.books.newPayment(account)
		op.ID = id
		w.launch(w.newOperation(p, account, op))
	}
}

// usurp holds a workflow on two pools, and puts its coordinator to sleep and one
// pool out of action. Other content then has the id aborted on the remaining pool,
// by a decision that does not name the absent one.
func (w *world) usurp() {
	account, ends := pick(w, traders...), some(w, 2, w.pools)
	amounts := w.parts(ends[0].books.holdings[account], commonTokens, 1000)
	first := w.newWorkflow(account, &messages.Workflow{ID: w.newID(), Carry: []messages.Carry{{From: ends[0].name, To: ends[1].name, Amounts: amounts}}})
	leg := messages.Leg{Pool: ends[0].name, Operation: messages.Operation{Op: messages.OpWithdraw, Shares: &largest}}
	rival := w.newWorkflow(account, &messages.Workflow{ID: first.id, Legs: []messages.Leg{leg}})
	first.start()
	outage := 4*w.retention + 3*time.Second
	w.onceHeld(ends[1], 20, func() {
		for _, c := range w.coordinators {
			if slices.ContainsFunc(c.callers, func(running caller) bool { return running.call == first }) && !c.frozen() {
				c.freeze(outage)
			}
		}
		w.after(10*time.Millisecond, func() {
			if n := ends[1].active(); n != nil {
				n.crash(outage + time.Second)
			}
			rival.start()
			rival.transmit()
		})
	})
}

// moving moves an owner's shares to another pool while it also withdraws them.
// Late in the storm it may gather the whole supply and move that.
func (w *world) moving() {
	ends := some(w, 2, w.pools)
	from, to := ends[0], ends[1]
	if from.books.reserves[shares].IsZero() {
		from, to = to, from
	}
	account := slices.MaxFunc(traders, func(a, b string) int {
		return from.books.holdings[a][shares].Cmp(from.books.holdings[b][shares])
	})
	count := partOf(from.books.holdings[account][shares], pick[int64](w, 50_000, 600_000))
	if w.now > stormTime/2 && w.chance(0.6) {
		count = clamp(from.books.holdings[account][shares])
		for _, other := range accounts {
			if owned := from.books.holdings[other][shares]; other != account && !owned.IsZero() {
				w.newOperation(from, other, &messages.Operation{ID: w.newID(), Op: messages.OpTransfer, To: account, Shares: &owned}).start()
				count = count.Add(owned)
			}
		}
	}
	w.launch(w.newWorkflow(account, w.newMove(account, from, to, count)))
	w.onceHeld(from, pick(w, 0, 20), func() { w.operate(from, account, &messages.Operation{Op: messages.OpWithdraw, Shares: &count}) })
	w.crowd(pick(w, ends...), 2)
}

// lateFunds has an operation refused for want of funds, brings the funds, and
// sends it again.
func (w *world) lateFunds() {
	p, token := pick(w, w.pools...), pick(w, commonTokens...)
	amounts := messages.Amounts{token: clamp(p.books.holdings[issuer][token].Add(unit))}
	refused := w.launch(w.newOperation(p, issuer, &messages.Operation{ID: w.newID(), Op: messages.OpRedeem, Amounts: amounts}))
	w.after(100*time.Millisecond, func() { w.operate(p, issuer, &messages.Operation{Op: messages.OpIssue, Amounts: amounts}) })
	w.after(w.between(200*time.Millisecond, 3*time.Second), refused.start)
}

// wrongDate sends a workflow, once, from a machine that is a year ahead. If a pool
// took its id and later forgot it, all of the account's ids would be too old.
func (w *world) wrongDate() {
	account := pick(w, traders...)
	flow := w.newAssorted(account)
	flow.ID, flow.Deadline = w.newUUIDv7(dawn.AddDate(1, 0, 0)), pick(w, time.Time{}, dawn)
	c := w.newWorkflow(account, flow)
	c.shape = misdated
	c.transmit()
}

const (
	// A flood costs as much as a few whole seeds, so few seeds have one.
	floodEvery = 50
	// floodSize is a little more than one account may have waiting.
	floodSize = 1040
)

// flood waits for a hold, and then fills the queue behind it in one instant.
func (w *world) flood() {
	i := slices.IndexFunc(w.pools, func(p *pool) bool { return p.active() != nil && p.serving.ledger.Holds() > 0 })
	if i < 0 {
		if w.now < stormTime {
			w.after(2*time.Millisecond, w.flood)
		}
		return
	}
	p := w.pools[i]
	head := w.newOperation(p, governor, &messages.Operation{ID: w.newID(), Op: messages.OpResume})
	filler := w.newOperation(p, governor, &messages.Operation{Op: messages.OpRedeem, Amounts: messages.Amounts{"EUR": largest}})
	for n, sent := p.serving, 0; sent <= floodSize && n == p.active(); sent++ {
		c := filler
		if sent%floodSize == 0 {
			c = head
		}
		n.operate(governor, c.body, func(answer []byte) bool { c.answered(answer); return true })
	}
	head.start()
}
