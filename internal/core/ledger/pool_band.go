package ledger

import (
	"math/big"
	"slices"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// band is what a hold promises: as long as each reserve and the supply is
// between Low and High, the leg succeeds within its limits, and changes the pool
// by between Least and Most.
type band struct {
	Low   pricing.Vector `cbor:"1,keyasint"`
	High  pricing.Vector `cbor:"2,keyasint"`
	Least pricing.Vector `cbor:"3,keyasint"`
	Most  pricing.Vector `cbor:"4,keyasint"`
}

// unbounded is the High of a reserve that a leg does not depend on.
var unbounded = messages.MustAmount("999999999999999999.999999999999999999")

// bandHalvings is how often a band is halved before a plain lock is tried.
const bandHalvings = 10

func (b *band) whole(width int) bool {
	return len(b.Low) == width && len(b.High) == width && len(b.Least) == width && len(b.Most) == width
}

// gains returns the least and the most that the leg adds to the account's holdings.
func (b *band) gains() (least, most pricing.Vector) {
	least, most = b.Least.Gain(), b.Most.Gain()
	for i := range least {
		if least[i].Cmp(most[i]) > 0 {
			least[i], most[i] = most[i], least[i]
		}
	}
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

// findBand returns the widest band that the pool can promise beside its other
// holds, or nil. A band costs funds and room as it widens, so it starts from a
// quarter of the leg's slack. The float only guesses; prove decides.
func (p *poolRules) findBand(w *part) *band {
	width := w.slack / 4
	if widest := p.provedBand(w, width); widest != nil || width == 0 {
		return widest
	}
	// Every band contains the narrowest, so if that fails they all do.
	narrowest := p.provedBand(w, 0)
	if narrowest == nil {
		return nil
	}
	for range bandHalvings {
		width /= 2
		if b := p.provedBand(w, width); b != nil {
			return b
		}
	}
	return narrowest
}

// provedBand returns the band of a width, or nil if the pool cannot promise it.
func (p *poolRules) provedBand(w *part, width float64) *band {
	b := p.bandAround(w, width)
	proved := p.prove(w, b)
	if !proved {
		return nil
	}
	return b
}

// bandAround returns a band that reaches the given fraction beyond wherever the other
// holds can take the pool.
func (p *poolRules) bandAround(w *part, width float64) *band {
	b := new(band)
	b.Low, b.High = p.bands.reach(p.pool.Point)
	fraction := new(big.Rat).SetFloat64(width)
	for i := range b.Low {
		if !w.dependsOn(i) {
			b.Low[i], b.High[i] = messages.Amount{}, unbounded
			continue
		}
		margin := b.Low[i].MulDown(fraction)
		b.Low[i], b.High[i] = b.Low[i].Sub(margin), pricing.Min(b.High[i].Add(margin), unbounded)
	}
	if w.trade != nil && !w.trade.UsesSupply() {
		// The supply does not price a swap, but there is none under the least supply.
		b.Low[len(b.Low)-1] = p.pool.MinSupply
	}
	return b
}

func (w *part) dependsOn(place int) bool {
	switch {
	case w.trade == nil:
		return false
	case place == len(w.trade.Flow):
		return w.trade.UsesSupply()
	}
	return w.trade.Flow[place] != 0
}

// prove fills in Least and Most from the band, and reports whether the pool can
// make that promise.
func (p *poolRules) prove(w *part, b *band) bool {
	withinLimits := p.priceCorners(w, b)
	if !withinLimits {
		return false
	}
	if w.trade != nil && p.pool.CheckSupply(w.trade, b.Low.Shares(), b.Least.Shares()) != nil {
		return false
	}
	low, high := p.bands.reach(p.pool.Point)
	for i := range low {
		if low[i].Cmp(b.Low[i]) < 0 || high[i].Cmp(b.High[i]) > 0 {
			return false
		}
	}
	least, most := b.gains()
	least.Add(w.carry)
	most.Add(w.carry)
	return p.ledger.checkFunds(w.account, least, most) == nil &&
		p.pool.CheckFloors(low, b.Least) == nil &&
		p.bands.admits(&p.pool, partOf(b.Least, negative), partOf(b.Most, positive))
}

// priceCorners prices the leg at the band's extremes. Every result is monotone
// in each reserve and in the supply, the same way for all the reserves that
// receive and the other way for all that pay, so these bound the whole band.
func (p *poolRules) priceCorners(w *part, b *band) (withinLimits bool) {
	if w.trade == nil {
		b.Least, b.Most = p.pool.Zero(), p.pool.Zero()
		return true
	}
	b.Least, b.Most = nil, nil
	supplies := []messages.Amount{b.Low.Shares(), b.High.Shares()}
	if !w.trade.UsesSupply() {
		supplies = []messages.Amount{p.pool.Point.Shares()}
	}
	corner := slices.Clone(p.pool.Point)
	for _, supply := range supplies {
		for _, high := range []int8{1, -1} {
			for i, flow := range w.trade.Flow {
				switch flow {
				case high:
					corner[i] = b.High[i]
				case -high:
					corner[i] = b.Low[i]
				}
			}
			corner[len(corner)-1] = supply
			result, refusal := p.pool.Price(w.trade, corner)
			if refusal != nil || p.pool.CheckLimits(w.trade, result.Delta) != nil {
				return false
			}
			b.Least, b.Most = combine(b.Least, result.Delta, pricing.Min), combine(b.Most, result.Delta, pricing.Max)
		}
	}
	return true
}
