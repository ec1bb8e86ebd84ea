package messages

import (
	"time"

	"github.com/crosspool/crosspool/amm"
)

// Operation is one request to one pool or calendar. Which fields it takes depends on Op:
//
//	deposit    Amounts, MinShares; or Shares, Tokens, MaxAmounts
//	withdraw   Amounts, MaxShares; or Shares, Tokens, MinAmounts
//	rebalance  Amounts (signed), MinShares (signed)
//	swap       Sell, Buy, and AmountIn, MinOut; or AmountOut, MaxIn
//	transfer   To, Amounts, Shares, Ref
//	issue      To (by default the issuer), Amounts, Ref
//	redeem     Amounts, Ref
//	adjust     Amounts (signed), Percent (signed), Ref
//	set_locks  Locks
//	set_fee    Fee
//	pause, resume and settle take none
//
// Limits are optional. With Shares and no Tokens, all tokens move in proportion.
// A calendar takes transfer, issue, redeem, pause and resume, and these:
//
//	book       Amount, Until, From, MaxPerSlot, MinPerSlot, Partial, Contiguous;
//	           or Slots; and with either MaxCost, For, Ref
//	cancel     Booking, From, For
//	transfer   To, Booking, Ref
//	offer      From, Until, Capacity, Price; or Periods; and with either Curtail, Ref
//	deliver    Booking or For, Slot, Amount, Ref
//	allow      Budget, MaxPrice
type Operation struct {
	// ID makes the operation safe to send again: a repeat gets the first answer.
	ID string `json:"id,omitzero" cbor:"1,keyasint,omitzero"`
	Op Op     `json:"op" cbor:"2,keyasint"`

	Amounts   Amounts  `json:"amounts,omitzero" cbor:"3,keyasint,omitzero"`
	Shares    *Amount  `json:"shares,omitempty" cbor:"4,keyasint,omitempty"`
	Tokens    []string `json:"tokens,omitzero" cbor:"5,keyasint,omitzero"`
	Sell      string   `json:"sell,omitzero" cbor:"6,keyasint,omitzero"`
	Buy       string   `json:"buy,omitzero" cbor:"7,keyasint,omitzero"`
	AmountIn  *Amount  `json:"amount_in,omitempty" cbor:"8,keyasint,omitempty"`
	AmountOut *Amount  `json:"amount_out,omitempty" cbor:"9,keyasint,omitempty"`

	MinShares  *Amount `json:"min_shares,omitempty" cbor:"10,keyasint,omitempty"`
	MaxShares  *Amount `json:"max_shares,omitempty" cbor:"11,keyasint,omitempty"`
	MinAmounts Amounts `json:"min_amounts,omitzero" cbor:"12,keyasint,omitzero"`
	MaxAmounts Amounts `json:"max_amounts,omitzero" cbor:"13,keyasint,omitzero"`
	MinOut     *Amount `json:"min_out,omitempty" cbor:"14,keyasint,omitempty"`
	MaxIn      *Amount `json:"max_in,omitempty" cbor:"15,keyasint,omitempty"`

	To    string     `json:"to,omitzero" cbor:"16,keyasint,omitzero"`
	Ref   string     `json:"ref,omitzero" cbor:"17,keyasint,omitzero"`
	Locks []Lock     `json:"locks,omitzero" cbor:"18,keyasint,omitzero"`
	Fee   *amm.Ratio `json:"fee,omitempty" cbor:"19,keyasint,omitempty"`
	// Percent changes reserves by a part of what they are when it is executed: -40
	// writes one down by 40%.
	Percent Amounts `json:"percent,omitzero" cbor:"40,keyasint,omitzero"`

	// Amount is in the calendar's unit, and Slots has one for each slot's start.
	Amount *Amount              `json:"amount,omitempty" cbor:"22,keyasint,omitempty"`
	Slots  map[time.Time]Amount `json:"slots,omitzero" cbor:"23,keyasint,omitzero"`
	From   time.Time            `json:"from,omitzero" cbor:"24,keyasint,omitzero"`
	Until  time.Time            `json:"until,omitzero" cbor:"25,keyasint,omitzero"`
	// MinPerSlot makes each slot's amount zero or at least that.
	MaxPerSlot *Amount `json:"max_per_slot,omitempty" cbor:"26,keyasint,omitempty"`
	MinPerSlot *Amount `json:"min_per_slot,omitempty" cbor:"27,keyasint,omitempty"`
	MaxCost    *Amount `json:"max_cost,omitempty" cbor:"28,keyasint,omitempty"`
	// Partial takes what there is. Contiguous takes an unbroken run of slots at
	// MaxPerSlot, with the remainder last.
	Partial    bool `json:"partial,omitzero" cbor:"29,keyasint,omitzero"`
	Contiguous bool `json:"contiguous,omitzero" cbor:"30,keyasint,omitzero"`

	Booking uint64 `json:"booking,omitzero" cbor:"31,keyasint,omitzero"`
	// For is the account for which the calendar's meter acts.
	For  string    `json:"for,omitzero" cbor:"32,keyasint,omitzero"`
	Slot time.Time `json:"slot,omitzero" cbor:"33,keyasint,omitzero"`

	Capacity *Amount       `json:"capacity,omitempty" cbor:"34,keyasint,omitempty"`
	Price    *PriceRange   `json:"price,omitempty" cbor:"35,keyasint,omitempty"`
	Periods  []OfferPeriod `json:"periods,omitzero" cbor:"36,keyasint,omitzero"`
	// Curtail lets an offer cut the bookings that no longer fit.
	Curtail bool `json:"curtail,omitzero" cbor:"37,keyasint,omitzero"`

	// Budget is money a local day, and MaxPrice money a unit.
	Budget   *Amount `json:"budget,omitempty" cbor:"38,keyasint,omitempty"`
	MaxPrice *Amount `json:"max_price,omitempty" cbor:"39,keyasint,omitempty"`

	// Deadline is the time from which the pool refuses the operation.
	Deadline time.Time `json:"deadline,omitzero" cbor:"20,keyasint,omitzero"`
	// Intent, if given, stands for the content when the id is repeated. It lets
	// a program that works out its limits afresh on each run reuse an id.
	Intent string `json:"intent,omitzero" cbor:"21,keyasint,omitzero"`
}

// Op names a kind of operation.
type Op string

// The operations.
const (
	OpDeposit   Op = "deposit"
	OpWithdraw  Op = "withdraw"
	OpRebalance Op = "rebalance"
	OpSwap      Op = "swap"
	OpTransfer  Op = "transfer"
	OpIssue     Op = "issue"
	OpRedeem    Op = "redeem"
	OpAdjust    Op = "adjust"
	OpSetLocks  Op = "set_locks"
	OpSetFee    Op = "set_fee"
	OpPause     Op = "pause"
	OpResume    Op = "resume"
	OpSettle    Op = "settle"

	OpBook    Op = "book"
	OpCancel  Op = "cancel"
	OpOffer   Op = "offer"
	OpDeliver Op = "deliver"
	OpAllow   Op = "allow"
)

// Kinds of receipt that no operation names.
const (
	// OpCarry is a workflow's part in a pool where it has a carry and no leg.
	OpCarry Op = "carry"
	// OpRefund is an owner's part of a settlement, or the money back for slots
	// that an offer cut from a booking.
	OpRefund Op = "refund"
	// OpTakings pays a calendar's owner for slots that have ended.
	OpTakings Op = "takings"
	// OpMove is an [Intent] to take capacity from one pool to another.
	OpMove Op = "move"
)

// Normalize implements [Request].
func (o *Operation) Normalize() error { return asError(o.normalize()) }

// QuoteRequest asks for the receipt that a trade, a booking or a cancellation
// would get now, funds aside.
type QuoteRequest struct {
	Operation
	// Explain adds the hidden trade and the proportional part to the receipt.
	Explain bool `json:"explain,omitzero"`
}

// Normalize implements [Request].
func (q *QuoteRequest) Normalize() error { return asError(q.normalizeLeg()) }
