package ledger

import (
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// terms is what a hold promises: as long as each reserve and the supply is
// between Low and High, the leg succeeds within its limits, and changes the pool
// by between Least and Most.
type terms struct {
	Low   pricing.Vector `cbor:"1,keyasint"`
	High  pricing.Vector `cbor:"2,keyasint"`
	Least pricing.Vector `cbor:"3,keyasint"`
	Most  pricing.Vector `cbor:"4,keyasint"`
}

// unbounded is the High of a reserve that a leg does not depend on.
var unbounded = messages.MustAmount("999999999999999999.999999999999999999")

// bandHalvings is how often a band is halved before a plain lock is tried.
const bandHalvings = 10

func (t *terms) whole(width int) bool {
	return len(t.Low) == width && len(t.High) == width && len(t.Least) == width && len(t.Most) == width
}

// gains returns the least and the most that the leg and its carry add to the
// account's holdings.
func (t *terms) gains(carry pricing.Vector) (least, most pricing.Vector) {
	a, b := t.Least.Gain(), t.Most.Gain()
	least, most = combine(slices.Clone(a), b, pricing.Min), combine(a, b, pricing.Max)
	least.Add(carry)
	most.Add(carry)
	return least, most
}

// part is a workflow's part in this pool.
type part struct {
	account string
	// trade is nil where there is only a carry.
	trade *pricing.Trade
	carry pricing.Vector
	// slack is the fraction by which the leg may worsen.
	slack float64
}

// findTerms returns the widest terms that the pool can promise beside its other
// holds, or nil. A band costs funds and room as it widens, so it starts from a
// quarter of the leg's slack. The float only guesses; prove decides.
func (l *Ledger) findTerms(p *part) *terms {
	width := p.slack / 4
	if t := l.band(p, width); l.prove(p, t) {
		return t
	}
	// Every band contains the narrowest, so if that fails they all do.
	narrowest := l.band(p, 0)
	if width == 0 || !l.prove(p, narrowest) {
		return nil
	}
	for range bandHalvings {
		width /= 2
		if t := l.band(p, width); l.prove(p, t) {
			return t
		}
	}
	return narrowest
}

// band returns a band that reaches the given fraction beyond wherever the other
// holds can take the pool.
func (l *Ledger) band(p *part, width float64) *terms {
	t := new(terms)
	t.Low, t.High = l.holds.reach(l.pool.Point)
	fraction := new(big.Rat).SetFloat64(width)
	for i := range t.Low {
		if !p.dependsOn(i) {
			t.Low[i], t.High[i] = messages.Amount{}, unbounded
			continue
		}
		margin := t.Low[i].MulDown(fraction)
		t.Low[i], t.High[i] = t.Low[i].Sub(margin), pricing.Min(t.High[i].Add(margin), unbounded)
	}
	return t
}

func (p *part) dependsOn(place int) bool {
	switch {
	case p.trade == nil:
		return false
	case place == len(p.trade.Flow):
		return p.trade.UsesSupply()
	}
	return p.trade.Flow[place] != 0
}

// prove fills in Least and Most from the band, and reports whether the pool can
// make that promise.
func (l *Ledger) prove(p *part, t *terms) bool {
	if !l.priceCorners(p, t) {
		return false
	}
	low, high := l.holds.reach(l.pool.Point)
	for i := range low {
		if low[i].Cmp(t.Low[i]) < 0 || high[i].Cmp(t.High[i]) > 0 {
			return false
		}
	}
	least, most := t.gains(p.carry)
	return l.checkFunds(p.account, least, most) == nil &&
		l.pool.CheckFloors(low, t.Least) == nil &&
		l.holds.admits(&l.pool, negativePart(t.Least), positivePart(t.Most))
}

// priceCorners prices the leg at the band's extremes. Every result is monotone
// in each reserve and in the supply, the same way for all the reserves that
// receive and the other way for all that pay, so these bound the whole band.
func (l *Ledger) priceCorners(p *part, t *terms) (withinLimits bool) {
	if p.trade == nil {
		t.Least, t.Most = l.pool.Zero(), l.pool.Zero()
		return true
	}
	t.Least, t.Most = nil, nil
	supplies := []messages.Amount{t.Low.Shares(), t.High.Shares()}
	if !p.trade.UsesSupply() {
		supplies = []messages.Amount{l.pool.Point.Shares()}
	}
	corner := slices.Clone(l.pool.Point)
	for _, supply := range supplies {
		for _, high := range []int8{1, -1} {
			for i, flow := range p.trade.Flow {
				switch flow {
				case high:
					corner[i] = t.High[i]
				case -high:
					corner[i] = t.Low[i]
				}
			}
			corner[len(corner)-1] = supply
			result, refusal := l.pool.Price(p.trade, corner)
			if refusal != nil || l.pool.CheckLimits(p.trade, result.Delta) != nil {
				return false
			}
			t.Least, t.Most = combine(t.Least, result.Delta, pricing.Min), combine(t.Most, result.Delta, pricing.Max)
		}
	}
	return true
}
