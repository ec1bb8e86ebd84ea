package command

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/internal/gateway/repeat"
	"github.com/crosspool/crosspool/messages"
)

// Order is an operation as the user asked for it.
type Order struct {
	Pool string
	Op   messages.Operation
	// Shares is set if the command takes --shares all.
	Shares *SharesFlag
	// Complete, if set, fills in what depends on the moment, such as the day that
	// "07:00" means. Words are what it goes by, and stand for that in a repeat.
	Complete func() error
	Words    string
	// AsOf is that moment, by the node's clock.
	AsOf time.Time
	// Detail, if set, says what the operation asks for, where its receipt does not.
	Detail func(io.Writer)
}

// paysAmounts are the operations whose amounts come out of the account's balance.
var paysAmounts = []messages.Op{messages.OpDeposit, messages.OpRebalance, messages.OpTransfer, messages.OpRedeem}

// Read takes the pool and the amounts from the arguments, and checks the whole.
func (o *Order) Read(s *Session, pool string, amounts []string) (err error) {
	if o.Pool, err = PoolArgument(pool); err != nil {
		return err
	}
	if slices.Contains(paysAmounts, o.Op.Op) {
		amounts = s.Own(amounts...)
	}
	if o.Op.Amounts, err = AmountArguments(amounts); err != nil {
		return err
	}
	o.Op.ID = s.ID
	return CheckRequest(&o.Op)
}

// Run is the body of a command whose arguments are a pool and amounts.
func (o *Order) Run(s *Session, args []string) error {
	if err := o.Read(s, args[0], args[1:]); err != nil {
		return err
	}
	return o.Execute(s)
}

// Execute sends the operation, or for --dry-run only shows it.
func (o *Order) Execute(s *Session) error {
	if LimitText(&o.Op) != "" && s.Cmd.Flags().Changed("slippage") {
		return Usagef("give a limit or --slippage, not both")
	}
	if err := s.Dial(); err != nil {
		return err
	}
	if s.gathers() {
		return o.executeGathering(s)
	}
	err := o.prepare(s)
	switch {
	case err != nil && s.IDGiven && !errors.Is(err, messages.ErrUnavailable):
		return o.recall(s, err)
	case err != nil || s.DryRun:
		return err
	}
	err = o.send(s, o.Op)
	return s.locateFunds(err, func() portfolio.Needs { return o.needs(s) })
}

// intent stands for the order as it was typed.
func (o *Order) intent(s *Session) string {
	asked := o.Op
	asked.ID, asked.Intent = "", o.Words
	return intentText(s, asked, o.Shares)
}

// fillIn looks up what was given as all, and completes the order.
func (o *Order) fillIn(s *Session) (err error) {
	if o.Op.Op == messages.OpSwap {
		err = s.resolveSale(o.Pool, o.Op.Sell, o.Op.AmountIn)
	} else {
		err = s.ResolveAll(o.Pool, o.Op.Amounts)
	}
	if err == nil {
		err = o.Shares.resolve(s, o.Pool)
	}
	if err == nil && o.Complete != nil {
		err = o.Complete()
	}
	return err
}

// prepare works out what the user left to the market: what fillIn does, and a
// limit within the slippage and the impact.
func (o *Order) prepare(s *Session) error {
	takesLimit := o.Op.Op.IsTrade() || o.Op.Op == messages.OpBook
	needsLimit := takesLimit && (LimitText(&o.Op) == "" || s.MaxImpact != nil)
	takesAll := o.Shares != nil && o.Shares.all || len(s.all) > 0
	if needsLimit || takesAll || o.Complete != nil {
		o.Op.Intent = o.intent(s)
	}
	if err := o.fillIn(s); err != nil {
		return err
	}
	if o.Op.To != "" {
		s.warnOfNoKey(o.Pool, o.Op.To)
	}
	switch {
	case s.DryRun && !o.Op.Op.IsLeg():
		return o.describe(s)
	case !s.DryRun && !needsLimit && !o.Op.Op.IsTrade():
		return nil
	case !s.DryRun && !needsLimit:
		if quote := s.glance(o.Pool, o.Op); quote != nil {
			return s.confirmTrade(quote)
		}
		return nil
	}
	ask := s.Client.Quote
	if s.DryRun {
		ask = s.Client.Explain
	}
	public := o.Op
	public.For = "" // a quote is for no one in particular
	quote, err := ask(s.Step(), o.Pool, public)
	if err != nil {
		return s.quoteFailed(err, o.Pool, &o.Op, nil)
	}
	if err := s.limit(&o.Op, quote, s.Slippage); err != nil {
		return err
	}
	if s.DryRun {
		Show(s, quote, func(w io.Writer) {
			printQuote(w, quote, &o.Op)
			s.PrintSlotsOf(w, *quote)
		})
	}
	return s.confirmTrade(quote)
}

// describe is the dry run of an operation that has no quote.
func (o *Order) describe(s *Session) error {
	state, err := s.Client.State(s.Step(), o.Pool)
	if err != nil {
		return err
	}
	if err := checkKind(state, &o.Op); err != nil {
		return err
	}
	var after []messages.TokenState
	if o.Op.Op == messages.OpAdjust {
		if after, err = adjusted(state, &o.Op); err != nil {
			return err
		}
	}
	o.Op.Intent = ""
	preview := struct {
		OK        bool                  `json:"ok"`
		DryRun    bool                  `json:"dry_run"`
		Pool      string                `json:"pool"`
		Account   string                `json:"account"`
		Operation messages.Operation    `json:"operation"`
		After     []messages.TokenState `json:"after,omitzero"`
	}{true, true, o.Pool, s.Account, o.Op, after}
	Show(s, &preview, func(w io.Writer) {
		fmt.Fprintf(w, "Dry run: would send to %s as %s, funds and permission aside\n", o.Pool, s.Account)
		if o.Detail != nil {
			o.Detail(w)
			return
		}
		fmt.Fprintf(w, "  %s\n", Printable(string(codec.JSON(&o.Op))))
		printAdjusted(w, state, after)
	})
	return nil
}

func (o *Order) send(s *Session, op messages.Operation) error {
	receipt, err := s.Client.Do(s.Step(), o.Pool, op)
	return o.show(s, receipt, err)
}

func (o *Order) show(s *Session, receipt *messages.Receipt, err error) error {
	if err == nil {
		Show(s, receipt, func(w io.Writer) {
			printReceipt(w, receipt)
			// A repeat's times may have come to mean something else since.
			if o.Detail != nil && !receipt.Time.Before(o.AsOf) {
				o.Detail(w)
			}
			s.PrintSlotsOf(w, *receipt)
		})
	}
	return err
}

// recall follows a failed preview, whose cause may be that an earlier run with
// the same id succeeded.
func (o *Order) recall(s *Session, failure error) error {
	first, err := s.repeating(o.Op.Intent).OperationAfter(failure, o.Pool)
	return o.show(s, first, err)
}

func (s *Session) repeating(intent string) repeat.Request {
	return repeat.Request{Client: s.Client, ID: s.ID, Intent: intent, Step: s.Step}
}

// intentText is the same for any two runs that ask for the same thing, however
// prices and balances have moved between them. The request is normalized.
func intentText[Request messages.Operation | messages.Intent | messages.Workflow](s *Session, request Request, shares *SharesFlag) string {
	text := fmt.Sprintf("%s slippage %s", codec.JSON(&request), s.Slippage)
	if s.MaxImpact != nil {
		text += " max impact " + s.MaxImpact.String()
	}
	if shares != nil && shares.all {
		text += " all shares"
	}
	return s.asIntent(text)
}

// asIntent adds what the session knows of a request.
func (s *Session) asIntent(text string) string {
	if len(s.all) > 0 {
		text += " all of " + strings.Join(s.all, ",")
	}
	if s.gathers() {
		text += " gather"
	}
	return repeat.Intent(text)
}
