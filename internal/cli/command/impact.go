package command

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/crosspool/crosspool/amm"
	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// steep is the price impact, or the slippage, from which the user is told.
const steep = 0.05

// ErrNotConfirmed is the end of a command whose question was not answered with yes.
var ErrNotConfirmed = errors.New("not confirmed; nothing was sent")

// Ask puts a question and returns the line typed. The end of input, or an
// interrupt, gives an empty one.
func (s *Session) Ask(question string) string {
	fmt.Fprint(s.Cmd.ErrOrStderr(), question)
	typed := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(s.Cmd.InOrStdin()).ReadString('\n')
		typed <- line
	}()
	select {
	case line := <-typed:
		return strings.ToLower(strings.TrimSpace(line))
	case <-s.Cmd.Context().Done():
		return ""
	}
}

// confirmImpact asks before a trade with a steep price impact, or warns where it may not ask.
func (s *Session) confirmImpact(what string, impact messages.Figure) error {
	if impact.Float64() < steep {
		return nil
	}
	loss := fmt.Sprintf("%s has a price impact of %s: it loses that much of its value", what, impactText(impact))
	asks := !s.Yes && !s.DryRun && OnTerminal(s.Cmd.InOrStdin())
	if !asks {
		s.Notef("warning: %s", loss)
		return nil
	}
	if answer := s.Ask("Careful: " + loss + ".\nGo on? [y/N] "); answer != "y" && answer != "yes" {
		return ErrNotConfirmed
	}
	return nil
}

// confirmTrade is confirmImpact for the quote of a trade in one pool.
func (s *Session) confirmTrade(quote *messages.Receipt) error {
	given, got := sidesOf(quote.Change(quote.Account))
	return s.confirmImpact(fmt.Sprintf("giving %s for %s in %s", given, got, quote.Pool), quote.PriceImpact)
}

// glance quotes a trade that will be sent whatever the answer, and returns nil
// if there is none soon. The pool's own refusal says more than a quote's.
func (s *Session) glance(pool string, op messages.Operation) *messages.Receipt {
	ctx, cancel := context.WithTimeout(s.Step(), 2*time.Second)
	defer cancel()
	quote, err := s.Client.Quote(ctx, pool, op)
	if err != nil {
		return nil
	}
	return quote
}

// limit gives a quoted trade a limit within the slippage, unless it has one, and
// tightens that to --max-impact.
func (s *Session) limit(op *messages.Operation, quote *messages.Receipt, slippage amm.Ratio) error {
	given, slack, maxImpact := *op, slippage.Rat(), s.MaxImpact
	if !op.Op.IsTrade() {
		maxImpact = nil // a booking has no price impact
	}
	if LimitText(op) != "" {
		if maxImpact == nil {
			return nil
		}
		slack = big.NewRat(1, 1)
	}
	slack, refusal := planner.WithinImpact(slack, quote.PriceImpact, maxImpact)
	if refusal != nil {
		refusal.Pool = quote.Pool
		return refusal
	}
	slippage, err := amm.NewRatio(slack)
	if err != nil {
		return Usagef("--max-impact has too many digits")
	}
	client.WithinSlippage(quote, slippage)(op)
	keepLimits(op, &given)
	return nil
}

// keepLimits makes each of an operation's limits at least as tight as the given one's.
func keepLimits(op, given *messages.Operation) {
	keep := func(limit, given *messages.Amount, tighter func(a, b messages.Amount) messages.Amount) {
		if given != nil {
			*limit = tighter(*limit, *given)
		}
	}
	keep(op.MinOut, given.MinOut, pricing.Max)
	keep(op.MaxIn, given.MaxIn, pricing.Min)
	keep(op.MinShares, given.MinShares, pricing.Max)
	keep(op.MaxShares, given.MaxShares, pricing.Min)
	for token, least := range given.MinAmounts {
		op.MinAmounts[token] = pricing.Max(op.MinAmounts[token], least)
	}
	for token, most := range given.MaxAmounts {
		op.MaxAmounts[token] = pricing.Min(op.MaxAmounts[token], most)
	}
}

// CheckLegs applies --max-impact to each leg of a workflow that the user gave, and
// asks about the steepest. It returns the legs' quotes, all of them for a dry run.
func (s *Session) CheckLegs(workflow *messages.Workflow) (quotes []messages.Receipt, err error) {
	slippage := messages.DefaultSlippage()
	if workflow.Slippage != nil {
		slippage = *workflow.Slippage
	}
	steepest := new(messages.Receipt)
	for i := range workflow.Legs {
		leg := &workflow.Legs[i]
		var quote *messages.Receipt
		if s.DryRun || s.MaxImpact != nil {
			quote, err = s.Client.Quote(s.Step(), leg.Pool, leg.Operation)
		} else {
			quote = s.glance(leg.Pool, leg.Operation)
		}
		if err == nil && s.MaxImpact != nil {
			err = s.limit(&leg.Operation, quote, slippage)
		}
		if err != nil {
			return nil, fmt.Errorf("leg in %s: %w", leg.Pool, s.quoteFailed(err, leg.Pool, &leg.Operation, workflow))
		}
		if quote == nil {
			break // the workflow will meet the same, and say so
		}
		quotes = append(quotes, *quote)
		if quote.PriceImpact.Float64() > steepest.PriceImpact.Float64() {
			steepest = quote
		}
	}
	return quotes, s.confirmTrade(steepest)
}
