package agents

import (
	"context"
	"math"

	"github.com/crosspool/crosspool/messages"
)

const (
	// vigilance is the chance that the arbitrageur looks at a token just traded.
	vigilance = 0.5
	// margin is the gap, beyond both fees, that is worth a workflow.
	margin = 0.002
)

// arbitrage buys a token in the cheaper of two pools and sells it in the dearer,
// in one workflow whose sale pays for its purchase.
func (s *Simulation) arbitrage(ctx context.Context, token, pool, other string) error {
	cheap, err := s.public.State(ctx, pool)
	if err != nil {
		return err
	}
	dear, err := s.public.State(ctx, other)
	if err != nil || dear.Status != messages.StatusOpen {
		return err
	}
	low, _ := cheap.Token(token)
	high, _ := dear.Token(token)
	if low.Price.Float64() > high.Price.Float64() {
		cheap, dear, low, high = dear, cheap, high, low
	}
	ask, bid := low.Price.Float64()/(1-floatOf(cheap.Fee)), high.Price.Float64()*(1-floatOf(dear.Fee))
	gap := math.Log(bid / ask)
	size := roughly(min(gap, boldest) / (1/depth(cheap, low) + 1/depth(dear, high)))
	if gap < margin || size.IsZero() {
		return nil
	}
	// The prices meet where each has come its part of the way, so a payment at
	// that price is above the cost and below the proceeds.
	part := depth(dear, high) / (depth(cheap, low) + depth(dear, high))
	money, payment := cheap.Quote, roughly(size.Float64()*ask*math.Exp(gap*part))
	_, err = s.clients[arbitrageur].Workflow(ctx, messages.Workflow{
		Legs: []messages.Leg{
			{Pool: cheap.Pool, Operation: messages.Operation{Op: messages.OpSwap, Sell: money, Buy: token, AmountOut: &size, MaxIn: &payment}},
			{Pool: dear.Pool, Operation: messages.Operation{Op: messages.OpSwap, Sell: token, Buy: money, AmountIn: &size, MinOut: &payment}},
		},
		Carry: []messages.Carry{
			{From: cheap.Pool, To: dear.Pool, Amounts: messages.Amounts{token: size}},
			{From: dear.Pool, To: cheap.Pool, Amounts: messages.Amounts{money: payment}},
		},
	})
	return err
}
