package ledger

import (
	"fmt"
	"math/big"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

func (p *poolRules) advise(e *Entry) { p.addLargest(timeOf(e.Time), e.Account, e.Op, e.Refusal) }

// addLargest adds to a trade's refusal the largest trade of the same form that
// would pass, the caller's limits aside. With no account, funds are aside too.
//
// Only a refusal for size has such a trade, and then every smaller one passes or
// is too small, so a bisection over the 120 bits of an amount finds it.
func (p *poolRules) addLargest(now time.Time, account string, op *messages.Operation, refusal *messages.Error) {
	switch refusal.Code {
	case messages.ErrInsufficientFunds, messages.ErrInsufficientReserve, messages.ErrTooLarge, messages.ErrLocked:
	default:
		return
	}
	penniless := account != "" && p.ledger.free(account).AllZero()
	if penniless || p.pool.Point.AllZero() {
		return
	}
	code := func(size *big.Int) messages.Code { return p.verdict(now, account, resized(op, size)) }
	fits := func(size *big.Int) bool { c := code(size); return c == "" || c == messages.ErrTooSmall }
	one := big.NewInt(1)
	low, high := big.NewInt(1), sizeOf(op).Units()
	if !fits(low) {
		return
	}
	for gap := new(big.Int); gap.Sub(high, low).Cmp(one) > 0; {
		if middle := new(big.Int).Add(low, gap.Rsh(gap, 1)); fits(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	if code(low) == "" {
		refusal.Largest = resized(op, low)
		refusal.Message += "; the most that would pass is " + describeSize(refusal.Largest)
	}
}

// verdict returns the code with which a trade would be refused, if any.
func (p *poolRules) verdict(now time.Time, account string, op *messages.Operation) messages.Code {
	_, result, refusal := p.pool.Judge(now, op)
	if refusal == nil && account != "" {
		gain := p.ledger.gain(result.Delta)
		refusal = p.ledger.checkFunds(account, gain, gain)
	}
	if refusal == nil {
		return ""
	}
	return refusal.Code
}

// sizeOf returns the amount that a trade fixes, or the largest of them.
func sizeOf(op *messages.Operation) (size messages.Amount) {
	for _, fixed := range []*messages.Amount{op.AmountIn, op.AmountOut, op.Shares} {
		if fixed != nil {
			return *fixed
		}
	}
	for _, a := range op.Amounts {
		size = pricing.Max(size, a.Abs())
	}
	return size
}

// resized returns a trade with no limits, scaled to a size given in units.
func resized(op *messages.Operation, units *big.Int) *messages.Operation {
	out := &messages.Operation{Op: op.Op, Tokens: op.Tokens, Sell: op.Sell, Buy: op.Buy}
	switch size := messages.AmountOfUnits(units); {
	case op.AmountIn != nil:
		out.AmountIn = &size
	case op.AmountOut != nil:
		out.AmountOut = &size
	case op.Shares != nil:
		out.Shares = &size
	default:
		out.Amounts = messages.Amounts{}
		full := sizeOf(op).Units()
		for token, a := range op.Amounts {
			scaled := a.Units()
			out.Amounts.Add(token, messages.AmountOfUnits(scaled.Quo(scaled.Mul(scaled, units), full)))
		}
	}
	return out
}

func describeSize(op *messages.Operation) string {
	switch {
	case op.AmountIn != nil:
		return fmt.Sprintf("%s %s in", op.AmountIn, op.Sell)
	case op.AmountOut != nil:
		return fmt.Sprintf("%s %s out", op.AmountOut, op.Buy)
	case op.Shares != nil:
		return fmt.Sprintf("%s shares", op.Shares)
	}
	return op.Amounts.String()
}
