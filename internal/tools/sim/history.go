package sim

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/statement"
	"github.com/crosspool/crosspool/messages"
)

// historyLine is a receipt that an account's history must show.
type historyLine struct {
	receipt *messages.Receipt
	text    []byte
	// after is all that the account then has.
	after messages.Amounts
}

// file adds a booked receipt to an account's history. The change that it shows
// must be the one that was booked.
func (b *books) file(name string, r *messages.Receipt) {
	lines := b.pages[name]
	change, after := r.Change(name), maps.Clone(lines[len(lines)-1].after)
	add(after, withShares(change.Amounts, change.Shares))
	b.require(equal(after, b.holdings[name]), trueHistory, "seq %d of pool %s leaves %s with %v, and its receipt says %v", r.Seq, b.name, name, b.holdings[name], after)
	b.pages[name] = append(lines, historyLine{r, codec.JSON(r), after})
}

// upTo returns an account's receipts and its holdings at a seq that was shown.
func (b *books) upTo(name string, seq uint64) ([]historyLine, messages.Amounts) {
	b.require(seq <= b.seq, trueAnswers, "pool %s shows seq %d, and has stored %d", b.name, seq, b.seq)
	lines := b.pages[name]
	for len(lines) > 1 && lines[len(lines)-1].receipt.Seq > seq {
		lines = lines[:len(lines)-1]
	}
	return lines[1:], lines[len(lines)-1].after
}

func (b *books) checkAccount(a *messages.Account) {
	_, want := b.upTo(a.Account, a.Seq)
	got, held := withShares(a.Balances, a.Shares), withShares(a.Held, a.HeldShares)
	for _, amount := range slices.AppendSeq(slices.Collect(maps.Values(got)), maps.Values(held)) {
		b.require(amount.Sign() >= 0, inRange, "%s has %v free and %v held in pool %s", a.Account, got, held, b.name)
	}
	add(got, held)
	b.require(equal(got, want), conserved, "%s has %v in pool %s, and its receipts add up to %v", a.Account, got, b.name, want)
}

func (p *pool) readAccount(name string) {
	p.deliver(func(n *node) {
		n.account(name, func(answer []byte) bool {
			p.note(name, "reads", answer)
			p.books.checkAccount(fromJSON[messages.Account](p.world, answer))
			return true
		})
	})
}

// readHistory asks for a page, and for each that follows it.
func (p *pool) readHistory(name string, request messages.HistoryRequest) {
	followed := false
	p.deliver(func(n *node) {
		n.history(name, codec.JSON(&request), func(answer []byte) bool {
			p.note(name, "reads", answer)
			page := fromJSON[messages.History](p.world, answer)
			p.books.checkPage(name, request, page)
			if next := request; page.Next != 0 && !followed {
				next.After, followed = page.Next, true
				p.after(0, func() { p.readHistory(name, next) })
			}
			return true
		})
	})
}

func (b *books) checkPage(name string, request messages.HistoryRequest, page *messages.History) {
	lines, holdings := b.upTo(name, page.Seq)
	shown := withShares(page.Holdings.Amounts, page.Holdings.Shares)
	b.require(equal(shown, holdings), trueHistory, "%s has %v in pool %s, and its receipts add up to %v", name, shown, b.name, holdings)
	b.count(!request.From.IsZero() && !isInOrder(lines), searchedOutOfOrder)
	want := slices.DeleteFunc(slices.Clone(lines), func(line historyLine) bool { return !wanted(name, &request, line.receipt) })
	if request.ID != "" && b.mayForget() {
		want = want[max(len(want)-len(page.Receipts), 0):]
	}
	// A page ends at its limit, but never between two receipts of one seq or id.
	count, next := min(request.Limit, len(want)), uint64(0)
	if request.ID != "" {
		count = len(want)
	}
	for count < len(want) && want[count].receipt.Seq == want[count-1].receipt.Seq {
		count++
	}
	if count < len(want) {
		next = want[count-1].receipt.Seq
	}
	same := slices.EqualFunc(page.Receipts, want[:count], func(r messages.Receipt, line historyLine) bool {
		b.count(r.Op == messages.OpRefund, refundInHistory)
		b.count(r.Account != name, giftInHistory)
		return bytes.Equal(codec.JSON(&r), line.text)
	})
	if !same || page.Next != next {
		b.fail(trueHistory, "pool %s answers %s's %s with %s; want %d receipts and next %d", b.name, name, codec.JSON(&request), codec.JSON(page), count, next)
	}
	b.count(request.After > 0 && count > 0, laterPage)
}

func wanted(name string, request *messages.HistoryRequest, r *messages.Receipt) bool {
	if request.ID != "" {
		return r.ID == request.ID && r.Account == name
	}
	return r.Seq > request.After && !r.Time.Before(request.From)
}

// browse reads an account's balance and some of its history.
func (w *world) browse() {
	p, name := pick(w, w.ledgers...), pick(w, accounts...)
	request := messages.HistoryRequest{Limit: pick(w, 1, 2, 3, 7, 100)}
	switch lines := p.books.pages[name][1:]; {
	case len(lines) > 0 && w.chance(0.2):
		request.ID = pick(w, lines...).receipt.ID
	case len(lines) > 0 && w.chance(0.3):
		request.From = pick(w, lines...).receipt.Time
	case w.chance(0.2):
		request.From = dawn.Add(w.between(0, w.now)).Truncate(time.Microsecond)
	}
	p.books.checkStatements(name)
	p.readAccount(name)
	p.readHistory(name, request)
	p.readRedemptions(messages.RedemptionsRequest{After: w.random.Uint64N(p.books.seq/2 + 1), Limit: request.Limit})
}

func isInOrder(lines []historyLine) bool {
	return slices.IsSortedFunc(lines, func(x, y historyLine) int { return x.receipt.Time.Compare(y.receipt.Time) })
}

// searchDisorder reads by time each history in which the clock went back.
func (p *pool) searchDisorder() {
	for _, name := range accounts {
		if lines := p.books.pages[name][1:]; !isInOrder(lines) {
			p.readHistory(name, messages.HistoryRequest{From: pick(p.world, lines...).receipt.Time, Limit: pick(p.world, 1, 3, 100)})
			p.books.checkStatements(name)
		}
	}
}

func (p *pool) readRedemptions(request messages.RedemptionsRequest) {
	p.deliver(func(n *node) {
		to := n.line.join(&arrival{back: func(answer []byte) bool {
			p.note(issuer, "reads", answer)
			p.books.checkRedemptions(request, fromJSON[messages.Redemptions](p.world, answer))
			return true
		}})
		n.step(func(time.Time) { n.ledger.Redemptions(to, issuer, &request) })
	})
}

func (b *books) checkRedemptions(request messages.RedemptionsRequest, page *messages.Redemptions) {
	want, next := []*messages.Receipt{}, uint64(0)
	for _, r := range b.redemptions {
		if r.Seq > request.After && r.Seq <= page.Seq {
			want = append(want, r)
		}
	}
	if len(want) > request.Limit {
		want, next = want[:request.Limit], want[request.Limit-1].Seq
	}
	same := bytes.Equal(codec.JSON(&page.Receipts), codec.JSON(&want)) && page.Next == next
	b.require(same, trueHistory, "pool %s answers %s with %s; want %d redemptions and next %d", b.name, codec.JSON(&request), codec.JSON(page), len(want), next)
	b.count(len(want) > 0, redemptionsRead)
}

// checkStatements draws up an account's statements for three periods in a row, from
// the books' history. Whatever the clock did, each movement must be on one of them,
// and each must close at holdings that the account had.
func (b *books) checkStatements(name string) {
	lines, holdings := b.upTo(name, b.seq)
	if len(lines) == 0 {
		return
	}
	history := func(request messages.HistoryRequest) (*messages.History, error) {
		page := &messages.History{Seq: b.seq, Holdings: messages.Holdings{Amounts: maps.Clone(holdings), Shares: holdings[shares]}}
		delete(page.Holdings.Amounts, shares)
		for _, line := range lines {
			if wanted(name, &request, line.receipt) {
				page.Receipts = append(page.Receipts, *line.receipt)
			}
		}
		return page, nil
	}
	draw := func(from, to time.Time) *messages.Statement {
		s, err := statement.Build(history, b.name, name, messages.Period{From: from, To: to})
		b.must(err, trueHistory, b.name)
		return s
	}
	ends := []time.Time{pick(b.world, lines...).receipt.Time, pick(b.world, lines...).receipt.Time}
	slices.SortFunc(ends, time.Time.Compare)
	var never time.Time
	movements, closing := []messages.Movement{}, b.pages[name][0].after
	for _, s := range []*messages.Statement{draw(never, ends[0]), draw(ends[0], ends[1]), draw(ends[1], never)} {
		b.require(equal(withShares(s.Opening.Amounts, s.Opening.Shares), closing), trueHistory, "a statement of %s in %s does not open at %v", name, b.name, closing)
		movements, closing = append(movements, s.Movements...), withShares(s.Closing.Amounts, s.Closing.Shares)
		had := slices.ContainsFunc(b.pages[name], func(line historyLine) bool { return equal(line.after, closing) })
		b.require(had, trueHistory, "a statement of %s in %s closes at %v, which it never had", name, b.name, closing)
	}
	whole := draw(never, never).Movements
	b.require(bytes.Equal(codec.JSON(&movements), codec.JSON(&whole)), trueHistory, "the statements of %s in %s have %d of %d movements", name, b.name, len(movements), len(whole))
}
