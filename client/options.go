package client

import (
	"math/big"
	"strings"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/messages"
)

// Option sets an optional field of an operation. One that does not apply to the
// operation is refused as bad_request, never ignored.
type Option func(*messages.Operation)

// WithID gives the operation an id, in place of a fresh one.
func WithID(id string) Option { return func(op *messages.Operation) { op.ID = id } }

// WithDeadline has the pool refuse the operation from a time on. A context's
// deadline only ends the wait for the answer.
func WithDeadline(t time.Time) Option { return func(op *messages.Operation) { op.Deadline = t } }

// WithRef adds a note to an operation that takes one, such as a transfer or a booking.
func WithRef(ref string) Option { return func(op *messages.Operation) { op.Ref = ref } }

// MinOut is the least that a swap must pay.
func MinOut(a messages.Amount) Option { return func(op *messages.Operation) { op.MinOut = &a } }

// MaxIn is the most that a swap may cost.
func MaxIn(a messages.Amount) Option { return func(op *messages.Operation) { op.MaxIn = &a } }

// MinShares is the least that a deposit or a rebalance must mint.
func MinShares(a messages.Amount) Option { return func(op *messages.Operation) { op.MinShares = &a } }

// MaxShares is the most that a withdrawal may burn.
func MaxShares(a messages.Amount) Option { return func(op *messages.Operation) { op.MaxShares = &a } }

// MinAmounts is the least of each token that a withdrawal by shares must pay.
func MinAmounts(m messages.Amounts) Option { return func(op *messages.Operation) { op.MinAmounts = m } }

// MaxAmounts is the most of each token that a deposit by shares may cost.
func MaxAmounts(m messages.Amounts) Option { return func(op *messages.Operation) { op.MaxAmounts = m } }

// WithinSlippage sets the limit of any trade or booking so that it ends at most a
// fraction worse than its quote.
func WithinSlippage(quote *messages.Receipt, slippage amm.Ratio) Option {
	// worse takes a change to the account's holdings, and rounds toward the quote.
	worse := func(change messages.Amount) messages.Amount {
		bound := change.Sub(change.Abs().MulDown(slippage.Rat()))
		if !bound.InRange() {
			return largestAmount.MulDown(big.NewRat(int64(bound.Sign()), 1))
		}
		return bound
	}
	return func(op *messages.Operation) {
		switch {
		case op.Op == messages.OpBook:
			var cost messages.Amount
			for _, slot := range quote.Slots {
				cost = cost.Add(slot.Paid)
			}
			op.MaxCost = new(worse(cost.Neg()).Neg())
		case op.Op == messages.OpCancel: // its refund is fixed
		case op.Op == messages.OpSwap && op.AmountIn != nil:
			op.MinOut = new(worse(quote.Amounts[strings.ToUpper(op.Buy)].Neg()))
		case op.Op == messages.OpSwap:
			op.MaxIn = new(worse(quote.Amounts[strings.ToUpper(op.Sell)].Neg()).Neg())
		case op.Shares == nil && op.Op == messages.OpWithdraw:
			op.MaxShares = new(worse(quote.Shares).Neg())
		case op.Shares == nil:
			op.MinShares = new(worse(quote.Shares))
		default:
			limits := messages.Amounts{}
			for token, amount := range quote.Amounts {
				limits[token] = worse(amount.Neg()).Abs()
			}
			if op.Op == messages.OpWithdraw {
				op.MinAmounts = limits
			} else {
				op.MaxAmounts = limits
			}
		}
	}
}

var largestAmount = messages.MustAmount("999999999999999999.999999999999999999")
