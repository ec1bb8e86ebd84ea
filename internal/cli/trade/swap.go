package trade

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/messages"
)

// swapOrder is a swap on one pool, unless it has to be routed or is asked to be.
type swapOrder struct {
	command.Order
	route       bool
	to          string
	only, avoid []string
}

func swapCommand() *cobra.Command {
	o := &swapOrder{Order: command.Order{Op: messages.Operation{Op: messages.OpSwap}}}
	cmd := &cobra.Command{
		Use:   "swap POOL SELL[=AMOUNT] BUY[=AMOUNT]",
		Short: "Trade one token for another, in one pool or across several",
		Long: `Trade one token for another, in one pool or across several.

Put the amount on the side that you fix. What you sell comes from your balance in
POOL. If POOL lists what you buy, the swap happens there and that is where you get
it; --route also looks for a better price through other pools. If POOL does not
list it, the swap is routed, and the plan shows the pool in which you get it.
--only and --avoid route it too. SELL=all sells all that you have free in POOL.`,
		Example: `  crosspool swap charging EUR=10 CHARGE
  crosspool swap charging EUR CHARGE=25
  crosspool swap charging CHARGE=100 SLICE
  crosspool swap road FREIGHT=5000 EUR --route --dry-run
  crosspool swap charging EUR=100 FREIGHT --avoid rail --min-out 190`,
		Args: cobra.ExactArgs(3),
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.route, "route", false, "take the best route or split, even if POOL lists both tokens")
	flags.StringVar(&o.to, "to", "", "route the swap, and get the tokens in this `POOL`")
	flags.Var(command.AmountFlag{Into: &o.Op.MinOut}, "min-out", "limit: get at least this `AMOUNT`")
	flags.Var(command.AmountFlag{Into: &o.Op.MaxIn}, "max-in", "limit: pay at most this `AMOUNT`")
	command.AddPoolFlags(cmd, &o.only, &o.avoid)
	command.AddGatherFlag(cmd)
	return command.ForClient(cmd, command.Trades, o.run)
}

func (o *swapOrder) run(s *command.Session, args []string) error {
	if err := o.read(s, args); err != nil {
		return err
	}
	if err := s.Dial(); err != nil {
		return err
	}
	state, err := s.Client.State(s.Step(), o.Pool)
	if err != nil {
		return err
	}
	// The choice rests on nothing that can change. Operations and workflows keep
	// their ids apart, so a repeat that chose otherwise would be executed again.
	_, hasSell := state.Token(o.Op.Sell)
	_, hasBuy := state.Token(o.Op.Buy)
	asksForRoute := o.route || o.to != "" || o.only != nil || o.avoid != nil
	if !hasSell || hasBuy && !asksForRoute {
		return o.Execute(s)
	}
	intent := messages.Intent{
		Op: messages.OpSwap, From: o.Pool, To: o.to, Only: o.only, Avoid: o.avoid,
		Sell: o.Op.Sell, Buy: o.Op.Buy, AmountIn: o.Op.AmountIn, AmountOut: o.Op.AmountOut, MinOut: o.Op.MinOut, MaxIn: o.Op.MaxIn,
	}
	if hasBuy {
		intent.To = cmp.Or(o.to, o.Pool)
	}
	if err := command.CheckRequest(&intent); err != nil {
		return err
	}
	return s.ExecutePlan(intent, nil, o.Pool)
}

func (o *swapOrder) read(s *command.Session, args []string) (err error) {
	if _, err = command.PoolArgument(args[0]); err != nil {
		return err
	}
	if o.Op.Sell, o.Op.AmountIn, err = command.TokenArgument(s.Own(args[1])[0]); err != nil {
		return err
	}
	if o.Op.Buy, o.Op.AmountOut, err = command.TokenArgument(args[2]); err != nil {
		return err
	}
	if (o.Op.AmountIn == nil) == (o.Op.AmountOut == nil) {
		amount := cmp.Or(o.Op.AmountIn, new(messages.MustAmount("10")))
		return command.Usagef("give an amount for one of the two tokens").
			Try("crosspool swap " + args[0] + " " + o.Op.Sell + "=" + amount.String() + " " + o.Op.Buy)
	}
	return o.Read(s, args[0], nil)
}
