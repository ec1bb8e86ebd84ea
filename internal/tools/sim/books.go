package sim

import (
	"cmp"
	"maps"
	"math/big"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/ledger"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// books is a second account of a pool, kept from its journal by plain addition
// and with none of the ledger's logic. It checks each entry as it is stored.
type books struct {
	*pool
	listing pricing.Listing
	// rules has the fee and the locks as they now stand.
	rules messages.Genesis
	// curve is that of the rules, or nil until a quote needs it.
	curve *amm.Curve

	paused, closed, settled bool
	// givenLess is set while the pool is free of the least supply.
	givenLess bool
	seq       uint64

	// reserves and holdings count shares as one more token.
	reserves messages.Amounts
	holdings map[string]messages.Amounts
	// pages has each account's history, after a first line for its genesis.
	pages map[string][]historyLine
	// redemptions are oldest first.
	redemptions []*messages.Receipt

	// diary is nil in a pool.
	diary *diary

	holds map[uuid.UUID]*promise
	// operations and finishes have the ending of every id, forgotten or not.
	operations, finishes map[peer.Key]*ledger.Entry
	// released and abortedFor have the attempts that were ended in those ways.
	released, abortedFor map[uuid.UUID]bool
}

// shares is the name under which amounts list shares. Tokens are in upper case.
const shares = "shares"

// newBooks starts from the market's description, and not from the journal's.
func newBooks(p *pool) *books {
	b := &books{
		pool: p, listing: pricing.Listing{Name: p.name}, rules: *p.genesis,
		reserves: messages.Amounts{}, holdings: map[string]messages.Amounts{}, pages: map[string][]historyLine{},
		holds: map[uuid.UUID]*promise{}, released: map[uuid.UUID]bool{}, abortedFor: map[uuid.UUID]bool{},
		operations: map[peer.Key]*ledger.Entry{}, finishes: map[peer.Key]*ledger.Entry{},
	}
	for _, token := range p.genesis.Tokens {
		b.listing.Tokens = append(b.listing.Tokens, token.Token)
		b.reserves.Add(token.Token, token.Reserve)
		p.exists.Add(token.Token, token.Reserve)
	}
	for _, name := range accounts {
		b.holdings[name] = withShares(p.genesis.Balances[name], p.genesis.Shares[name])
		b.pages[name] = []historyLine{{after: maps.Clone(b.holdings[name])}}
		b.reserves.Add(shares, p.genesis.Shares[name])
		add(p.exists, p.genesis.Balances[name])
	}
	b.givenLess = !b.reserves[shares].IsZero() && b.reserves[shares].Cmp(leastSupply) < 0
	if p.genesis.Calendar != nil {
		b.diary = newDiary(b)
	}
	return b
}

// enter takes a record that has just been stored.
func (b *books) enter(body []byte) {
	var entries []*ledger.Entry
	for e, err := range ledger.Entries(body) {
		b.must(err, wellFormed, b.name)
		show(b.world, b.name, "stores", e)
		if b.diary != nil {
			b.diary.observe(e)
		}
		switch entries = append(entries, e); e.Kind {
		case ledger.KindOperation:
			b.enterOperation(e, entries)
		case ledger.KindHold:
			b.enterHold(e)
		case ledger.KindRelease:
			b.released[e.Release.UUID] = true
			b.drop(b.holds[e.Release.UUID])
		case ledger.KindFinish:
			b.enterFinish(e)
		case ledger.KindPayout:
			r := e.Receipt(&b.listing)
			b.diary.enterPayout(r)
			b.post(r)
		}
	}
}

// enterOperation takes the last of the entries read so far from the record.
func (b *books) enterOperation(e *ledger.Entry, record []*ledger.Entry) {
	op := e.Op
	if key := (peer.Key{Account: e.Account, ID: op.ID}); op.ID != "" {
		b.require(b.operations[key] == nil, oneEnding, "pool %s records %s's operation %s a second time", b.name, e.Account, op.ID)
		b.operations[key] = e
	}
	b.tallyOperation(e)
	if e.Refusal != nil {
		if e.Refusal.Code == messages.ErrSoldOut {
			b.diary.checkSoldOut(op)
		}
		return
	}
	r := e.Receipt(&b.listing)
	if b.diary != nil && !movesMoneyOnly(op) {
		b.diary.execute(op, r)
		b.post(r)
		return
	}
	b.checkPermitted(e.Account, op, r.Time)
	var asked messages.Amount
	if op.Shares != nil {
		asked = *op.Shares
	}
	switch moved := withShares(op.Amounts, asked); op.Op {
	case messages.OpTransfer:
		subtract(b.holdings[e.Account], moved)
		add(b.holdings[op.To], moved)
	case messages.OpIssue:
		add(b.exists, moved)
		add(b.holdings[cmp.Or(op.To, e.Account)], moved)
	case messages.OpRedeem:
		subtract(b.exists, moved)
		subtract(b.holdings[e.Account], moved)
		b.redemptions = append(b.redemptions, r)
	case messages.OpAdjust:
		b.adjust(op, r)
	case messages.OpSetLocks:
		b.rules.Locks = op.Locks
	case messages.OpSetFee:
		b.rules.Fee, b.curve = *op.Fee, nil
	case messages.OpPause:
		b.paused = true
	case messages.OpResume:
		b.count(b.closed, reopened)
		b.paused, b.closed, b.givenLess = false, false, b.givenLess && !b.closed
	case messages.OpSettle:
		b.post(r)
		b.settle(r, record)
		return
	default:
		b.trade(op, b.termsOf(op), r)
	}
	b.post(r)
}

// adjust books a write-down or a write-up, which no floor stops.
func (b *books) adjust(op *messages.Operation, r *messages.Receipt) {
	moved := withShares(op.Amounts, messages.Amount{})
	for token, percent := range op.Percent {
		size := b.reserves[token].MulDown(new(big.Rat).SetFrac(percent.Abs().Units(), messages.MustAmount("100").Units()))
		if percent.Sign() < 0 {
			size = size.Neg()
		}
		moved.Add(token, size)
	}
	b.require(equal(moved, r.Amounts), withinLimits, "seq %d of pool %s adjusts by %v, not %v", r.Seq, b.name, r.Amounts, moved)
	b.require(!b.isThin(b.reserves[shares]), rulesKept, "pool %s is adjusted with %s shares", b.name, b.reserves[shares])
	b.count(b.brokenFloor(moved) != nil, writtenPastFloor)
	b.count(op.Percent != nil, adjustedByPercent)
	add(b.exists, moved)
	add(b.reserves, moved)
}

// trade checks an executed trade against what was asked, and books it.
func (b *books) trade(op *messages.Operation, asked terms, r *messages.Receipt) {
	moved := withShares(r.Amounts, r.Shares)
	b.checkTerms(asked, moved, r)
	floor := b.brokenFloor(moved)
	b.require(floor == nil, rulesKept, "seq %d of pool %s moves %v, against the lock on %v", r.Seq, b.name, moved, floor)
	b.checkSupply(op, r)
	before := maps.Clone(b.reserves)
	add(b.reserves, moved)
	subtract(b.holdings[r.Account], r.Amounts)
	b.holdings[r.Account].Add(shares, r.Shares)
	b.checkRange(r)
	if b.reserves[shares].IsZero() {
		b.require(len(b.reserves) == 0, conserved, "pool %s has %v left and no owner", b.name, b.reserves)
		b.closed = true
	} else if !before[shares].IsZero() {
		b.require(!b.shareValueFell(before, b.reserves), shareValue, "seq %d takes pool %s from %v to %v", r.Seq, b.name, before, b.reserves)
	}
	b.tallyTrade(r, before)
}

// shareValueFell compares V/P exactly. With weights n/d, it is lower after than
// before when ∏ after^n · P_before^d < ∏ before^n · P_after^d.
func (b *books) shareValueFell(before, after messages.Amounts) bool {
	d := big.NewInt(1)
	for _, token := range b.rules.Tokens {
		d.Mul(d, new(big.Rat).Mul(token.Weight.Rat(), new(big.Rat).SetInt(d)).Denom())
	}
	side := func(reserves messages.Amounts, supply messages.Amount) *big.Int {
		product := new(big.Int).Exp(supply.Units(), d, nil)
		for _, token := range b.rules.Tokens {
			n := new(big.Rat).Mul(token.Weight.Rat(), new(big.Rat).SetInt(d)).Num()
			product.Mul(product, new(big.Int).Exp(reserves[token.Token].Units(), n, nil))
		}
		return product
	}
	return side(after, before[shares]).Cmp(side(before, after[shares])) < 0
}

// settle books the refunds. A record has only their totals, so it reads them off
// a replay, and requires each to be within a unit of the exact part.
func (b *books) settle(r *messages.Receipt, record []*ledger.Entry) {
	var body []byte
	for _, e := range record {
		body = append(body, codec.Encode(e)...)
	}
	l := b.replay(ledger.New(b.config()), 0, b.head()-1)
	b.must(l.Replay(b.head(), body), sameState, b.name)
	whole := maps.Clone(b.reserves)
	for _, name := range accounts {
		owned, refund := b.holdings[name][shares], messages.Amounts{}
		if owned.IsZero() {
			continue
		}
		if b.isPassedOver(name, l.Account(name), whole) {
			continue
		}
		part, after := new(big.Rat).SetFrac(owned.Units(), whole[shares].Units()), l.Account(name).Balances
		for _, token := range b.listing.Tokens {
			paid := after[token].Sub(b.holdings[name][token])
			b.require(paid.Cmp(whole[token].MulDown(part)) >= 0 && paid.Cmp(whole[token].MulUp(part)) <= 0,
				fairRefunds, "%s gets %s %s for %s shares of %v", name, paid, token, owned, whole)
			refund.Add(token, paid.Neg())
		}
		add(b.reserves, withShares(refund, owned.Neg()))
		subtract(b.holdings[name], withShares(refund, owned))
		b.file(name, &messages.Receipt{
			OK: true, Pool: b.name, Account: name, Op: messages.OpRefund, Seq: r.Seq, Time: r.Time,
			Amounts: refund, Shares: owned.Neg(), Fees: messages.Amounts{},
		})
	}
	if b.reserves[shares].IsZero() {
		b.require(len(b.reserves) == 0, fairRefunds, "pool %s is left with %v", b.name, b.reserves)
	} else {
		b.require(!b.shareValueFell(whole, b.reserves), fairRefunds, "settling takes pool %s from %v to %v", b.name, whole, b.reserves)
		b.rules.Locks = nil
	}
	b.closed, b.settled = true, true
}

// isPassedOver reports whether a settlement left an owner its shares, which it may
// do only if the refund would not fit.
func (b *books) isPassedOver(name string, after *messages.Account, whole messages.Amounts) bool {
	if after.Shares.IsZero() {
		return false
	}
	part := new(big.Rat).SetFrac(after.Shares.Units(), whole[shares].Units())
	full := slices.ContainsFunc(b.listing.Tokens, func(token string) bool {
		return !b.holdings[name][token].Add(whole[token].MulUp(part)).InRange()
	})
	b.require(full, fairRefunds, "%s is left with %s shares of pool %s, and has room for its refund", name, after.Shares, b.name)
	b.count(true, passedOver)
	return true
}

// post ends the booking of a receipt.
func (b *books) post(r *messages.Receipt) {
	b.seq++
	b.require(r.Seq == b.seq, trueHistory, "pool %s has seq %d where %d is due", b.name, r.Seq, b.seq)
	b.checkRange(r)
	parties := []string{r.Account, r.To, r.For, r.Owner}
	for i, name := range parties {
		if name != "" && !slices.Contains(parties[:i], name) {
			b.file(name, r)
		}
	}
}

func (b *books) checkRange(r *messages.Receipt) {
	for _, owner := range []messages.Amounts{b.reserves, b.holdings[r.Account], b.holdings[r.To], b.holdings[r.For]} {
		for _, a := range owner {
			if a.Sign() < 0 || !a.InRange() {
				b.fail(inRange, "seq %d of pool %s leaves %v", r.Seq, b.name, owner)
			}
		}
	}
}

// totals is what a ledger said of itself at some seq.
type totals struct {
	seq          uint64
	point, owned pricing.Vector
}

func totalsOf(l *ledger.Ledger) *totals {
	return &totals{l.Seq(), slices.Clone(l.Point()), l.Owned()}
}

// compare requires the books to agree with the ledger, if they are at its seq.
func (b *books) compare(shown *totals) {
	if shown == nil || shown.seq != b.seq {
		return
	}
	reserves, owned := b.named(shown.point), b.named(shown.owned)
	b.require(equal(reserves, b.reserves), conserved, "pool %s has %v, and its receipts add up to %v", b.name, reserves, b.reserves)
	b.require(owned[shares].Cmp(reserves[shares]) == 0, conserved, "pool %s has %s shares, and its owners %s", b.name, reserves[shares], owned[shares])
	for _, holdings := range b.holdings {
		subtract(owned, holdings)
	}
	b.require(len(owned) == 0, conserved, "the accounts of pool %s have %v more than their receipts add up to", b.name, owned)
}

func (b *books) named(v pricing.Vector) messages.Amounts {
	return withShares(b.listing.Amounts(v), v.Shares())
}

// checkConserved adds up each token over the whole market.
func (w *world) checkConserved() {
	found := maps.Clone(w.transit)
	for _, p := range w.ledgers {
		add(found, p.books.reserves)
		for _, holdings := range p.books.holdings {
			add(found, holdings)
		}
	}
	delete(found, shares)
	w.require(equal(found, w.exists), conserved, "the market has %v, with %v in transit, and should have %v", found, w.transit, w.exists)
}

// mayForget reports whether the pool has ended more ids than it remembers.
func (b *books) mayForget() bool {
	return b.idWindow > 0 && len(b.operations)+len(b.finishes) > b.idWindow
}

func timeOf(e *ledger.Entry) time.Time { return time.UnixMicro(e.Time).UTC() }
