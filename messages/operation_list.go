package messages

// row is what the protocol knows of one Op. What a node does with it is that
// operation's row in the ledger.
type row struct {
	op Op
	// forms are the ways to write it. A kind of receipt that no request names has none.
	forms []form
	// signed is set if amounts and min_shares may be negative.
	signed bool
	// trade is set if a pool's rule prices it, and booking if a calendar's does.
	trade, booking bool
	// pays is set if the receipt's amounts leave the holdings of its account, or
	// of the account that it is for.
	pays bool
}

// form is one way to write an operation. Where there are several, key tells which.
type form struct{ key, required, optional fields }

// rows is the one list of operations.
var rows = []row{
	{op: OpDeposit, trade: true, pays: true, forms: []form{
		{key: hasAmounts, optional: hasMinShares},
		{key: hasShares, optional: hasTokens | hasMaxAmounts},
	}},
	{op: OpWithdraw, trade: true, pays: true, forms: []form{
		{key: hasAmounts, optional: hasMaxShares},
		{key: hasShares, optional: hasTokens | hasMinAmounts},
	}},
	{op: OpRebalance, trade: true, pays: true, signed: true, forms: []form{{required: hasAmounts, optional: hasMinShares}}},
	{op: OpSwap, trade: true, pays: true, forms: []form{
		{key: hasAmountIn, required: hasSell | hasBuy, optional: hasMinOut},
		{key: hasAmountOut, required: hasSell | hasBuy, optional: hasMaxIn},
	}},
	{op: OpTransfer, pays: true, forms: []form{
		{key: hasAmounts, required: hasTo, optional: hasShares | hasRef},
		{key: hasShares, required: hasTo, optional: hasRef},
		{key: hasBooking, required: hasTo, optional: hasRef},
	}},
	{op: OpIssue, forms: []form{{required: hasAmounts, optional: hasTo | hasRef}}},
	{op: OpRedeem, pays: true, forms: []form{{required: hasAmounts, optional: hasRef}}},
	{op: OpAdjust, signed: true, forms: []form{
		{key: hasAmounts, optional: hasPercent | hasRef},
		{key: hasPercent, optional: hasRef},
	}},
	{op: OpSetLocks, forms: []form{{required: hasLocks}}},
	{op: OpSetFee, forms: []form{{required: hasFee}}},
	{op: OpPause, forms: []form{{}}},
	{op: OpResume, forms: []form{{}}},
	{op: OpSettle, forms: []form{{}}},

	{op: OpBook, booking: true, pays: true, forms: []form{
		{key: hasAmount, required: hasUntil, optional: hasFrom | hasMaxPerSlot | hasMinPerSlot | hasPartial | hasContiguous | hasMaxCost | hasFor | hasRef},
		{key: hasSlots, optional: hasMaxCost | hasFor | hasRef},
	}},
	{op: OpCancel, booking: true, pays: true, forms: []form{{required: hasBooking, optional: hasFrom | hasFor}}},
	{op: OpOffer, forms: []form{
		{key: hasCapacity, optional: hasPrice | hasFrom | hasUntil | hasCurtail | hasRef},
		{key: hasPrice, optional: hasFrom | hasUntil | hasCurtail | hasRef},
		{key: hasPeriods, optional: hasCurtail | hasRef},
	}},
	{op: OpDeliver, pays: true, forms: []form{
		{key: hasBooking, required: hasSlot | hasAmount, optional: hasRef},
		{key: hasFor, required: hasSlot | hasAmount, optional: hasRef},
	}},
	{op: OpAllow, forms: []form{{required: hasBudget, optional: hasMaxPrice}}},

	{op: OpCarry},
	{op: OpTakings, pays: true},
	{op: OpRefund, pays: true},
}

// row returns an empty row for an Op that is not listed.
func (o Op) row() *row {
	for i := range rows {
		if rows[i].op == o {
			return &rows[i]
		}
	}
	return new(row)
}

// Ops returns every Op that an [Operation] may have.
func Ops() (ops []Op) {
	for _, r := range rows {
		if r.forms != nil {
			ops = append(ops, r.op)
		}
	}
	return ops
}

// IsTrade reports whether a pool's rule prices the operation.
func (o Op) IsTrade() bool { return o.row().trade }

// IsLeg reports whether the operation can be quoted, and be a leg of a workflow.
func (o Op) IsLeg() bool { return o.row().trade || o.row().booking }
