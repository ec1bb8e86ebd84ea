package pricing

import (
	"cmp"
	"math/big"

	"github.com/crosspool/crosspool/messages"
)

// Adjustment returns the change in the reserves that a normalized adjust makes. A
// percentage rounds toward no change.
func (p *Pool) Adjustment(op *messages.Operation) (Vector, *messages.Error) {
	delta, unknownAmount := p.Vector("amounts", op.Amounts)
	percent, unknownPercent := p.Vector("percent", op.Percent)
	if refusal := cmp.Or(unknownAmount, unknownPercent, p.CheckNotClosed()); refusal != nil {
		return nil, refusal
	}
	if p.Point.AllZero() {
		return nil, messages.ErrInsufficientReserve.Errorf("pool %s is empty, and has no reserve to adjust", p.Name)
	}
	for i, token := range p.Tokens {
		reserve := p.Point[i]
		if !percent[i].IsZero() {
			units := new(big.Int).Mul(reserve.Units(), percent[i].Units())
			delta[i] = messages.AmountOfUnits(units.Quo(units, hundred.Units()))
		}
		switch after := reserve.Add(delta[i]); {
		case after.Sign() <= 0:
			return nil, messages.ErrInsufficientReserve.Errorf("%s: would take %s of a reserve of %s; some must be left, or else settle the pool", token, delta[i].Neg(), reserve)
		case !after.InRange():
			return nil, messages.ErrTooLarge.Errorf("%s: %s more would take the reserve of %s to 10^18", token, delta[i], reserve)
		}
	}
	if delta.AllZero() {
		return nil, messages.ErrTooSmall.Errorf("percent: would change no reserve")
	}
	return delta, p.checkNotThin(p.Point.Shares())
}

var hundred = messages.MustAmount("100")
