package ledger

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/peer"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Verify is Replay for an audit. Before it applies an entry it judges the
// request again, compares the results, and checks them against the rules' own
// invariants. It then passes the entry to seen, if that is not nil.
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
	if want, got := l.linksOf(e), e.links(); !slices.EqualFunc(want[:], got[:], slices.Equal) {
		return errors.New("its links to the account's history are wrong")
	}
	if !maps.EqualFunc(l.issuerLinksOf(e), e.IssuerLinks, slices.Equal) {
		return errors.New("its links to the issuers' redemptions are wrong")
	}
	switch e.Kind {
	case KindOperation:
		return l.verifyOperation(e)
	case KindHold:
		return l.verifyHold(e)
	case KindFinish:
		return l.verifyFinish(e)
	case KindPayout:
		return l.verifyPayout(e)
	}
	return nil
}

func (l *Ledger) verifyOperation(e *Entry) error {
	if e.Abridged && l.format > 1 {
		// There is no request to judge, and a refusal changes nothing but its id.
		return l.verifyNewID(e, operationID, e.Op.ID)
	}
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
	l.judge(again)
	if again.Refusal == mustWait {
		return errors.New("it was executed, though it had to wait for a hold")
	}
	return l.compare(e, again)
}

func (l *Ledger) verifyNewID(e *Entry, kind idKind, id string) error {
	_, known := l.findID(keyOf(kind, e.Account, id))
	if known || e.Kind != KindFinish && l.checkNewID(timeOf(e.Time), kind, e.Account, id) != nil {
		return fmt.Errorf("the id %q of %s had already ended", id, e.Account)
	}
	return nil
}

func (l *Ledger) verifyHold(e *Entry) error {
	again := *e
	again.Hold = new(*e.Hold)
	if err := errors.Join(again.Hold.Check(), l.verifyNewID(e, workflowID, e.Hold.Attempt.Key.ID)); err != nil {
		return err
	}
	carry, refusal := l.judgeHold(again.Hold)
	if refusal != nil {
		return hadToRefuse(refusal)
	}
	return l.rules.verifyPromise(&again, carry)
}

func hadToRefuse(refusal *messages.Error) error {
	return fmt.Errorf("it is a hold that had to be refused: %w", refusal)
}

func (l *Ledger) verifyFinish(e *Entry) error {
	again := &Entry{Kind: KindFinish, Time: e.Time, Account: e.Account, Decision: e.Decision}
	if err := errors.Join(l.verifyNewID(e, workflowID, e.Decision.Key.ID), l.judgeFinish(again)); err != nil {
		return err
	}
	if !sameEncoding(e.Op, again.Op) {
		return errors.New("it commits another leg than the one held")
	}
	return l.compare(e, again)
}

// compare leaves out a refusal's message and the price impact, which are only
// information and may be put better by a later release.
func (l *Ledger) compare(stored, again *Entry) error {
	sameAmounts := stored.Delta.Equal(again.Delta) && stored.Fees.Equal(again.Fees) && stored.Carry.Equal(again.Carry)
	if stored.code() != again.code() || !sameAmounts {
		return fmt.Errorf("it records %s, but the request gives %s", l.describe(stored), l.describe(again))
	}
	if !sameEncoding(stored.Effect, again.Effect) {
		return errors.New("it records other slots, or other payments for them, than the request gives")
	}
	return l.rules.checkResult(stored)
}

func sameEncoding[T any](a, b *T) bool {
	return a == b || bytes.Equal(codec.Encode(a), codec.Encode(b))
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
		l.listing.Amounts(e.Delta), e.Delta.Shares(), l.listing.Amounts(e.Fees), l.listing.Amounts(e.Carry))
}

// Flows returns a copy of the pool's flows.
func (l *Ledger) Flows() Flows {
	f := &l.flows
	return Flows{slices.Clone(f.Genesis), slices.Clone(f.Issued), slices.Clone(f.Redeemed), slices.Clone(f.Adjusted), slices.Clone(f.Carried)}
}

// net returns how much of each token the flows leave in the node.
func (f *Flows) net() pricing.Vector {
	net := f.Genesis.Plus(f.Issued).Plus(f.Adjusted).Plus(f.Carried)
	net.Sub(f.Redeemed)
	return net
}

// Owned adds up what the accounts have, free and held.
func (l *Ledger) Owned() pricing.Vector {
	owned := l.listing.Zero()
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
		if err := checkRange(a.Name, &l.listing, l.free(a.Name)); err != nil {
			return err
		}
	}
	present, expected := l.Owned(), l.flows.net()
	present.Add(l.Point().Tokens())
	expected[len(expected)-1] = l.Point().Shares()
	for i := range present {
		if present[i].Cmp(expected[i]) != 0 {
			return fmt.Errorf("there are %s %s where there should be %s", present[i], l.listing.Label(i), expected[i])
		}
	}
	return l.rules.check()
}
