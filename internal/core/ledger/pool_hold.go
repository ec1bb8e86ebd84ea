package ledger

import (
	"errors"
	"fmt"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

func (p *poolRules) promise(e *Entry, carry pricing.Vector) *messages.Error {
	part, refusal := p.judgePart(e, carry)
	if refusal != nil && e.Hold.Leg != nil {
		p.ledger.runRationed(p.searchWithMeans(refusal, e, e.Hold.Leg, carry), e.Account)
	}
	if refusal != nil {
		return refusal
	}
	e.Band = p.findBand(part)
	if e.Band == nil {
		return mustWait
	}
	return nil
}

var errNoBand = errors.New("it is a hold with no band")

// verifyPromise proves the recorded band again. Which band was chosen is a
// matter of tuning, and may differ between releases.
func (p *poolRules) verifyPromise(e *Entry, carry pricing.Vector) error {
	if e.Band == nil {
		return errNoBand
	}
	part, refusal := p.judgePart(e, carry)
	if refusal != nil {
		return hadToRefuse(refusal)
	}
	again := &band{Low: e.Band.Low, High: e.Band.High}
	proved := p.prove(part, again)
	if !proved || !again.Least.Equal(e.Band.Least) || !again.Most.Equal(e.Band.Most) {
		return errors.New("its band does not prove what it promises")
	}
	return nil
}

// judgePart refuses a part that would fail if it committed now. One that passes
// can always be held once the pool has no other holds, by a plain lock at worst.
func (p *poolRules) judgePart(e *Entry, carry pricing.Vector) (*part, *messages.Error) {
	judged, gain := &part{account: e.Account, carry: carry}, carry
	if leg := e.Hold.Leg; leg != nil {
		trade, quoted, refusal := p.pool.Judge(timeOf(e.Time), leg)
		if refusal != nil {
			return nil, refusal
		}
		trade.FillLimits(quoted.Delta, e.Hold.Slippage.Rat())
		judged.trade, judged.slack, gain = trade, trade.Slack(quoted.Delta), carry.Plus(p.ledger.gain(quoted.Delta))
	}
	return judged, p.ledger.checkFunds(e.Account, gain, gain)
}

func (p *poolRules) setAside(e *Entry) (least, most pricing.Vector, err error) {
	if e.Band == nil {
		return nil, nil, errNoBand
	}
	p.bands.add(e.Band)
	least, most = e.Band.gains()
	return least, most, nil
}

func (p *poolRules) giveBack(e *Entry) { p.bands.remove(e.Band) }

// judgeCommit prices a leg on the reserves of this moment. No rule applies any
// more: the hold has promised.
func (p *poolRules) judgeCommit(e, held *Entry) error {
	trade, refusal := p.pool.Resolve(e.Op)
	if refusal != nil {
		return fmt.Errorf("a held leg cannot be read: %w", refusal)
	}
	result, refusal := p.pool.Price(trade, p.pool.Point)
	if refusal != nil {
		return fmt.Errorf("a held leg fails: %w", refusal)
	}
	least, most := held.Band.Least, held.Band.Most
	for i, change := range result.Delta {
		if change.Cmp(least[i]) < 0 || change.Cmp(most[i]) > 0 {
			return fmt.Errorf("a held leg moves %s %s, outside the promised %s to %s", change, p.pool.Label(i), least[i], most[i])
		}
	}
	e.setResult(&result)
	return nil
}
