package bench

import (
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// amounts lie between 1 and 2 and use all 18 places, so that no swap takes a
// short cut through the arithmetic or the codecs.
var amounts = func() (all [1021]messages.Amount) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range all {
		all[i] = messages.MustAmount(fmt.Sprintf("1.%018d", random.Int64N(1e18)))
	}
	return all
}()

// smallSwap returns the swap with this number, for one of so many pools or
// accounts that take turns. Each of them sells and buys alternately.
func smallSwap(n uint64, among int) messages.Operation {
	op := messages.Operation{Op: messages.OpSwap, Sell: tokenA, Buy: tokenB, AmountIn: &amounts[n%uint64(len(amounts))]}
	if (n/uint64(among)+n%uint64(among))%2 == 1 {
		op.Sell, op.Buy = op.Buy, op.Sell
	}
	return op
}

// countSwap counts a receipt, if it is that of the swap.
func (p *pool) countSwap(op *messages.Operation, account string, r *messages.Receipt) error {
	if !r.OK || r.ID != op.ID || r.Pool != p.name || r.Account != account || r.Seq == 0 ||
		r.Amounts[op.Sell].Cmp(*op.AmountIn) != 0 || r.Amounts[op.Buy].Sign() >= 0 {
		return fmt.Errorf("the answer %s is not the receipt of %s", codec.JSON(r), codec.JSON(op))
	}
	p.done.Add(1)
	return nil
}

// swaps spreads swaps over pools, through the public client.
func swaps(trader *client.Client, inFlight int, pools ...*pool) *load {
	return &load{inFlight: inFlight, request: func(ctx context.Context, n uint64) error {
		p, op := pools[n%uint64(len(pools))], smallSwap(n, len(pools))
		op.ID = client.NewID()
		receipt, err := trader.Do(ctx, p.name, op)
		if err != nil {
			return err
		}
		return p.countSwap(&op, trader.AccountName(), receipt)
	}}
}

// crowdSwaps spreads swaps over accounts. A client speaks for one account, so it
// makes plain NATS requests instead, and never sends one again.
func crowdSwaps(nc *nats.Conn, inFlight int, p *pool, accounts []string) *load {
	return &load{inFlight: inFlight, request: func(ctx context.Context, n uint64) error {
		account, op := accounts[n%uint64(len(accounts))], smallSwap(n, len(accounts))
		op.ID = client.NewID()
		reply, err := nc.RequestWithContext(ctx, messages.OpSubject(p.name, account), codec.JSON(&op))
		if err != nil {
			return err
		}
		var receipt messages.Receipt
		if json.Unmarshal(reply.Data, &receipt) != nil || !receipt.OK {
			return fmt.Errorf("a swap was answered with %.300s", reply.Data)
		}
		return p.countSwap(&op, account, &receipt)
	}}
}

// crowd returns the names of accounts, shuffled so that neighbours in time are
// not neighbours in the pool's memory.
func crowd(size int) []string {
	accounts := make([]string, size)
	for i, number := range rand.New(rand.NewPCG(2, 2)).Perm(size) {
		accounts[i] = fmt.Sprintf("account-%07d", number)
	}
	return accounts
}

// workflows swaps in one pool, carries what that buys to the other, and swaps it
// back there. Half go each way round.
func workflows(trader *client.Client, inFlight int, pools [2]*pool) *load {
	return &load{inFlight: inFlight, request: func(ctx context.Context, n uint64) error {
		from, to, carried, id := pools[n%2], pools[1-n%2], amounts[n%uint64(len(amounts))], client.NewID()
		r, err := trader.Workflow(ctx, messages.Workflow{
			ID: id,
			Legs: []messages.Leg{
				{Pool: from.name, Operation: messages.Operation{Op: messages.OpSwap, Sell: tokenA, Buy: tokenB, AmountOut: &carried}},
				{Pool: to.name, Operation: messages.Operation{Op: messages.OpSwap, Sell: tokenB, Buy: tokenA, AmountIn: &carried}},
			},
			Carry: []messages.Carry{{From: from.name, To: to.name, Amounts: messages.Amounts{tokenB: carried}}},
		})
		if err != nil {
			return err
		}
		if !r.OK || r.ID != id || len(r.Legs) != 2 ||
			r.Legs[0].Amounts[tokenB].Neg().Cmp(carried) != 0 || r.Legs[1].Amounts[tokenB].Cmp(carried) != 0 {
			return fmt.Errorf("the answer %s is not the receipt of workflow %s", codec.JSON(r), id)
		}
		from.done.Add(1)
		to.done.Add(1)
		return nil
	}}
}
