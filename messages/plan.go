package messages

import (
	"cmp"
	"math/big"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/amm"
)

// OpArbitrage is an [Intent] to gain from the gaps between the pools' prices.
const OpArbitrage Op = "arbitrage"

// Intent says what is wanted and leaves the legs and carries to the planner.
//
// A move takes capacity out of the pool From and deposits it in the pool To. It
// is given by Amounts, or by Shares and optionally Tokens; Add is deposited
// along with it from the account's free balance in To.
//
// A swap trades Sell, from the account's free balance in From, for Buy over the
// best route, with AmountIn or AmountOut fixed. To, if given, is the pool in
// which the account wants to end up holding Buy.
//
// An arbitrage gains as much of Token as it can, and spends nothing. To, if
// given, is the pool in which the account wants the gain.
//
// A plan that would break a limit is refused as [ErrLimitExceeded], and so is
// its workflow if prices move that far before it is executed.
type Intent struct {
	Op   Op     `json:"op"`
	From string `json:"from,omitzero"`
	To   string `json:"to,omitzero"`

	Amounts Amounts  `json:"amounts,omitzero"`
	Shares  *Amount  `json:"shares,omitempty"`
	Tokens  []string `json:"tokens,omitzero"`
	Add     Amounts  `json:"add,omitzero"`
	// CarryAll has a move by shares carry all that the withdrawal is quoted to
	// pay. Nothing then stays behind, but the withdrawal has no slack.
	CarryAll bool `json:"carry_all,omitzero"`

	Sell      string  `json:"sell,omitzero"`
	Buy       string  `json:"buy,omitzero"`
	AmountIn  *Amount `json:"amount_in,omitempty"`
	AmountOut *Amount `json:"amount_out,omitempty"`

	Token string `json:"token,omitzero"`

	// Only names the pools in which a swap or an arbitrage may trade, and Avoid
	// those in which it may not.
	Only  []string `json:"only,omitzero"`
	Avoid []string `json:"avoid,omitzero"`

	// MinOut limits a swap by AmountIn, or an arbitrage's gain. MaxIn limits a
	// swap by AmountOut.
	MinOut *Amount `json:"min_out,omitempty"`
	MaxIn  *Amount `json:"max_in,omitempty"`
	// MinShares limits a move's deposit. MaxShares limits its withdrawal by
	// Amounts, and MinAmounts its withdrawal by Shares.
	MinShares  *Amount `json:"min_shares,omitempty"`
	MaxShares  *Amount `json:"max_shares,omitempty"`
	MinAmounts Amounts `json:"min_amounts,omitzero"`
	// MaxImpact limits the price impact, at the prices that the plan was made at.
	MaxImpact *amm.Ratio `json:"max_impact,omitempty"`

	// Slippage covers the whole route, and holds beside any limit. The default is 0.5%.
	Slippage *amm.Ratio `json:"slippage,omitempty"`
}

// HasLimit reports whether the intent bounds its result by more than the slippage.
func (in *Intent) HasLimit() bool {
	return cmp.Or(in.MinOut, in.MaxIn, in.MinShares, in.MaxShares) != nil || len(in.MinAmounts) > 0 || in.MaxImpact != nil
}

// Normalize implements [Request].
func (in *Intent) Normalize() error {
	if err := in.checkFields(); err != nil {
		return err
	}
	name := normalizeName
	if in.Op == OpMove {
		name = requireName
	}
	var addErr, onlyErr, avoidErr *Error
	in.Add, addErr = in.Add.normalized("add", positive)
	in.Only, onlyErr = normalizedPools("only", in.Only)
	in.Avoid, avoidErr = normalizedPools("avoid", in.Avoid)
	err := cmp.Or(
		name("from", &in.From, Name), name("to", &in.To, Name), in.normalizeTrade(), addErr, onlyErr, avoidErr,
		notNegative.check("min_shares", in.MinShares), checkSlippage(in.Slippage),
	)
	switch {
	case err != nil:
		return err
	case in.Op == OpMove && in.From == in.To:
		return badRequest("to: is %s, the same as from", in.To)
	case in.CarryAll && in.Shares == nil:
		return badRequest("carry_all: does not apply to move by amounts")
	case in.MaxImpact != nil && in.MaxImpact.Rat().Cmp(big.NewRat(1, 1)) > 0:
		return badRequest("max_impact: %s is above 1 (100%%); write five percent as 5%% or 0.05", in.MaxImpact)
	}
	return nil
}

// checkFields refuses a field that would otherwise be ignored.
func (in *Intent) checkFields() *Error {
	move, swap, arbitrage := in.Op == OpMove, in.Op == OpSwap, in.Op == OpArbitrage
	if !slices.Contains([]bool{move, swap, arbitrage}, true) {
		return badRequest("op: must be move, swap or arbitrage here, and is %s", quoted(string(in.Op)))
	}
	for _, field := range []struct {
		name           string
		given, applies bool
	}{
		{"from", in.From != "", !arbitrage},
		{"amounts", in.Amounts != nil, !arbitrage},
		{"shares", in.Shares != nil, !arbitrage},
		{"tokens", in.Tokens != nil, !arbitrage},
		{"add", in.Add != nil, move},
		{"carry_all", in.CarryAll, move},
		{"sell", in.Sell != "", !arbitrage},
		{"buy", in.Buy != "", !arbitrage},
		{"amount_in", in.AmountIn != nil, !arbitrage},
		{"amount_out", in.AmountOut != nil, !arbitrage},
		{"token", in.Token != "", arbitrage},
		{"only", in.Only != nil, !move},
		{"avoid", in.Avoid != nil, !move},
		{"max_in", in.MaxIn != nil, !arbitrage},
		{"min_shares", in.MinShares != nil, move},
		{"max_shares", in.MaxShares != nil, move},
		{"min_amounts", in.MinAmounts != nil, move},
	} {
		if field.given && !field.applies {
			return badRequest("%s: does not apply to %s", field.name, in.Op)
		}
	}
	return nil
}

// Trade returns the intent's swap, or the withdrawal that its move starts with,
// as an operation on one pool with the limits that apply to it.
func (in *Intent) Trade() Operation {
	trade := Operation{
		Op: in.Op, Amounts: in.Amounts, Shares: in.Shares, Tokens: in.Tokens, MaxShares: in.MaxShares, MinAmounts: in.MinAmounts,
		Sell: in.Sell, Buy: in.Buy, AmountIn: in.AmountIn, AmountOut: in.AmountOut, MinOut: in.MinOut, MaxIn: in.MaxIn,
	}
	if in.Op == OpMove {
		trade.Op = OpWithdraw
	}
	return trade
}

func (in *Intent) normalizeTrade() *Error {
	if in.Op == OpArbitrage {
		return cmp.Or(requireName("token", &in.Token, TokenName), notNegative.check("min_out", in.MinOut))
	}
	trade := in.Trade()
	if err := trade.normalize(); err != nil {
		return badRequest("%s", strings.Replace(err.Message, " "+string(trade.Op)+" ", " "+string(in.Op)+" ", 1))
	}
	in.Amounts, in.Tokens, in.MinAmounts, in.Sell, in.Buy = trade.Amounts, trade.Tokens, trade.MinAmounts, trade.Sell, trade.Buy
	return nil
}

// normalizedPools returns the names in order, each once.
func normalizedPools(field string, pools []string) ([]string, *Error) {
	if field == "only" && pools != nil && len(pools) == 0 {
		return nil, badRequest("only: is empty; name a pool or leave the field out")
	}
	pools = slices.Clone(pools)
	for i := range pools {
		if err := requireName(field, &pools[i], Name); err != nil {
			return nil, err
		}
	}
	slices.Sort(pools)
	return slices.Compact(pools), nil
}

// Plan is the workflow that carries out an intent, and what to expect of it.
type Plan struct {
	OK       bool     `json:"ok"`
	Workflow Workflow `json:"workflow"`
	// Quotes has the result of each leg at today's reserves, in the legs' order.
	Quotes []Receipt `json:"quotes"`
	// Fees is the sum of the legs' fees.
	Fees Amounts `json:"fees"`
	// PriceImpact is that of the whole route.
	PriceImpact Figure `json:"price_impact"`
	// Expected is the change in the account's holdings in each pool if the legs
	// end as quoted, and Worst is the change if each ends at its limit.
	Expected map[string]Holdings `json:"expected"`
	Worst    map[string]Holdings `json:"worst"`
	// Skipped has the pools that might have taken part and cannot trade, and
	// Capped those from which the plan would have taken more.
	Skipped []Obstacle `json:"skipped,omitzero"`
	Capped  []Obstacle `json:"capped,omitzero"`
}

// Obstacle is a pool that a plan could not use freely.
type Obstacle struct {
	Pool string `json:"pool"`
	// Reason is paused, closed, empty or unavailable for a pool that was skipped,
	// and floor for one that was capped.
	Reason string `json:"reason"`
	// Message says the same to a person.
	Message string `json:"message"`
}
