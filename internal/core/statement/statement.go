// Package statement draws up an account's statement for a period from its
// history in a pool.
package statement

import (
	"cmp"
	"fmt"
	"maps"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// Pager returns a page of the account's history in the pool.
type Pager func(messages.HistoryRequest) (*messages.History, error)

const pageSize = 1000

// Build draws up a statement while the account may go on trading. The first
// page fixes a seq and the holdings at it; the opening and closing balances are
// those holdings less the movements since.
func Build(history Pager, pool, account string, period messages.Period) (*messages.Statement, error) {
	request := messages.HistoryRequest{From: period.From, Limit: 1}
	page, err := history(request)
	if err != nil {
		return nil, err
	}
	s := &messages.Statement{
		Pool: pool, Account: account, Period: period, Seq: page.Seq, Head: page.Head,
		Opening: clone(page.Holdings), Closing: clone(page.Holdings), Fees: messages.Amounts{},
	}
	for len(page.Receipts) == 0 && page.Next > request.After {
		request.After = page.Next
		if page, err = history(request); err != nil {
			return nil, err
		}
	}
	if len(page.Receipts) == 0 {
		return s, nil
	}
	// From the first movement that is dated in or after the period, all count.
	movements, err := movementsBetween(history, account, page.Receipts[0].Seq-1, s.Seq)
	if err != nil {
		return nil, err
	}
	start, end := cut(movements, period.From), len(movements)
	if !period.To.IsZero() {
		end = cut(movements, period.To)
	}
	for i := start; i < len(movements); i++ {
		add(s, movements[i], i >= end)
	}
	return s, check(s)
}

// movementsBetween returns those after one seq, up to and including another.
func movementsBetween(history Pager, account string, after, through uint64) (movements []messages.Movement, err error) {
	for after < through {
		page, err := history(messages.HistoryRequest{After: after, Limit: pageSize})
		if err != nil {
			return nil, err
		}
		for i := 0; i < len(page.Receipts) && page.Receipts[i].Seq <= through; i++ {
			movements = append(movements, MovementOf(&page.Receipts[i], account))
		}
		if page.Next <= after {
			break
		}
		after = page.Next
	}
	return movements, nil
}

// cut returns how many of the movements came before a time.
//
// If the clock went back, their dates are out of order. They are still cut in one
// place, so that every balance is one that the account really had, and a period
// opens where the one before it closed. That place is the latest that leaves fewest
// on the wrong side. A date later than the last movement's was certainly wrong, so it
// has no say, and its movement stays with the next.
func cut(movements []messages.Movement, at time.Time) (before int) {
	lead, best := 0, 0
	for i, m := range movements {
		switch {
		case m.Time.After(movements[len(movements)-1].Time):
			continue
		case m.Time.Before(at):
			lead++
		default:
			lead--
		}
		if lead >= best {
			before, best = i+1, lead
		}
	}
	return before
}

// MovementOf returns what a receipt means to an account.
func MovementOf(r *messages.Receipt, account string) messages.Movement {
	m := messages.Movement{
		Seq: r.Seq, Time: r.Time, Op: r.Op, ID: r.ID, Workflow: r.Workflow, Ref: r.Ref, Change: r.Change(account),
	}
	// A calendar's meter may act for another account, which then pays.
	payer := cmp.Or(r.For, r.Account)
	if payer == account {
		m.Fees = r.Fees
	}
	if r.Account != account {
		if m.Counterparty = payer; payer == account {
			m.Counterparty = r.Account
		}
		return m
	}
	switch r.Op {
	case messages.OpIssue:
		m.Issued = r.Amounts
	case messages.OpAdjust:
		m.Adjusted = r.Amounts
	}
	if other := cmp.Or(r.For, r.To); other != account {
		m.Counterparty = other
	}
	return m
}

func add(s *messages.Statement, m messages.Movement, afterPeriod bool) {
	undo(&s.Opening, m.Change)
	switch {
	case afterPeriod:
		undo(&s.Closing, m.Change)
	case shows(&m):
		s.Movements = append(s.Movements, m)
		for token, fee := range m.Fees {
			s.Fees.Add(token, fee)
		}
	}
}

// shows reports whether a movement has anything to put on a statement.
func shows(m *messages.Movement) bool {
	return len(m.Change.Amounts)+len(m.Fees)+len(m.Issued)+len(m.Adjusted) > 0 || !m.Change.Shares.IsZero()
}

// check refuses a statement that no true history can give.
func check(s *messages.Statement) error {
	for _, holdings := range []messages.Holdings{s.Opening, s.Closing} {
		for asset, amount := range assets(holdings) {
			if amount.Sign() < 0 {
				return fmt.Errorf("the history of %s in %s does not add up: it implies a balance of %s %s", s.Account, s.Pool, amount, asset)
			}
		}
	}
	return nil
}

func clone(h messages.Holdings) messages.Holdings {
	out := messages.Holdings{Amounts: messages.Amounts{}, Shares: h.Shares}
	maps.Copy(out.Amounts, h.Amounts)
	return out
}

func undo(h *messages.Holdings, change messages.Holdings) {
	for token, amount := range change.Amounts {
		h.Amounts.Add(token, amount.Neg())
	}
	h.Shares = h.Shares.Sub(change.Shares)
}

// assets lists shares beside the tokens, whose names are in upper case.
func assets(h messages.Holdings) messages.Amounts {
	all := clone(h).Amounts
	all.Add("shares", h.Shares)
	return all
}
