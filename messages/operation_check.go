package messages

import (
	"cmp"
	"math/big"
	"math/bits"
	"time"
	"unicode/utf8"
)

// fields is a set of an operation's optional fields.
type fields uint64

const (
	hasAmounts fields = 1 << iota
	hasShares
	hasTokens
	hasSell
	hasBuy
	hasAmountIn
	hasAmountOut
	hasMinShares
	hasMaxShares
	hasMinAmounts
	hasMaxAmounts
	hasMinOut
	hasMaxIn
	hasTo
	hasRef
	hasLocks
	hasFee
	hasPercent
	// From here on they are a calendar's.
	hasAmount
	hasSlots
	hasFrom
	hasUntil
	hasMaxPerSlot
	hasMinPerSlot
	hasMaxCost
	hasPartial
	hasContiguous
	hasBooking
	hasFor
	hasSlot
	hasCapacity
	hasPrice
	hasPeriods
	hasCurtail
	hasBudget
	hasMaxPrice
)

var fieldNames = [...]string{
	"amounts", "shares", "tokens", "sell", "buy", "amount_in", "amount_out", "min_shares", "max_shares",
	"min_amounts", "max_amounts", "min_out", "max_in", "to", "ref", "locks", "fee", "percent",
	"amount", "slots", "from", "until", "max_per_slot", "min_per_slot", "max_cost", "partial", "contiguous",
	"booking", "for", "slot", "capacity", "price", "periods", "curtail", "budget", "max_price",
}

// first names the first field of the set.
func (f fields) first() string { return fieldNames[bits.TrailingZeros64(uint64(f))] }

func (o *Operation) given() (set fields) {
	for i, present := range [len(fieldNames)]bool{
		o.Amounts != nil, o.Shares != nil, o.Tokens != nil, o.Sell != "", o.Buy != "", o.AmountIn != nil,
		o.AmountOut != nil, o.MinShares != nil, o.MaxShares != nil, o.MinAmounts != nil, o.MaxAmounts != nil,
		o.MinOut != nil, o.MaxIn != nil, o.To != "", o.Ref != "", o.Locks != nil, o.Fee != nil, o.Percent != nil,
		o.Amount != nil, o.Slots != nil, !o.From.IsZero(), !o.Until.IsZero(), o.MaxPerSlot != nil, o.MinPerSlot != nil,
		o.MaxCost != nil, o.Partial, o.Contiguous, o.Booking != 0, o.For != "", !o.Slot.IsZero(), o.Capacity != nil,
		o.Price != nil, o.Periods != nil, o.Curtail, o.Budget != nil, o.MaxPrice != nil,
	} {
		if present {
			set |= 1 << i
		}
	}
	return set
}

// checkForm refuses a field that would otherwise be ignored.
func (o *Operation) checkForm(given fields) *Error {
	choices := o.Op.row().forms
	switch {
	case o.Op == "":
		return badRequest("op: is missing; use %s", either(Ops()))
	case choices == nil:
		return badRequest("op: %s is unknown; use %s", quoted(string(o.Op)), either(Ops()))
	}
	for _, f := range choices {
		if given&f.key != f.key {
			continue
		}
		missing, extra := f.required&^given, given&^(f.key|f.required|f.optional)
		switch {
		case missing == 0 && extra == 0:
			return nil
		case extra == 0:
			return badRequest("%s: is missing", missing.first())
		case f.key == 0:
			return badRequest("%s: does not apply to %s", extra.first(), o.Op)
		}
		return badRequest("%s: does not apply to %s by %s", extra.first(), o.Op, f.key.first())
	}
	var others []string
	for _, f := range choices[1:] {
		others = append(others, f.key.first())
	}
	return badRequest("%s: is missing; %s needs it or %s", choices[0].key.first(), o.Op, either(others))
}

// either lists words as "a, b or c".
func either[Word ~string](words []Word) string {
	var text string
	for i, word := range words {
		switch i {
		case 0:
		case len(words) - 1:
			text += " or "
		default:
			text += ", "
		}
		text += string(word)
	}
	return text
}

func (o *Operation) normalize() *Error {
	given := o.given()
	if err := o.checkForm(given); err != nil {
		return err
	}
	amountSigns, shareSigns := notNegative, notNegative
	if o.Op.row().signed {
		amountSigns, shareSigns = anySign, anySign
	}
	var amountsErr, percentErr, tokensErr, minErr, maxErr, locksErr *Error
	o.Amounts, amountsErr = o.Amounts.moving("amounts", amountSigns)
	o.Percent, percentErr = o.Percent.moving("percent", anySign)
	o.Tokens, tokensErr = normalizedTokens("tokens", o.Tokens)
	o.MinAmounts, minErr = o.MinAmounts.normalized("min_amounts", notNegative)
	o.MaxAmounts, maxErr = o.MaxAmounts.normalized("max_amounts", notNegative)
	o.Locks, locksErr = normalizedLocks(o.Locks)
	err := cmp.Or(
		amountsErr, percentErr, o.checkAdjustedOnce(), tokensErr, minErr, maxErr, locksErr,
		normalizeIdentity(o.ID, o.Intent, &o.Deadline),
		checkText("ref", o.Ref, maxRefBytes),
		normalizeName("sell", &o.Sell, TokenName),
		normalizeName("buy", &o.Buy, TokenName),
		normalizeName("to", &o.To, Name),
		positive.check("shares", o.Shares),
		positive.check("amount_in", o.AmountIn),
		positive.check("amount_out", o.AmountOut),
		shareSigns.check("min_shares", o.MinShares),
		notNegative.check("max_shares", o.MaxShares),
		notNegative.check("min_out", o.MinOut),
		notNegative.check("max_in", o.MaxIn),
	)
	switch {
	case err != nil:
		return err
	case o.Op == OpSwap && o.Sell == o.Buy:
		return badRequest("buy: is %s, the same as sell", o.Buy)
	case o.Fee != nil && o.Fee.Rat().Cmp(big.NewRat(1, 10)) > 0:
		return badRequest("fee: %s is above the most, 0.1 (10%%)", o.Fee)
	case given >= hasAmount:
		return o.normalizeForCalendar()
	}
	return nil
}

func (o *Operation) checkAdjustedOnce() *Error {
	if o.Percent == nil {
		return nil
	}
	for _, token := range o.Percent.Tokens() {
		if _, twice := o.Amounts[token]; twice {
			return badRequest("percent: has %s, and so has amounts", token)
		}
	}
	return nil
}

func (o *Operation) normalizeLeg() *Error {
	if !o.Op.IsLeg() {
		return badRequest("op: must be deposit, withdraw, swap, rebalance, book or cancel here, and is %s", quoted(string(o.Op)))
	}
	if o.For != "" {
		return badRequest("for: does not apply to a quote or to a leg")
	}
	return o.normalize()
}

// normalizeIdentity checks the fields that operations and workflows share.
func normalizeIdentity(id, intent string, deadline *time.Time) *Error {
	return cmp.Or(
		checkText("id", id, MaxIDBytes),
		checkText("intent", intent, maxIntentBytes),
		normalizeTime("deadline", deadline),
	)
}

func checkText(field, text string, most int) *Error {
	if len(text) > most {
		return badRequest("%s: has %d bytes, and the most is %d", field, len(text), most)
	}
	if !utf8.ValidString(text) {
		return badRequest("%s: is not valid UTF-8", field)
	}
	return nil
}
