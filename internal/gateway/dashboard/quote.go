package dashboard

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/crosspool/crosspool/internal/gateway/origin"
	"github.com/crosspool/crosspool/messages"
)

// quotation is the answer to the quote form. It has a receipt for a trade in one
// pool, and otherwise a plan.
type quotation struct {
	OK      bool              `json:"ok"`
	Receipt *messages.Receipt `json:"receipt,omitzero"`
	Plan    *messages.Plan    `json:"plan,omitzero"`
	// Command would execute the trade.
	Command string `json:"command"`
}

// quote takes op, pool, account and the fields of the op:
//
//	swap                          sell, buy, amount_in or amount_out, route
//	deposit, withdraw, rebalance  amount.TOKEN...
//	move                          to, amount.TOKEN...
func (d *Dashboard) quote(ctx context.Context, r *http.Request) (q *quotation, err error) {
	form := r.URL.Query()
	state, err := d.board.state(form.Get("pool"))
	if err != nil {
		return nil, err
	}
	cmd := &command{name: form.Get("op"), arguments: []string{state.Pool}}
	switch op := messages.Op(cmd.name); op {
	case messages.OpSwap:
		q, err = d.quoteSwap(ctx, state, form, cmd)
	case messages.OpMove:
		q, err = d.quoteMove(ctx, state, form, cmd)
	case messages.OpDeposit, messages.OpWithdraw, messages.OpRebalance:
		q, err = d.quoteLiquidity(ctx, state, messages.Operation{Op: op}, form, cmd)
	default:
		err = messages.ErrBadRequest.Errorf("op: must be swap, deposit, withdraw, rebalance or move")
	}
	if err != nil {
		return nil, err
	}
	if err := cmd.addAccount(form.Get("account"), state.Accounts); err != nil {
		return nil, err
	}
	cmd.addServer(d.serverURL, origin.Host(r))
	q.OK, q.Command = true, cmd.String()
	return q, nil
}

// quoteSwap chooses between one pool and a route as the swap command does.
func (d *Dashboard) quoteSwap(ctx context.Context, state *messages.State, form url.Values, cmd *command) (q *quotation, err error) {
	op := messages.Operation{Op: messages.OpSwap, Sell: form.Get("sell"), Buy: form.Get("buy")}
	if op.AmountIn, err = amountField(form, "amount_in"); err != nil {
		return nil, err
	}
	if op.AmountOut, err = amountField(form, "amount_out"); err != nil {
		return nil, err
	}
	if err := op.Normalize(); err != nil {
		return nil, err
	}
	cmd.arguments = append(cmd.arguments, tokenWord(op.Sell, op.AmountIn), tokenWord(op.Buy, op.AmountOut))
	intent := messages.Intent{
		Op: messages.OpSwap, From: state.Pool, Sell: op.Sell, Buy: op.Buy, AmountIn: op.AmountIn, AmountOut: op.AmountOut,
	}
	if _, listed := state.Token(op.Buy); listed {
		if !form.Has("route") {
			receipt, err := d.client.Quote(ctx, state.Pool, op)
			return &quotation{Receipt: receipt}, err
		}
		intent.To, cmd.flags = state.Pool, append(cmd.flags, "--route")
	}
	plan, err := d.client.Plan(ctx, intent)
	return &quotation{Plan: plan}, err
}

func (d *Dashboard) quoteMove(ctx context.Context, state *messages.State, form url.Values, cmd *command) (q *quotation, err error) {
	intent := messages.Intent{Op: messages.OpMove, From: state.Pool, To: form.Get("to")}
	if intent.Amounts, err = amountFields(form); err != nil {
		return nil, err
	}
	if err := intent.Normalize(); err != nil {
		return nil, err
	}
	cmd.arguments = append(append(cmd.arguments, intent.To), strings.Fields(intent.Amounts.String())...)
	plan, err := d.client.Plan(ctx, intent)
	return &quotation{Plan: plan}, err
}

func (d *Dashboard) quoteLiquidity(ctx context.Context, state *messages.State, op messages.Operation, form url.Values, cmd *command) (q *quotation, err error) {
	if op.Amounts, err = amountFields(form); err != nil {
		return nil, err
	}
	if err := op.Normalize(); err != nil {
		return nil, err
	}
	cmd.arguments = append(cmd.arguments, strings.Fields(op.Amounts.String())...)
	receipt, err := d.client.Explain(ctx, state.Pool, op)
	return &quotation{Receipt: receipt}, err
}

// amountField returns nil for a field that is absent.
func amountField(form url.Values, field string) (*messages.Amount, error) {
	if !form.Has(field) {
		return nil, nil
	}
	amount, err := messages.ParseAmount(strings.TrimSpace(form.Get(field)))
	if err != nil {
		return nil, messages.ErrBadRequest.Errorf("%.80s: %v", field, err)
	}
	return &amount, nil
}

func amountFields(form url.Values) (messages.Amounts, error) {
	amounts := messages.Amounts{}
	for field := range form {
		if token, ok := strings.CutPrefix(field, "amount."); ok {
			amount, err := amountField(form, field)
			if err != nil {
				return nil, err
			}
			amounts[token] = *amount
		}
	}
	return amounts, nil
}
