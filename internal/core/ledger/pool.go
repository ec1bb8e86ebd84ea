package ledger

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/marketdata"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// poolRules are the [rules] of a weighted pool. Their invariant is that,
// whichever holds commit, the pool is inside the band of each of the others.
type poolRules struct {
	ledger *Ledger
	pool   pricing.Pool
	bands  bandSet
	series *marketdata.Series
	// settled is zero unless the governor has settled the pool.
	settled stamp
	shown   shown
}

func (p *poolRules) operations() map[messages.Op]operation {
	l := p.ledger
	trade := operation{judge: p.judgeTrade, search: p.search, apply: p.applyTrade}
	return map[messages.Op]operation{
		messages.OpSwap:      trade,
		messages.OpDeposit:   trade,
		messages.OpWithdraw:  trade,
		messages.OpRebalance: trade,
		messages.OpTransfer:  {judge: p.judgeTransfer, apply: l.applyTransfer},
		messages.OpRedeem:    {judge: l.judgeRedeem, apply: l.applyRedeem},
		messages.OpIssue:     {may: l.onlyIssuer, judge: l.judgeIssue, apply: l.applyIssue},
		messages.OpAdjust:    {may: l.onlyIssuer, alone: true, judge: p.judgeAdjust, apply: p.applyAdjust},
		messages.OpSetLocks:  {may: p.onlyGovernor, alone: true, judge: p.judgeSetLocks, apply: p.applySetLocks},
		messages.OpSetFee:    {may: p.onlyGovernor, alone: true, judge: p.judgeSetting, apply: p.applySetFee},
		messages.OpPause:     {may: p.onlyGovernor, alone: true, judge: p.judgeSetting, apply: p.applyPause},
		messages.OpResume:    {may: p.onlyGovernor, alone: true, judge: p.judgeResume, apply: p.applyResume},
		messages.OpSettle:    {may: p.onlyGovernor, alone: true, judge: p.judgeSettle, apply: p.applySettle},
	}
}

// newPoolRules returns those of the ledger's genesis, with the reserves and
// supply that the pool has at that time.
func newPoolRules(l *Ledger, at time.Time, point pricing.Vector) (*poolRules, error) {
	curve, err := l.genesis.Curve()
	if err != nil {
		return nil, fmt.Errorf("genesis: %w", err)
	}
	quote, refusal := l.listing.Index("quote", l.genesis.Quote)
	if refusal != nil {
		return nil, fmt.Errorf("genesis: %w", refusal)
	}
	weights := make([]float64, len(l.genesis.Tokens))
	for i, token := range l.genesis.Tokens {
		weights[i] = token.Weight.Float64()
	}
	p := &poolRules{
		ledger: l, series: marketdata.New(weights, quote),
		pool: pricing.Pool{Listing: l.listing, Curve: curve, Locks: l.genesis.Locks, Point: slices.Clone(point)},
	}
	p.open()
	p.series.Record(at, point.Tokens(), nil, nil)
	return p, nil
}

// open gives the pool the status of one that is neither paused nor closed.
func (p *poolRules) open() {
	p.pool.Status = messages.StatusOpen
	if p.pool.Point.AllZero() {
		p.pool.Status = messages.StatusEmpty
	}
}

func (p *poolRules) reserves() pricing.Vector { return p.pool.Point }

func (p *poolRules) checkArrival(pricing.Vector) *messages.Error { return p.pool.CheckNotClosed() }

// due returns nil: a pool does nothing unasked.
func (p *poolRules) due(time.Time) *Entry { return nil }

func (p *poolRules) observe(e *Entry) error {
	if e.Kind == KindPayout || e.Kind == KindClock {
		return errCalendarsOnly
	}
	if e.Kind == KindFormat {
		p.pool.MinSupply = e.MinSupply
	}
	return nil
}

func (p *poolRules) save(s *Snapshot) {
	s.state.Status, s.state.Settled, s.series = p.pool.Status, p.settled, p.series.Clone()
	s.state.MinSupply = p.pool.MinSupply
}

func (p *poolRules) load(s *storedState) error {
	p.pool.Status, p.pool.MinSupply, p.settled = s.Status, s.MinSupply, s.Settled
	return p.series.UnmarshalBinary(s.Series)
}

func (p *poolRules) check() error {
	if zero := p.pool.Zero(); !p.bands.admits(&p.pool, zero, zero) {
		return errors.New("the pool can leave the band of a hold")
	}
	return nil
}

func (p *poolRules) checkResult(e *Entry) error {
	traded := e.Seq != 0 && e.Op != nil && e.Op.Op.IsTrade()
	if traded && !p.pool.ShareValueHolds(e.Delta) {
		return fmt.Errorf("seq %d lowers the invariant per share", e.Seq)
	}
	return nil
}
