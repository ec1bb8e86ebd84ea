package ledger

import (
	"errors"
	"fmt"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Replay applies the stored results of the journal's next record, and computes
// no price. After an error the ledger is of no further use.
func (l *Ledger) Replay(record uint64, body []byte) error { return l.replay(record, body, nil) }

// replay calls before, if not nil, on each entry ahead of applying it.
func (l *Ledger) replay(record uint64, body []byte, before func(*Entry) error) error {
	if record != l.batches.number {
		return fmt.Errorf("record %d came where %d was due", record, l.batches.number)
	}
	index := 0
	for e, err := range Entries(body) {
		if err == nil {
			err = l.checkStored(e, index)
		}
		if err == nil && before != nil {
			err = before(e)
		}
		if err == nil {
			err = l.apply(e, locate(record, index))
		}
		if err != nil {
			return fmt.Errorf("entry %d: %w", index+1, err)
		}
		index++
	}
	l.batches.number++
	return nil
}

func (l *Ledger) checkStored(e *Entry, index int) error {
	switch {
	case index >= maxRecordEntries:
		return errors.New("the record has too many entries")
	case e.Kind != KindGenesis && l.series == nil, e.Kind > KindFund && !l.Started():
		return errors.New("it comes before the pool's genesis is whole")
	case e.Op != nil && e.Op.Op == messages.OpSetFee && e.Op.Fee == nil:
		return errors.New("set_fee has no fee")
	}
	return e.checkShape(len(l.pool.Point))
}

// apply is the only way in which stored state changes. An error is a broken
// invariant: our own fault for a new entry, and damage for a stored one.
func (l *Ledger) apply(e *Entry, at Location) error {
	if e.Seq != 0 {
		if l.seq++; e.Seq != l.seq {
			return fmt.Errorf("seq %d came where %d was due", e.Seq, l.seq)
		}
		l.edit(e.Account).Trail.push(at)
		if to := e.recipient(); to != "" && to != e.Account {
			l.edit(to).Trail.push(at)
		}
	}
	switch e.Kind {
	case KindGenesis:
		return l.applyGenesis(e)
	case KindFund:
		return l.applyFund(e)
	case KindHold:
		return l.applyHold(e)
	case KindRelease:
		l.applyRelease(e)
		return nil
	case KindFinish:
		return l.applyFinish(e, at)
	}
	if e.Op.ID != "" {
		l.remember(operationID, e.Account, e.Op.ID, e.Digest, at)
	}
	if e.Refusal != nil {
		return nil
	}
	return l.applyOperation(e)
}

func (l *Ledger) applyOperation(e *Entry) error {
	switch e.Op.Op {
	case messages.OpSwap, messages.OpDeposit, messages.OpWithdraw, messages.OpRebalance:
		return l.applyTrade(e)
	case messages.OpTransfer:
		return errors.Join(l.credit(e.Account, e.Delta.Neg()), l.credit(e.Op.To, e.Delta))
	case messages.OpIssue:
		l.flows.Issued.Add(e.Delta)
		return l.credit(e.recipient(), e.Delta)
	case messages.OpRedeem:
		l.flows.Redeemed.Add(e.Delta)
		return l.credit(e.Account, e.Delta.Neg())
	case messages.OpAdjust:
		l.flows.Adjusted.Add(e.Delta)
		return l.move(e, nil)
	case messages.OpSettle:
		return l.applySettle(e)
	case messages.OpSetLocks, messages.OpSetFee, messages.OpPause, messages.OpResume:
		return l.applyRule(e.Op)
	}
	return fmt.Errorf("the operation %.40q is unknown", e.Op.Op)
}

// applyTrade applies a trade, or a commit with its carry.
func (l *Ledger) applyTrade(e *Entry) error {
	gain := l.gain(e.Delta)
	gain.Add(e.Carry)
	l.flows.Carried.Add(e.Carry)
	if err := l.credit(e.Account, gain); err != nil || e.Op == nil {
		return err
	}
	return l.move(e, l.pool.Traded(e.Delta))
}

// move changes the reserves and the supply by the entry's Delta.
func (l *Ledger) move(e *Entry, traded pricing.Vector) error {
	p := &l.pool
	p.Point.Add(e.Delta)
	if p.Point.Shares().IsZero() {
		p.Status = messages.StatusClosed
	} else if p.Status == messages.StatusEmpty {
		p.Status = messages.StatusOpen
	}
	if err := checkRange("the pool", &p.Listing, p.Point); err != nil {
		return err
	}
	if !l.config.Volatile {
		l.series.Record(timeOf(e.Time), p.Point.Tokens(), traded.Tokens(), e.Fees.Tokens())
	}
	return nil
}

func (e *Entry) setResult(result *pricing.Result) {
	e.Delta, e.Impact = result.Delta, result.Impact()
	if fees := result.Fees(); !fees.AllZero() {
		e.Fees = fees
	}
}
