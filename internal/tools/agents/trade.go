package agents

import (
	"context"
	"math"
	"math/big"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

const (
	// pull is the part of the way to the fair price that a trade goes.
	pull = 0.25
	// whim is the standard deviation of the move that a trade adds to that.
	whim = 0.002
	// boldest is the most that one trade moves a price.
	boldest = 0.02
	// batches make up a reserve. Agents issue, redeem and pay out a batch at a
	// time, so that most turns add one record to the journal. A batch is no less
	// than the boldest trade.
	batches = 50
)

// trade moves a good's price toward its fair price, give or take a whim.
func (s *Simulation) trade(ctx context.Context, stage *stage, g *good, state *messages.State, now time.Time) error {
	token, _ := state.Token(g.token)
	move := pull*math.Log(fairPrice(stage.pool, g, now)/token.Price.Float64()) + whim*s.random.NormFloat64()
	size := roughly(min(math.Abs(move), boldest) * depth(state, token))
	switch {
	case size.IsZero():
		return nil
	case move > 0:
		return s.buy(ctx, stage, g, token, size)
	}
	return s.sell(ctx, stage, g, token, size)
}

// buy has a fleet buy capacity, and use what it has gathered.
func (s *Simulation) buy(ctx context.Context, stage *stage, g *good, token messages.TokenState, size messages.Amount) error {
	name := pick(s.random, stage.fleets)
	fleet := s.clients[name]
	account, err := fleet.Account(ctx, stage.pool)
	if err != nil {
		return err
	}
	budget := roughly(size.Float64() * token.Price.Float64() * (1 + tolerance))
	if account.Balances[stage.money.Token].Cmp(budget) < 0 && stage.bank != "" {
		// Fees and the arbitrageur keep a little money for good; the bank replaces it.
		income := messages.Amounts{stage.money.Token: budget.Add(batchOf(stage.money.Reserve))}
		if _, err := s.clients[stage.bank].Issue(ctx, stage.pool, name, income, client.WithRef("simulated income")); err != nil {
			return err
		}
	}
	if _, err := fleet.SwapExactOut(ctx, stage.pool, stage.money.Token, g.token, size, client.MaxIn(budget)); err != nil {
		return err
	}
	gathered := account.Balances[g.token].Add(size).Sub(stage.funds[name][g.token])
	if g.provider == "" || gathered.Cmp(batchOf(token.Reserve)) < 0 {
		return nil
	}
	_, err = fleet.Redeem(ctx, stage.pool, messages.Amounts{g.token: gathered}, client.WithRef("simulated use"))
	return err
}

// tolerance is how far from the price an agent will trade: the highest fee that
// a pool may have, and the boldest move.
const tolerance = 0.15

// sell has the provider sell capacity, which it issues when it runs short.
func (s *Simulation) sell(ctx context.Context, stage *stage, g *good, token messages.TokenState, size messages.Amount) error {
	name := g.provider
	if name == "" {
		name = pick(s.random, stage.fleets)
	}
	seller := s.clients[name]
	account, err := seller.Account(ctx, stage.pool)
	if err != nil {
		return err
	}
	switch stock := account.Balances[g.token]; {
	case stock.Cmp(size) >= 0:
	case g.provider != "":
		_, err = seller.Issue(ctx, stage.pool, "", messages.Amounts{g.token: batchOf(token.Reserve)}, client.WithRef("simulated supply"))
	case stock.IsZero():
		return nil
	default:
		size = stock
	}
	if err != nil {
		return err
	}
	least := roughly(size.Float64() * token.Price.Float64() * (1 - tolerance))
	if _, err := seller.SwapExactIn(ctx, stage.pool, g.token, size, stage.money.Token, client.MinOut(least)); err != nil || g.provider == "" {
		return err
	}
	return s.spend(ctx, stage, account)
}

// spend gives the poorest fleet what an account has earned, once it is a batch.
func (s *Simulation) spend(ctx context.Context, stage *stage, earner *messages.Account) error {
	money := stage.money.Token
	earned := earner.Balances[money].Sub(stage.funds[earner.Account][money])
	if earned.Cmp(batchOf(stage.money.Reserve)) < 0 {
		return nil
	}
	var poorest *messages.Account
	for _, fleet := range stage.fleets {
		account, err := s.clients[fleet].Account(ctx, stage.pool)
		if err != nil {
			return err
		}
		if poorest == nil || account.Balances[money].Cmp(poorest.Balances[money]) < 0 {
			poorest = account
		}
	}
	payment := messages.Holdings{Amounts: messages.Amounts{money: earned}}
	_, err := s.clients[earner.Account].Transfer(ctx, stage.pool, poorest.Account, payment, client.WithRef("simulated deliveries"))
	return err
}

func batchOf(reserve messages.Amount) messages.Amount {
	return reserve.MulUp(big.NewRat(1, batches))
}
