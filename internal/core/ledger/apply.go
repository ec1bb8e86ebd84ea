package ledger

import (
	"errors"
	"fmt"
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
	case e.Kind != KindGenesis && l.rules == nil, e.Kind > KindFund && !l.Started():
		return errors.New("it comes before the pool's genesis is whole")
	}
	return e.checkShape(l.width())
}

// apply is the only way in which stored state changes. An error is a broken
// invariant: our own fault for a new entry, and damage for a stored one.
func (l *Ledger) apply(e *Entry, at Location) error {
	if e.Seq != 0 {
		l.seq++
		if e.Seq != l.seq {
			return fmt.Errorf("seq %d came where %d was due", e.Seq, l.seq)
		}
		if l.paysNewName(e) {
			l.edit(e.Account).NewNames++
		}
		for _, name := range e.parties() {
			if name != "" {
				l.edit(name).Trail.push(at)
			}
		}
		for _, issuer := range l.issuersOf(e) {
			l.edit(issuer).Redemptions.push(at)
		}
		if l.format > 1 {
			l.clock.observe(stamp{e.Seq, e.Time})
		}
	}
	if e.Kind == KindGenesis {
		return l.applyGenesis(e)
	}
	err := l.rules.observe(e)
	if err != nil {
		return err
	}
	return l.applyKind(e, at)
}

func (l *Ledger) applyKind(e *Entry, at Location) error {
	switch e.Kind {
	case KindPayout, KindClock:
		return nil // the rules' own, which observe has applied
	case KindFormat:
		return l.applyFormat(e, at)
	case KindFund:
		return l.applyFund(e)
	case KindHold:
		return l.applyHold(e)
	case KindRelease:
		l.applyRelease(e)
		return nil
	case KindPledge:
		return l.applyPledge(e)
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

// applyOperation applies an executed operation, or a leg that committed.
func (l *Ledger) applyOperation(e *Entry) error {
	row, refusal := l.rowOf(e.Op.Op)
	if refusal != nil {
		return refusal
	}
	return row.apply(e)
}
