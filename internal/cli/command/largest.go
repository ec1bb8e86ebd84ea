package command

import (
	"context"
	"errors"
	"time"

	"github.com/crosspool/crosspool/internal/core/planner"
	"github.com/crosspool/crosspool/internal/core/pricing"
	"github.com/crosspool/crosspool/messages"
)

// Quotes and plans are public, so the most that they say would pass leaves funds
// aside. This file works it out again for the account. If that fails, the refusal
// stands with no such advice.

// quoteFailed corrects the refusal of a quote. The workflow is nil unless the trade is a leg.
func (s *Session) quoteFailed(failure error, pool string, op *messages.Operation, workflow *messages.Workflow) error {
	refusal, _ := errors.AsType[*messages.Error](failure)
	if refusal == nil || !pricing.IsForSize(refusal) || !op.Op.IsTrade() {
		return failure
	}
	pricing.SetLargest(refusal, nil)
	state, noState := s.Client.State(s.Step(), pool)
	account, noAccount := s.spendable(pool)
	if noState != nil || noAccount != nil {
		return failure
	}
	priced, err := pricing.FromState(state)
	if err != nil {
		return failure
	}
	means := &pricing.Means{Allow: func(change pricing.Vector) bool {
		return covers(account, messages.Holdings{Amounts: priced.Amounts(change), Shares: change.Shares()})
	}}
	if workflow != nil {
		means.Carry, _ = priced.Vector("carry", carriedInto(workflow, pool)) // an unknown token is refused later
	}
	priced.AddLargest(refusal, state.Time, op, means)
	return failure
}

// spendable returns the account in a pool. With --gather, its tokens are those free in the whole market.
func (s *Session) spendable(pool string) (*messages.Account, error) {
	account, err := s.Client.Account(s.Step(), pool)
	if err != nil || !s.gathers() {
		return account, err
	}
	funds, err := s.View().Balances(s.Cmd.Context())
	if err != nil {
		return nil, err
	}
	account.Balances = messages.Amounts{}
	for _, place := range funds.Places {
		for token, amount := range place.Account.Balances {
			account.Balances.Add(token, amount)
		}
	}
	return account, nil
}

func carriedInto(workflow *messages.Workflow, pool string) messages.Amounts {
	net := messages.Amounts{}
	for _, carry := range workflow.Carry {
		for token, amount := range carry.Amounts {
			if carry.To == pool {
				net.Add(token, amount)
			} else if carry.From == pool {
				net.Add(token, amount.Neg())
			}
		}
	}
	return net
}

// covers reports whether an account's free holdings can change by so much.
func covers(account *messages.Account, change messages.Holdings) bool {
	free := AssetsOf(messages.Holdings{Amounts: account.Balances, Shares: account.Shares})
	for asset, amount := range AssetsOf(change) {
		if after := free[asset].Add(amount); after.Sign() < 0 || !after.InRange() {
			return false
		}
	}
	return true
}

// planFailed corrects the refusal of a plan, or of its workflow, which speaks of one leg.
func (s *Session) planFailed(failure error, intent messages.Intent) error {
	refusal, _ := errors.AsType[*messages.Error](failure)
	if refusal == nil || !pricing.IsForSize(refusal) {
		return failure
	}
	pricing.SetLargest(refusal, nil)
	// Advice is not worth a long wait for a coordinator that is away.
	ctx, cancel := context.WithTimeout(s.Step(), 3*time.Second)
	defer cancel()
	market, err := s.Client.Pools(ctx)
	if err != nil {
		return failure
	}
	accounts := map[string]*messages.Account{}
	affords := func(plan *messages.Plan) bool {
		for pool, change := range plan.Worst {
			if accounts[pool] == nil && err == nil {
				accounts[pool], err = s.spendable(pool)
			}
			if err != nil || !covers(accounts[pool], change) {
				return false
			}
		}
		return true
	}
	planner.AddLargest(refusal, time.Now().UTC(), market.Pools, intent, planner.Search{Digits: 9, Affords: affords})
	return failure
}
