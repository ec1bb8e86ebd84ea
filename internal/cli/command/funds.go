package command

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/crosspool/crosspool/internal/core/portfolio"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/internal/gateway/accountview"
	"github.com/crosspool/crosspool/messages"
)

// This file has what depends on the account's own funds: TOKEN=all, and where else they are.

// View reads the account in many pools and calendars, once the session has connected.
func (s *Session) View() accountview.Reader {
	return accountview.Reader{Client: s.Client, Timeout: s.conn.Timeout}
}

// Own takes words whose amounts are the account's, and so may be TOKEN=all. It stands
// 1 in for all, so that the request can be checked before the amount is known.
func (s *Session) Own(words ...string) []string {
	words = slices.Clone(words)
	for i, word := range words {
		if name, amount, _ := strings.Cut(word, "="); strings.EqualFold(amount, "all") {
			words[i], s.all = name+"=1", append(s.all, strings.ToUpper(name))
		}
	}
	slices.Sort(s.all)
	return words
}

// ResolveAll looks up the amounts that were given as all: those free in a pool, or with
// --gather in the whole market. One that is 0 is left out, if any other is not.
func (s *Session) ResolveAll(pool string, amounts messages.Amounts) error {
	if len(s.all) == 0 {
		return nil
	}
	names, where := []string{pool}, "in "+pool
	if s.gathers() {
		names, where = nil, "in any pool or calendar that answers"
	}
	funds, err := s.View().Balances(s.Cmd.Context(), names...)
	if err != nil {
		return err
	}
	some := messages.Amounts{}
	for _, token := range s.all {
		delete(amounts, token)
		amounts.Add(token, funds.Free(token))
		some[token] = messages.MustAmount("1e-18")
	}
	if len(amounts) > 0 {
		return nil
	}
	none := messages.ErrInsufficientFunds.Errorf("%s has no free %s %s", s.Account, strings.Join(s.all, " or "), where)
	return s.locateFunds(none, func() portfolio.Needs { return portfolio.Needs{pool: some} })
}

// resolveSale is ResolveAll for a swap, whose amountIn may be nil.
func (s *Session) resolveSale(pool, sell string, amountIn *messages.Amount) error {
	if len(s.all) == 0 {
		return nil
	}
	sold := messages.Amounts{}
	err := s.ResolveAll(pool, sold)
	*amountIn = sold[sell]
	return err
}

// locateFunds adds to an insufficient_funds where else the account has what it lacks.
// If that cannot be learnt soon, the refusal stands as it is.
func (s *Session) locateFunds(failure error, needs func() portfolio.Needs) error {
	refusal, _ := errors.AsType[*messages.Error](failure)
	if refusal == nil || refusal.Code != messages.ErrInsufficientFunds || s.gathers() {
		return failure
	}
	ctx, cancel := context.WithTimeout(s.Step(), 3*time.Second)
	defer cancel()
	funds, err := s.View().Balances(ctx)
	if err != nil {
		return failure
	}
	var places []string
	for _, short := range funds.Shortages(needs()) {
		if len(short.Sources) > 0 {
			places = append(places, sourcesText(short))
		}
	}
	if len(places) == 0 {
		return failure
	}
	how := "`crosspool carry` moves it"
	if s.Cmd.Flags().Lookup("gather") != nil {
		how = "--gather brings it"
	}
	largest := refusal.Largest // it stays at the end of the message
	pricing.SetLargest(refusal, nil)
	refusal.Message += fmt.Sprintf("; %s also has %s (%s)", s.Account, strings.Join(places, "; "), how)
	pricing.SetLargest(refusal, largest)
	return failure
}

// sourcesText writes "20 EUR in rail, 5 in road".
func sourcesText(short portfolio.Shortage) string {
	const mostNamed = 3
	text := fmt.Sprintf("%s %s in %s", ShortAmount(short.Sources[0].Amount), short.Token, short.Sources[0].Pool)
	for _, source := range short.Sources[1:min(len(short.Sources), mostNamed)] {
		text += fmt.Sprintf(", %s in %s", ShortAmount(source.Amount), source.Pool)
	}
	if rest := len(short.Sources) - mostNamed; rest > 0 {
		text += fmt.Sprintf(" and some in %d more", rest)
	}
	return text
}

// needs returns what the order would take from the account, if that can be told.
func (o *Order) needs(s *Session) portfolio.Needs {
	switch {
	case o.Op.For != "":
		return nil
	case !o.Op.Op.IsLeg():
		return portfolio.Needs{o.Pool: o.Op.Amounts}
	}
	quote := s.glance(o.Pool, o.Op)
	if quote == nil {
		return nil
	}
	return portfolio.NeedsOf(map[string]messages.Holdings{o.Pool: ownChange(*quote)})
}

// WarnAway names the pools and calendars whose funds a command had to do without.
func (s *Session) WarnAway(away []string) {
	if len(away) > 0 {
		s.Notef("warning: left out, as they do not answer: %s", strings.Join(away, ", "))
	}
}
