package command

import (
	"context"
	"io"
	"slices"
	"time"

	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// This file tells of what an operation that has no quote will lead to.

// adjusted returns a pool's tokens as an adjust would leave them.
func adjusted(state *messages.State, op *messages.Operation) ([]messages.TokenState, error) {
	pool, err := pricing.FromState(state)
	if err != nil {
		return nil, err
	}
	delta, refusal := pool.Adjustment(op)
	if refusal != nil {
		return nil, refusal
	}
	tokens, point := slices.Clone(state.Tokens), pool.Point.Plus(delta)
	after, quote := pool.At(point), slices.Index(pool.Tokens, state.Quote)
	for i := range tokens {
		tokens[i].Reserve, tokens[i].Price = point[i], messages.FigureOf(new(after.Price(i, quote)))
	}
	return tokens, nil
}

func printAdjusted(w io.Writer, before *messages.State, after []messages.TokenState) {
	table := NewTable("TOKEN", "#RESERVE", "#AFTER", "#PRICE IN "+before.Quote, "#AFTER")
	for i, token := range after {
		now := before.Tokens[i]
		table.Add(token.Token, ShortAmount(now.Reserve), ShortAmount(token.Reserve), ShortFigure(now.Price), ShortFigure(token.Price))
	}
	table.Print(w, "  ")
}

// warnOfNoKey says so if an account could not use what it is about to be paid. The
// payment does not depend on an answer, which an older node never gives.
func (s *Session) warnOfNoKey(pool, account string) {
	ctx, cancel := context.WithTimeout(s.Step(), 2*time.Second)
	defer cancel()
	state, err := s.Client.State(ctx, pool)
	if err != nil || !state.Accounts {
		return
	}
	recipient, err := s.Client.Recipient(ctx, pool, account)
	if err == nil && recipient.NoKey {
		s.Notef("warning: %s has no key in this market, so nobody can use what it is paid until it gets one; check the spelling", account)
	}
}
