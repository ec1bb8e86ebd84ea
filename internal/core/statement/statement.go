// Package statement draws up an account's statement for a period from its
// history in a pool.
package statement

import (
	"fmt"
	"maps"

	"github.com/crosspool/crosspool/messages"
)

// Pager returns a page of the account's history in the pool.
type Pager func(messages.HistoryRequest) (*messages.History, error)

const pageSize = 1000

// Build draws up a statement while the account may go on trading. The first
// page fixes a seq and the holdings at it; the opening and closing balances are
// those holdings less the movements since.
func Build(history Pager, pool, account string, period messages.Period) (*messages.Statement, error) {
	page, err := history(messages.HistoryRequest{From: period.From, Limit: pageSize})
	if err != nil {
		return nil, err
	}
	s := &messages.Statement{
		Pool: pool, Account: account, Period: period, Seq: page.Seq, Head: page.Head,
		Opening: clone(page.Holdings), Closing: clone(page.Holdings), Fees: messages.Amounts{},
	}
	ended := false
	for after := uint64(0); ; {
		for i := 0; i < len(page.Receipts) && page.Receipts[i].Seq <= s.Seq; i++ {
			movement := MovementOf(&page.Receipts[i], account)
			ended = ended || !period.To.IsZero() && !movement.Time.Before(period.To)
			add(s, movement, ended)
		}
		if page.Next <= after || page.Next >= s.Seq {
			return s, check(s)
		}
		after = page.Next
		if page, err = history(messages.HistoryRequest{After: after, From: period.From, Limit: pageSize}); err != nil {
			return nil, err
		}
	}
}

// MovementOf returns what a receipt means to an account.
func MovementOf(r *messages.Receipt, account string) messages.Movement {
	m := messages.Movement{
		Seq: r.Seq, Time: r.Time, Op: r.Op, ID: r.ID, Workflow: r.Workflow, Ref: r.Ref, Change: r.Change(account),
	}
	if r.Account != account {
		m.Counterparty = r.Account
		return m
	}
	if m.Fees = r.Fees; r.To != account {
		m.Counterparty = r.To
	}
	return m
}

func add(s *messages.Statement, m messages.Movement, afterPeriod bool) {
	undo(&s.Opening, m.Change)
	switch {
	case afterPeriod:
		undo(&s.Closing, m.Change)
	case len(m.Change.Amounts)+len(m.Fees) > 0 || !m.Change.Shares.IsZero():
		s.Movements = append(s.Movements, m)
		for token, fee := range m.Fees {
			s.Fees.Add(token, fee)
		}
	}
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
