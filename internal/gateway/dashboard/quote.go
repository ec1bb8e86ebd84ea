package dashboard

import (
	"cmp"
	"context"
	"math/big"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/gateway/origin"
	"github.com/crosspool/crosspool/messages"
)

// quotation is the answer to the quote form. For one pool or calendar it has a receipt,
// and the operation that would get it within the slippage. Otherwise it has a plan.
type quotation struct {
	OK        bool                `json:"ok"`
	Receipt   *messages.Receipt   `json:"receipt,omitzero"`
	Operation *messages.Operation `json:"operation,omitzero"`
	Plan      *messages.Plan      `json:"plan,omitzero"`
	// Limits bound the whole, and are named as the command's flags are.
	Limits map[string]messages.Amount `json:"limits"`
	// Command would execute it, within those limits.
	Command string `json:"command"`
}

// question is one request of the quote form, with the command that grows from it.
type question struct {
	form     url.Values
	state    *messages.State
	slippage amm.Ratio
	cmd      command
}

// quote takes op, pool, account, slippage and the fields of the op:
//
//	swap                          sell, buy, amount_in or amount_out, route
//	deposit, withdraw, rebalance  amount.TOKEN...
//	move                          to, amount.TOKEN...
//	book                          amount, from, until, max_per_slot or kw
func (d *Dashboard) quote(ctx context.Context, r *http.Request) (answer *quotation, err error) {
	q := &question{form: r.URL.Query()}
	if q.state, err = d.board.state(q.form.Get("pool")); err != nil {
		return nil, err
	}
	if q.slippage, err = q.readSlippage(); err != nil {
		return nil, err
	}
	q.cmd = command{name: q.form.Get("op"), arguments: []string{q.state.Pool}}
	switch op := messages.Op(q.cmd.name); op {
	case messages.OpSwap:
		answer, err = d.quoteSwap(ctx, q)
	case messages.OpMove:
		answer, err = d.quoteMove(ctx, q)
	case messages.OpDeposit, messages.OpWithdraw, messages.OpRebalance:
		answer, err = d.quoteLiquidity(ctx, q, messages.Operation{Op: op})
	case messages.OpBook:
		answer, err = d.quoteBooking(ctx, q)
	default:
		err = messages.ErrBadRequest.Errorf("op: must be swap, deposit, withdraw, rebalance, move or book")
	}
	if err != nil {
		return nil, err
	}
	q.cmd.addLimits(answer.Limits)
	if err := q.cmd.addAccount(q.form.Get("account"), q.state.Accounts); err != nil {
		return nil, err
	}
	q.cmd.addServer(d.serverURL, origin.Host(r))
	answer.OK, answer.Command = true, q.cmd.String()
	return answer, nil
}

// quoteSwap chooses between one pool and a route as the swap command does.
func (d *Dashboard) quoteSwap(ctx context.Context, q *question) (answer *quotation, err error) {
	op := messages.Operation{Op: messages.OpSwap, Sell: q.form.Get("sell"), Buy: q.form.Get("buy")}
	if err := cmp.Or(q.readAmount("amount_in", &op.AmountIn), q.readAmount("amount_out", &op.AmountOut)); err != nil {
		return nil, err
	}
	if err := op.Normalize(); err != nil {
		return nil, err
	}
	q.cmd.arguments = append(q.cmd.arguments, tokenWord(op.Sell, op.AmountIn), tokenWord(op.Buy, op.AmountOut))
	intent := messages.Intent{
		Op: messages.OpSwap, From: q.state.Pool, Sell: op.Sell, Buy: op.Buy, AmountIn: op.AmountIn, AmountOut: op.AmountOut,
	}
	if _, listed := q.state.Token(op.Buy); listed {
		if !q.form.Has("route") {
			return d.quoteOperation(ctx, q, op)
		}
		intent.To, q.cmd.flags = q.state.Pool, append(q.cmd.flags, "--route")
	}
	plan, err := d.plan(ctx, q, intent)
	if err != nil {
		return nil, err
	}
	worst := messages.Amounts{}
	for _, change := range plan.Worst {
		for token, amount := range change.Amounts {
			worst.Add(token, amount)
		}
	}
	if op.AmountIn != nil {
		return &quotation{Plan: plan, Limits: map[string]messages.Amount{"min-out": worst[op.Buy]}}, nil
	}
	return &quotation{Plan: plan, Limits: map[string]messages.Amount{"max-in": worst[op.Sell].Neg()}}, nil
}

func (d *Dashboard) quoteMove(ctx context.Context, q *question) (answer *quotation, err error) {
	intent := messages.Intent{Op: messages.OpMove, From: q.state.Pool, To: q.form.Get("to")}
	if intent.Amounts, err = q.readAmounts(); err != nil {
		return nil, err
	}
	if err := intent.Normalize(); err != nil {
		return nil, err
	}
	q.cmd.arguments = append(append(q.cmd.arguments, intent.To), strings.Fields(intent.Amounts.String())...)
	plan, err := d.plan(ctx, q, intent)
	if err != nil {
		return nil, err
	}
	limits := map[string]messages.Amount{"max-shares": plan.Worst[intent.From].Shares.Neg(), "min-shares": plan.Worst[intent.To].Shares}
	return &quotation{Plan: plan, Limits: limits}, nil
}

func (d *Dashboard) quoteLiquidity(ctx context.Context, q *question, op messages.Operation) (answer *quotation, err error) {
	if op.Amounts, err = q.readAmounts(); err != nil {
		return nil, err
	}
	if err := op.Normalize(); err != nil {
		return nil, err
	}
	q.cmd.arguments = append(q.cmd.arguments, strings.Fields(op.Amounts.String())...)
	return d.quoteOperation(ctx, q, op)
}

func (d *Dashboard) quoteBooking(ctx context.Context, q *question) (*quotation, error) {
	terms := q.state.Calendar
	if terms == nil {
		return nil, messages.ErrBadRequest.Errorf("pool: %s is not a calendar", q.state.Pool)
	}
	op := messages.Operation{Op: messages.OpBook}
	var kw *messages.Amount
	err := cmp.Or(
		q.readAmount("amount", &op.Amount), q.readAmount("max_per_slot", &op.MaxPerSlot), q.readAmount("kw", &kw),
		q.readTime("from", &op.From), q.readTime("until", &op.Until),
	)
	if err != nil {
		return nil, err
	}
	if kw != nil { // the page offers it where the unit is kWh
		op.MaxPerSlot = new(kw.MulDown(big.NewRat(int64(terms.Slot), int64(time.Hour))))
	}
	if err := op.Normalize(); err != nil {
		return nil, err
	}
	q.cmd.arguments = append(q.cmd.arguments, op.Amount.String())
	q.cmd.addTime("--from", op.From.In(terms.Location()))
	q.cmd.addTime("--by", op.Until.In(terms.Location()))
	if op.MaxPerSlot != nil {
		q.cmd.flags = append(q.cmd.flags, "--max-per-slot", op.MaxPerSlot.String())
	}
	return d.quoteOperation(ctx, q, op)
}

func (d *Dashboard) quoteOperation(ctx context.Context, q *question, op messages.Operation) (*quotation, error) {
	ask := d.client.Explain
	if op.Op == messages.OpSwap || op.Op == messages.OpBook {
		ask = d.client.Quote
	}
	receipt, err := ask(ctx, q.state.Pool, op)
	if err != nil {
		return nil, err
	}
	client.WithinSlippage(receipt, q.slippage)(&op)
	limits := map[string]messages.Amount{}
	for flag, limit := range map[string]*messages.Amount{
		"min-out": op.MinOut, "max-in": op.MaxIn, "min-shares": op.MinShares, "max-shares": op.MaxShares, "max-cost": op.MaxCost,
	} {
		if limit != nil {
			limits[flag] = *limit
		}
	}
	return &quotation{Receipt: receipt, Operation: &op, Limits: limits}, nil
}

// plan also puts the slippage in the command, since what a route carries depends on it.
func (d *Dashboard) plan(ctx context.Context, q *question, intent messages.Intent) (*messages.Plan, error) {
	intent.Slippage = &q.slippage
	if q.slippage.Rat().Cmp(messages.DefaultSlippage().Rat()) != 0 {
		q.cmd.flags = append(q.cmd.flags, "--slippage", q.slippage.String())
	}
	return d.client.Plan(ctx, intent)
}
