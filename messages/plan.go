package messages

import (
	"cmp"
	"strings"

	"github.com/crosspool/crosspool/amm"
)

// Intent says what is wanted and leaves the legs and carries to the planner.
//
// A move takes capacity out of the pool From and deposits it in the pool To. It
// is given by Amounts, or by Shares and optionally Tokens; Add is deposited
// along with it from the account's free balance in To.
//
// A swap trades Sell, from the account's free balance in From, for Buy over the
// best route, with AmountIn or AmountOut fixed. To, if given, is the pool in
// which the account wants to end up holding Buy.
type Intent struct {
	Op   Op     `json:"op"`
	From string `json:"from,omitzero"`
	To   string `json:"to,omitzero"`

	Amounts Amounts  `json:"amounts,omitzero"`
	Shares  *Amount  `json:"shares,omitempty"`
	Tokens  []string `json:"tokens,omitzero"`
	Add     Amounts  `json:"add,omitzero"`

	Sell      string  `json:"sell,omitzero"`
	Buy       string  `json:"buy,omitzero"`
	AmountIn  *Amount `json:"amount_in,omitempty"`
	AmountOut *Amount `json:"amount_out,omitempty"`

	// Slippage covers the whole route. The default is 0.5%.
	Slippage *amm.Ratio `json:"slippage,omitempty"`
}

// Normalize implements [Request].
func (in *Intent) Normalize() error {
	trade := Operation{
		Op: OpSwap, Amounts: in.Amounts, Shares: in.Shares, Tokens: in.Tokens,
		Sell: in.Sell, Buy: in.Buy, AmountIn: in.AmountIn, AmountOut: in.AmountOut,
	}
	name := normalizeName
	switch {
	case in.Op == OpMove:
		trade.Op, name = OpWithdraw, requireName
	case in.Op != OpSwap:
		return badRequest("op: must be move or swap here, and is %s", quoted(string(in.Op)))
	case in.Add != nil:
		return badRequest("add: does not apply to swap")
	}
	add, addErr := in.Add.normalized("add", positive)
	err := cmp.Or(name("from", &in.From, Name), name("to", &in.To, Name), trade.normalize(), addErr, checkSlippage(in.Slippage))
	if err != nil {
		// A move has the fields of the withdrawal that it starts with.
		return badRequest("%s", strings.Replace(err.Message, " "+string(trade.Op)+" ", " "+string(in.Op)+" ", 1))
	}
	if in.Op == OpMove && in.From == in.To {
		return badRequest("to: is %s, the same as from", in.To)
	}
	in.Amounts, in.Tokens, in.Sell, in.Buy, in.Add = trade.Amounts, trade.Tokens, trade.Sell, trade.Buy, add
	return nil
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
}
