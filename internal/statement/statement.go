// Package statement draws up an account's statement for a period from its
// history in a pool.
package statement

import (
	"fmt"
	"maps"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// Statement is one account's period in one pool. Opening plus the changes of
// Movements is Closing. Holdings include what is set aside for workflows.
type Statement struct {
	Pool    string `json:"pool"`
	Account string `json:"account"`
	Period
	Opening   messages.Holdings `json:"opening"`
	Movements []Movement        `json:"movements"`
	// Fees is the sum of the movements' fees, which their changes include.
	Fees    messages.Amounts  `json:"fees"`
	Closing messages.Holdings `json:"closing"`
	// Seq is the pool's seq when the statement was drawn up, and Head is a record
	// of the journal that covers everything up to it.
	Seq  uint64               `json:"seq"`
	Head messages.JournalHead `json:"head"`
}

// Period includes From and not To. A zero time leaves that end open.
type Period struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

// Movement is one receipt, as the account sees it.
type Movement struct {
	Seq      uint64      `json:"seq"`
	Time     time.Time   `json:"time"`
	Op       messages.Op `json:"op"`
	ID       string      `json:"id,omitzero"`
	Workflow bool        `json:"workflow,omitzero"`
	// Counterparty is the other account in a transfer or an issue.
	Counterparty string            `json:"counterparty,omitzero"`
	Ref          string            `json:"ref,omitzero"`
	Change       messages.Holdings `json:"change"`
	Fees         messages.Amounts  `json:"fees"`
}

// Pager returns a page of the account's history in the pool.
type Pager func(messages.HistoryRequest) (*messages.History, error)

const pageSize = 1000

// Build draws up a statement while the account may go on trading. The first
// page fixes a seq and the holdings at it; the opening and closing balances are
// those holdings less the movements since.
func Build(history Pager, pool, account string, period Period) (*Statement, error) {
	page, err := history(messages.HistoryRequest{From: period.From, Limit: pageSize})
	if err != nil {
		return nil, err
	}
	s := &Statement{
		Pool: pool, Account: account, Period: period, Seq: page.Seq, Head: page.Head,
		Opening: clone(page.Holdings), Closing: clone(page.Holdings), Fees: messages.Amounts{},
	}
	ended := false
	for after := uint64(0); ; {
		for i := 0; i < len(page.Receipts) && page.Receipts[i].Seq <= s.Seq; i++ {
			movement := MovementOf(&page.Receipts[i], account)
			ended = ended || !period.To.IsZero() && !movement.Time.Before(period.To)
			s.add(movement, ended)
		}
		if page.Next <= after || page.Next >= s.Seq {
			return s, s.check()
		}
		after = page.Next
		if page, err = history(messages.HistoryRequest{After: after, From: period.From, Limit: pageSize}); err != nil {
			return nil, err
		}
	}
}

// MovementOf returns what a receipt means to an account.
func MovementOf(r *messages.Receipt, account string) Movement {
	m := Movement{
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

func (s *Statement) add(m Movement, afterPeriod bool) {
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
func (s *Statement) check() error {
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
