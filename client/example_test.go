package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/host/market"
	"github.com/crosspool/crosspool/messages"
)

// startMarket stands in for `crosspool serve`, and connects to it as fleet.
func startMarket() (fleet *client.Client, stop func()) {
	dir, err := os.MkdirTemp("", "crosspool-example-")
	check(err)
	m, err := market.Start(context.Background(), market.Options{DataDir: dir})
	check(err)
	fleet, err = client.Connect(m.URL(), "fleet")
	check(err)
	return fleet, func() {
		fleet.Close()
		check(errors.Join(m.Stop(context.Background()), os.RemoveAll(dir)))
	}
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func Example() {
	fleet, stop := startMarket() // client.Connect("nats://127.0.0.1:4222", "fleet")
	defer stop()

	receipt, err := fleet.SwapExactIn(context.Background(), "charging", "EUR", messages.MustAmount("10"), "CHARGE",
		client.MinOut(messages.MustAmount("24")))
	check(err)
	fmt.Printf("got %.2f CHARGE for a fee of %s\n", receipt.Change("fleet").Amounts["CHARGE"].Float64(), receipt.Fees)
	// Output: got 24.92 CHARGE for a fee of EUR=0.03
}

// A call is done, refused, or of unknown outcome.
func Example_outcomes() {
	fleet, stop := startMarket()
	defer stop()

	_, err := fleet.SwapExactOut(context.Background(), "charging", "EUR", "CHARGE", messages.MustAmount("25"),
		client.MaxIn(messages.MustAmount("9")))
	var unknown *client.OutcomeUnknownError
	switch {
	case err == nil:
		fmt.Println("done")
	case errors.As(err, &unknown):
		fmt.Println("send it again with client.WithID:", unknown.ID)
	case errors.Is(err, messages.ErrLimitExceeded):
		fmt.Println("too dear; nothing changed")
	default:
		fmt.Println("refused:", err)
	}
	// Output: too dear; nothing changed
}

func ExampleWithinSlippage() {
	fleet, stop := startMarket()
	defer stop()
	ctx := context.Background()

	deposit := messages.Operation{Op: messages.OpDeposit, Amounts: messages.Amounts{"CHARGE": messages.MustAmount("50")}}
	quote, err := fleet.Quote(ctx, "charging", deposit)
	check(err)
	receipt, err := fleet.Do(ctx, "charging", deposit, client.WithinSlippage(quote, messages.DefaultSlippage()))
	check(err)
	fmt.Printf("%.2f shares\n", receipt.Shares.Float64())
	// Output: 19.96 shares
}

func ExampleClient_Plan() {
	fleet, stop := startMarket()
	defer stop()
	ctx := context.Background()

	plan, err := fleet.Plan(ctx, messages.Intent{
		Op: messages.OpSwap, From: "charging", Sell: "CHARGE", Buy: "SLICE", AmountIn: new(messages.MustAmount("100")),
	})
	check(err)
	done, err := fleet.Workflow(ctx, plan.Workflow)
	check(err)
	for _, leg := range done.Legs {
		fmt.Println(leg.Op, "in", leg.Pool)
	}
	// Output:
	// swap in charging
	// swap in v2x
}

func ExampleClient_SubscribePrices() {
	fleet, stop := startMarket()
	defer stop()

	feed, err := fleet.SubscribePrices("charging")
	check(err)
	defer feed.Close()
	state, err := feed.Next(context.Background())
	check(err)
	charge, _ := state.Token("CHARGE")
	fmt.Println(charge.Token, "costs", charge.Price, state.Quote)
	// Output: CHARGE costs 0.4 EUR
}

func ExampleClient_AllHistory() {
	fleet, stop := startMarket()
	defer stop()
	ctx := context.Background()

	_, err := fleet.Redeem(ctx, "charging", messages.Amounts{"CHARGE": messages.MustAmount("25")}, client.WithRef("charger 7"))
	check(err)
	for receipt, err := range fleet.AllHistory(ctx, "charging", messages.HistoryRequest{}) {
		check(err)
		fmt.Println(receipt.Op, receipt.Change("fleet").Amounts, receipt.Ref)
	}
	// Output: redeem CHARGE=-25 charger 7
}
