// Command go-agent follows the price of FREIGHT on road and on rail. When the gap
// is wider than the fees, it buys in the cheaper pool and sells in the dearer in
// one workflow. The sale pays for the purchase, so it needs no funds.
package main

import (
	"context"
	"flag"
	"log"
	"math"
	"math/big"
	"os"
	"os/signal"
	"strconv"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

const token, money = "FREIGHT", "EUR"

func main() {
	server := flag.String("server", "nats://127.0.0.1:4222", "the market's NATS URL")
	account := flag.String("account", "trader", "the account that keeps the profit")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := follow(ctx, *server, *account); ctx.Err() == nil {
		log.Fatal(err)
	}
}

func follow(ctx context.Context, server, account string) error {
	c, err := client.Connect(server, account)
	if err != nil {
		return err
	}
	defer c.Close()
	feed, err := c.SubscribePrices() // price.*
	if err != nil {
		return err
	}
	latest := map[string]*messages.State{}
	for {
		state, err := feed.Next(ctx)
		if err != nil {
			return err
		}
		latest[state.Pool] = state
		if road, rail := latest["road"], latest["rail"]; road != nil && rail != nil {
			// A refusal changes nothing, and either outcome of a lost answer is safe.
			if err := arbitrage(ctx, c, road, rail); err != nil {
				log.Print(err)
			}
		}
	}
}

func arbitrage(ctx context.Context, c *client.Client, cheap, dear *messages.State) error {
	if price(cheap) > price(dear) {
		cheap, dear = dear, cheap
	}
	// Floats only guess at a size. Exact quotes decide whether it pays.
	gap := math.Log(price(dear) / price(cheap) * afterFee(cheap) * afterFee(dear))
	if cheap.Status != messages.StatusOpen || dear.Status != messages.StatusOpen || gap < 0.001 {
		return nil
	}
	size, err := messages.ParseAmount(strconv.FormatFloat(min(gap, 0.1)/(slope(cheap)+slope(dear)), 'f', 6, 64))
	if err != nil {
		return err
	}
	buy := messages.Operation{Op: messages.OpSwap, Sell: money, Buy: token, AmountOut: &size}
	sell := messages.Operation{Op: messages.OpSwap, Sell: token, Buy: money, AmountIn: &size}
	bought, err := c.Quote(ctx, cheap.Pool, buy)
	if err != nil {
		return err
	}
	sold, err := c.Quote(ctx, dear.Pool, sell)
	if err != nil {
		return err
	}
	cost, proceeds := bought.Amounts[money], sold.Amounts[money].Neg()
	if proceeds.Cmp(cost) <= 0 {
		return nil
	}
	// With one limit for both legs the workflow cannot lose, however prices move.
	limit := cost.Add(proceeds).MulDown(big.NewRat(1, 2))
	buy.MaxIn, sell.MinOut = &limit, &limit
	done, err := c.Workflow(ctx, messages.Workflow{
		Legs: []messages.Leg{{Pool: cheap.Pool, Operation: buy}, {Pool: dear.Pool, Operation: sell}},
		Carry: []messages.Carry{
			{From: cheap.Pool, To: dear.Pool, Amounts: messages.Amounts{token: size}},
			{From: dear.Pool, To: cheap.Pool, Amounts: messages.Amounts{money: limit}},
		},
	})
	if err != nil {
		return err
	}
	profit := done.Legs[0].Amounts[money].Add(done.Legs[1].Amounts[money]).Neg()
	log.Printf("moved %.0f %s from %s to %s for a profit of %.2f %s", size.Float64(), token, cheap.Pool, dear.Pool, profit.Float64(), money)
	return nil
}

func price(pool *messages.State) float64 {
	t, _ := pool.Token(token)
	return t.Price.Float64()
}

func afterFee(pool *messages.State) float64 {
	fee, _ := pool.Fee.Rat().Float64()
	return 1 - fee
}

// slope is how much the logarithm of the price moves for each token traded.
func slope(pool *messages.State) float64 {
	t, _ := pool.Token(token)
	m, _ := pool.Token(money)
	weights, _ := new(big.Rat).Quo(t.Weight.Rat(), m.Weight.Rat()).Float64()
	return (1 + weights) / t.Reserve.Float64()
}
