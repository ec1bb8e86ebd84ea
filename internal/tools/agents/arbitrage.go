package agents

import (
	"context"
	"errors"

	"github.com/crosspool/crosspool/messages"
)

const (
	// vigilance is the chance that the arbitrageur looks at the market after a
	// trade in a token that several pools list.
	vigilance = 0.5
	// margin is the least gain that is worth a workflow, as a part of the money
	// that it turns over. A gap of twice this, beyond both fees, gives it.
	margin = 0.001
)

// arbitrage has the planner find the trades over all pools that gain most money.
func (s *Simulation) arbitrage(ctx context.Context, money string) error {
	plan, err := s.public.Plan(ctx, messages.Intent{Op: messages.OpArbitrage, Token: money})
	if errors.Is(err, messages.ErrNoRoute) {
		return nil
	}
	if err != nil {
		return err
	}
	var gain, paid float64
	for _, quote := range plan.Quotes {
		intoPool := quote.Amounts[money].Float64()
		gain, paid = gain-intoPool, paid+max(0, intoPool)
	}
	if gain < margin*paid {
		return nil
	}
	_, err = s.clients[arbitrageur].Workflow(ctx, plan.Workflow)
	return err
}
