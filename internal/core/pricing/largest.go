package pricing

import (
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/crosspool/crosspool/messages"
)

// Means is what an account can pay for a trade with.
type Means struct {
	// Allow reports whether the account's holdings in the pool can change by so much.
	Allow func(change Vector) bool
	// Carry is what the trade's workflow brings in, less what it takes out. It may be nil.
	Carry Vector
}

// AddLargest gives a trade's refusal the largest trade of the same form that would
// pass, the caller's limits aside. With nil means, funds are aside too.
//
// Only a refusal for size has such a trade, and then every smaller one passes or
// is too small, so a bisection over the 120 bits of an amount finds it.
func (p *Pool) AddLargest(refusal *messages.Error, now time.Time, op *messages.Operation, means *Means) {
	if !IsForSize(refusal) || p.Point.AllZero() {
		return
	}
	SetLargest(refusal, nil)
	code := func(size *big.Int) messages.Code { return p.verdict(now, Resized(op, size), means) }
	fits := func(size *big.Int) bool { c := code(size); return c == "" || c == messages.ErrTooSmall }
	one := big.NewInt(1)
	low, high := big.NewInt(1), SizeOf(op).Units()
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
		SetLargest(refusal, Resized(op, low))
	}
}

// IsForSize reports whether a smaller request might escape a refusal.
func IsForSize(refusal *messages.Error) bool {
	switch refusal.Code {
	case messages.ErrInsufficientFunds, messages.ErrInsufficientReserve, messages.ErrTooLarge, messages.ErrLocked, messages.ErrNoRoute:
		return true
	}
	return false
}

// SetLargest replaces the largest trade that a refusal names. It may be nil.
func SetLargest(refusal *messages.Error, largest *messages.Operation) {
	const lead = "; the most that would pass is "
	refusal.Message, _, _ = strings.Cut(refusal.Message, lead)
	refusal.Largest = largest
	if largest != nil {
		refusal.Message += lead + describeSize(largest)
	}
}

// verdict returns the code with which a trade would be refused, if any. One that
// yields less than its workflow carries out counts as too small.
func (p *Pool) verdict(now time.Time, op *messages.Operation, means *Means) messages.Code {
	_, result, refusal := p.Judge(now, op)
	if refusal != nil {
		return refusal.Code
	}
	if means == nil {
		return ""
	}
	gain := result.Delta.Gain()
	change := gain.Plus(means.Carry)
	if means.Allow(change) {
		return ""
	}
	for i := range change {
		if gain[i].Sign() >= 0 {
			change[i] = Max(change[i], messages.Amount{})
		}
	}
	if means.Allow(change) {
		return messages.ErrTooSmall
	}
	return messages.ErrInsufficientFunds
}

// SizeOf returns the amount that a trade fixes, or the largest of them.
func SizeOf(op *messages.Operation) (size messages.Amount) {
	for _, fixed := range []*messages.Amount{op.AmountIn, op.AmountOut, op.Shares} {
		if fixed != nil {
			return *fixed
		}
	}
	for _, a := range op.Amounts {
		size = Max(size, a.Abs())
	}
	return size
}

// Resized returns a trade with no limits, scaled to a size given in units. It keeps
// a unit of each token, or a mix would pass once the token that stops it had rounded away.
func Resized(op *messages.Operation, units *big.Int) *messages.Operation {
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
		full := SizeOf(op).Units()
		for token, a := range op.Amounts {
			scaled := a.Units()
			scaled.Quo(scaled.Mul(scaled, units), full)
			if scaled.Sign() == 0 {
				scaled.SetInt64(int64(a.Sign()))
			}
			out.Amounts.Add(token, messages.AmountOfUnits(scaled))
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
