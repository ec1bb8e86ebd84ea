package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// order is an operation as the user asked for it.
type order struct {
	pool string
	op   messages.Operation
	// shares is set if the command takes --shares all.
	shares *sharesFlag
}

// read takes the pool and the amounts from the arguments, and checks the whole.
func (o *order) read(s *session, pool string, amounts []string) (err error) {
	if o.pool, err = poolArgument(pool); err != nil {
		return err
	}
	if o.op.Amounts, err = amountArguments(amounts); err != nil {
		return err
	}
	if limitText(&o.op) != "" && s.cmd.Flags().Changed("slippage") {
		return usagef("give a limit or --slippage, not both")
	}
	o.op.ID = s.id
	return checkRequest(&o.op)
}

// run is the body of a command whose arguments are a pool and amounts.
func (o *order) run(s *session, args []string) error {
	if err := o.read(s, args[0], args[1:]); err != nil {
		return err
	}
	return o.execute(s)
}

// execute sends the operation, or for --dry-run only shows it.
func (o *order) execute(s *session) error {
	if err := s.dial(); err != nil {
		return err
	}
	err := o.prepare(s)
	switch {
	case err != nil && s.idGiven && !errors.Is(err, messages.ErrUnavailable):
		return o.recall(s, err)
	case err != nil || s.dryRun:
		return err
	}
	return o.send(s, o.op)
}

// prepare works out what the user left to the market: all of the shares, and a
// limit within the slippage.
func (o *order) prepare(s *session) error {
	needsLimit := o.op.Op.IsTrade() && limitText(&o.op) == ""
	if needsLimit || o.shares != nil && o.shares.all {
		asked := o.op
		asked.ID = ""
		o.op.Intent = intentText(s, asked, o.shares)
	}
	if err := o.shares.resolve(s, o.pool); err != nil {
		return err
	}
	switch {
	case s.dryRun && !o.op.Op.IsTrade():
		return o.describe(s)
	case !s.dryRun && !needsLimit:
		return nil
	}
	ask := s.client.Quote
	if s.dryRun {
		ask = s.client.Explain
	}
	quote, err := ask(s.step(), o.pool, o.op)
	if err != nil {
		return err
	}
	if needsLimit {
		client.WithinSlippage(quote, s.slippage)(&o.op)
	}
	if s.dryRun {
		show(s, quote, func(w io.Writer) { printQuote(w, quote, &o.op) })
	}
	return nil
}

// describe is the dry run of an operation that has no quote.
func (o *order) describe(s *session) error {
	if _, err := s.client.State(s.step(), o.pool); err != nil {
		return err
	}
	o.op.Intent = ""
	preview := struct {
		OK        bool               `json:"ok"`
		DryRun    bool               `json:"dry_run"`
		Pool      string             `json:"pool"`
		Account   string             `json:"account"`
		Operation messages.Operation `json:"operation"`
	}{true, true, o.pool, s.account, o.op}
	show(s, &preview, func(w io.Writer) {
		fmt.Fprintf(w, "Dry run: would send to %s as %s, funds and permission aside\n", o.pool, s.account)
		fmt.Fprintf(w, "  %s\n", printable(string(codec.JSON(&o.op))))
	})
	return nil
}

func (o *order) send(s *session, op messages.Operation) error {
	receipt, err := s.client.Do(s.step(), o.pool, op)
	if err == nil {
		show(s, receipt, func(w io.Writer) { printReceipt(w, receipt) })
	}
	return err
}

// recall follows a failed preview, whose cause may be that an earlier run with
// the same id succeeded. The pool then gives its first answer, or id_conflict.
func (o *order) recall(s *session, failure error) error {
	found, err := s.lookUp(o.pool, false)
	switch {
	case errors.Is(err, messages.ErrUnavailable), errors.Is(err, messages.ErrOverloaded):
		return err
	case found == nil:
		return failure
	}
	repeat := standIn()
	repeat.ID, repeat.Intent, repeat.Deadline = s.id, o.op.Intent, longAgo
	return o.send(s, repeat)
}

// longAgo is the deadline of a request that only asks for an earlier answer.
var longAgo = time.Unix(0, 0)

// standIn returns a trade for a request whose intent stands for its content.
func standIn() messages.Operation {
	return messages.Operation{Op: messages.OpWithdraw, Shares: new(messages.MustAmount("1e-18"))}
}

// lookUp returns the receipt that a pool has for the session's id, or nil.
func (s *session) lookUp(pool string, workflow bool) (*messages.Receipt, error) {
	history, err := s.client.History(s.step(), pool, messages.HistoryRequest{ID: s.id})
	if err != nil {
		return nil, err
	}
	for _, receipt := range history.Receipts {
		if receipt.Workflow == workflow {
			return &receipt, nil
		}
	}
	return nil, nil
}

// intentText is the same for any two runs that ask for the same thing, however
// prices and balances have moved between them. The request is normalized.
func intentText[Request messages.Operation | messages.Intent](s *session, request Request, shares *sharesFlag) string {
	const longest = 512
	text := fmt.Sprintf("%s slippage %s", codec.JSON(&request), s.slippage)
	if shares != nil && shares.all {
		text += " all shares"
	}
	if len(text) > longest {
		return fmt.Sprintf("sha256 %x", sha256.Sum256([]byte(text)))
	}
	return text
}
