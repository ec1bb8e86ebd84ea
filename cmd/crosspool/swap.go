package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/messages"
)

// swapOrder is a swap on one pool, unless it has to be routed or is asked to be.
type swapOrder struct {
	order
	route bool
	to    string
}

func swapCommand() *cobra.Command {
	o := &swapOrder{order: order{op: messages.Operation{Op: messages.OpSwap}}}
	cmd := &cobra.Command{
		Use:   "swap POOL SELL[=AMOUNT] BUY[=AMOUNT]",
		Short: "Trade one token for another, in one pool or across several",
		Long: `Trade one token for another, in one pool or across several.

Put the amount on the side that you fix. What you sell comes from your balance in
POOL. If POOL lists what you buy, the swap happens there and that is where you get
it; --route also looks for a better price through other pools. If POOL does not
list it, the swap is routed, and the plan shows the pool in which you get it.`,
		Example: `  crosspool swap charging EUR=10 CHARGE
  crosspool swap charging EUR CHARGE=25
  crosspool swap charging CHARGE=100 SLICE
  crosspool swap road FREIGHT=5000 EUR --route --dry-run`,
		Args: cobra.ExactArgs(3),
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.route, "route", false, "take the best route or split, even if POOL lists both tokens")
	flags.StringVar(&o.to, "to", "", "route the swap, and get the tokens in this `POOL`")
	flags.Var(amountFlag{&o.op.MinOut}, "min-out", "limit, in one pool: get at least this `AMOUNT`")
	flags.Var(amountFlag{&o.op.MaxIn}, "max-in", "limit, in one pool: pay at most this `AMOUNT`")
	return clientCommand(cmd, trades, o.run)
}

func (o *swapOrder) run(s *session, args []string) error {
	if err := o.read(s, args); err != nil {
		return err
	}
	if err := s.dial(); err != nil {
		return err
	}
	state, err := s.client.State(s.step(), o.pool)
	if err != nil {
		return err
	}
	// The choice rests on nothing that can change. Operations and workflows keep
	// their ids apart, so a repeat that chose otherwise would be executed again.
	_, hasSell := state.Token(o.op.Sell)
	_, hasBuy := state.Token(o.op.Buy)
	if !hasSell || hasBuy && !o.route && o.to == "" {
		return o.execute(s)
	}
	if limitText(&o.op) != "" {
		return usagef("this swap is routed, so its limit is set by --slippage").
			try("crosspool swap " + o.pool + " " + args[1] + " " + args[2] + " --slippage 0.5%")
	}
	intent := messages.Intent{
		Op: messages.OpSwap, From: o.pool, To: o.to,
		Sell: o.op.Sell, Buy: o.op.Buy, AmountIn: o.op.AmountIn, AmountOut: o.op.AmountOut,
	}
	if hasBuy {
		intent.To = cmp.Or(o.to, o.pool)
	}
	if err := checkRequest(&intent); err != nil {
		return err
	}
	return s.executePlan(intent, nil)
}

func (o *swapOrder) read(s *session, args []string) (err error) {
	if _, err = poolArgument(args[0]); err != nil {
		return err
	}
	if o.op.Sell, o.op.AmountIn, err = tokenArgument(args[1]); err != nil {
		return err
	}
	if o.op.Buy, o.op.AmountOut, err = tokenArgument(args[2]); err != nil {
		return err
	}
	if (o.op.AmountIn == nil) == (o.op.AmountOut == nil) {
		amount := cmp.Or(o.op.AmountIn, new(messages.MustAmount("10")))
		return usagef("give an amount for one of the two tokens").
			try("crosspool swap " + args[0] + " " + o.op.Sell + "=" + amount.String() + " " + o.op.Buy)
	}
	return o.order.read(s, args[0], nil)
}
