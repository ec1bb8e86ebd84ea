package ledger

import (
	"errors"
	"fmt"
	"slices"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Verify is Replay for an audit. Before it applies an entry it judges the
// request again and compares the results, and checks that no trade lowers the
// invariant per share. It then passes the entry to seen, if that is not nil.
func (l *Ledger) Verify(record uint64, body []byte, seen func(*Entry)) error {
	return l.replay(record, body, func(e *Entry) error {
		if err := l.verify(e); err != nil {
			return err
		}
		if seen != nil {
			seen(e)
		}
		return nil
	})
}

func (l *Ledger) verify(e *Entry) error {
	if links, toLinks := l.linksOf(e); !slices.Equal(links, e.Links) || !slices.Equal(toLinks, e.ToLinks) {
		return errors.New("its links to the account's history are wrong")
	}
	switch e.Kind {
	case KindOperation:
		return l.verifyOperation(e)
	case KindHold:
		return l.verifyHold(e)
	case KindFinish:
		return l.verifyFinish(e)
	}
	return nil
}

func (l *Ledger) verifyOperation(e *Entry) error {
	again := &Entry{Kind: KindOperation, Time: e.Time, Account: e.Account, Op: new(*e.Op)}
	if err := again.Op.Normalize(); err != nil {
		return err
	}
	if id := e.Op.ID; id != "" {
		if err := l.verifyNewID(e, operationID, id); err != nil {
			return err
		}
		if codec.OperationDigest(e.Op) != e.Digest {
			return errors.New("its digest is not that of its request")
		}
	}
	if !l.judge(again) {
		return errors.New("it was executed, though it had to wait for a hold")
	}
	return l.compare(e, again)
}

func (l *Ledger) verifyNewID(e *Entry, kind idKind, id string) error {
	_, known := l.ids.find(keyOf(kind, e.Account, id))
	if known || e.Kind != KindFinish && l.checkNewID(timeOf(e.Time), kind, e.Account, id) != nil {
		return fmt.Errorf("the id %q of %s had already ended", id, e.Account)
	}
	return nil
}

// verifyHold proves the recorded band again. Which band was chosen is a matter
// of tuning, and may differ between releases.
func (l *Ledger) verifyHold(e *Entry) error {
	request := *e.Hold
	if err := errors.Join(request.Check(), l.verifyNewID(e, workflowID, request.Attempt.Key.ID)); err != nil {
		return err
	}
	p, refusal := l.judgePart(timeOf(e.Time), &request)
	if refusal != nil {
		return fmt.Errorf("it is a hold that had to be refused: %w", refusal)
	}
	again := &terms{Low: e.Terms.Low, High: e.Terms.High}
	if !l.prove(p, again) || !again.Least.Equal(e.Terms.Least) || !again.Most.Equal(e.Terms.Most) {
		return errors.New("its band does not prove what it promises")
	}
	return nil
}

func (l *Ledger) verifyFinish(e *Entry) error {
	again := &Entry{Kind: KindFinish, Time: e.Time, Account: e.Account, Decision: e.Decision}
	if err := errors.Join(l.verifyNewID(e, workflowID, e.Decision.Key.ID), l.judgeFinish(again)); err != nil {
		return err
	}
	if (e.Op == nil) != (again.Op == nil) || e.Op != nil && codec.OperationDigest(e.Op) != codec.OperationDigest(again.Op) {
		return errors.New("it commits another leg than the one held")
	}
	return l.compare(e, again)
}

// compare leaves out a refusal's message and the price impact, which are only
// information and may be put better by a later release.
func (l *Ledger) compare(stored, again *Entry) error {
	if stored.code() != again.code() || !stored.Delta.Equal(again.Delta) || !stored.Fees.Equal(again.Fees) || !stored.Carry.Equal(again.Carry) {
		return fmt.Errorf("it records %s, but the request gives %s", l.describe(stored), l.describe(again))
	}
	if stored.Seq != 0 && stored.Op != nil && stored.Op.Op.IsTrade() && !l.pool.ShareValueHolds(stored.Delta) {
		return fmt.Errorf("seq %d lowers the invariant per share", stored.Seq)
	}
	return nil
}

func (e *Entry) code() messages.Code {
	if e.Refusal == nil {
		return ""
	}
	return e.Refusal.Code
}

func (l *Ledger) describe(e *Entry) string {
	if e.Refusal != nil {
		return "the refusal " + string(e.Refusal.Code)
	}
	return fmt.Sprintf("amounts {%s}, shares %s, fees {%s} and carry {%s}",
		l.pool.Amounts(e.Delta), e.Delta.Shares(), l.pool.Amounts(e.Fees), l.pool.Amounts(e.Carry))
}

// Flows returns a copy of the pool's flows.
func (l *Ledger) Flows() Flows {
	f := &l.flows
	return Flows{slices.Clone(f.Genesis), slices.Clone(f.Issued), slices.Clone(f.Redeemed), slices.Clone(f.Adjusted), slices.Clone(f.Carried)}
}

// Owned adds up what the accounts have, free and held.
func (l *Ledger) Owned() pricing.Vector {
	owned := l.pool.Zero()
	for _, a := range l.accounts.list {
		owned.Add(a.Holdings)
	}
	return owned
}

// OpenHolds returns the requests of the open holds, oldest first. The caller
// must not modify them.
func (l *Ledger) OpenHolds() []*peer.Hold {
	requests := make([]*peer.Hold, len(l.holds.open))
	for i, h := range l.holds.open {
		requests[i] = h.entry.Hold
	}
	return requests
}

// Check tests the invariants of a started ledger. It reads every account.
func (l *Ledger) Check() error {
	for _, a := range l.accounts.list {
		if err := checkRange(a.Name, &l.pool.Listing, l.free(a.Name)); err != nil {
			return err
		}
	}
	present, expected := l.Owned(), l.flows.Genesis.Plus(l.flows.Issued).Plus(l.flows.Adjusted).Plus(l.flows.Carried)
	expected.Sub(l.flows.Redeemed)
	present.Add(l.pool.Point.Tokens())
	expected[len(expected)-1] = l.pool.Point.Shares()
	for i := range present {
		if present[i].Cmp(expected[i]) != 0 {
			return fmt.Errorf("there are %s %s where there should be %s", present[i], l.pool.Label(i), expected[i])
		}
	}
	if zero := l.pool.Zero(); !l.holds.admits(&l.pool, zero, zero) {
		return errors.New("the pool can leave the band of a hold")
	}
	return nil
}
