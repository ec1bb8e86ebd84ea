package client_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

func Example() {
	fleet, err := client.Connect(os.Getenv("NATS_URL"), "fleet")
	if err != nil {
		log.Fatal(err)
	}
	defer fleet.Close()

	receipt, err := fleet.SwapExactIn(context.Background(), "charging", "EUR", messages.MustAmount("10"), "CHARGE",
		client.MinOut(messages.MustAmount("24")))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("got %.2f CHARGE for a fee of %s\n", receipt.Change("fleet").Amounts["CHARGE"].Float64(), receipt.Fees)
	// Output: got 24.92 CHARGE for a fee of EUR=0.03
}

// A call is done, refused, or of unknown outcome.
func Example_outcomes() {
	fleet, err := client.Connect(os.Getenv("NATS_URL"), "fleet")
	if err != nil {
		log.Fatal(err)
	}
	defer fleet.Close()

	_, err = fleet.SwapExactOut(context.Background(), "charging", "EUR", "CHARGE", messages.MustAmount("25"),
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
	fleet, err := client.Connect(os.Getenv("NATS_URL"), "fleet")
	if err != nil {
		log.Fatal(err)
	}
	defer fleet.Close()
	ctx := context.Background()

	deposit := messages.Operation{Op: messages.OpDeposit, Amounts: messages.Amounts{"FREIGHT": messages.MustAmount("200")}}
	quote, err := fleet.Quote(ctx, "road", deposit)
	if err != nil {
		log.Fatal(err)
	}
	receipt, err := fleet.Do(ctx, "road", deposit, client.WithinSlippage(quote, messages.DefaultSlippage()))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f shares\n", receipt.Shares.Float64())
	// Output: 19.96 shares
}

func ExampleClient_Plan() {
	fleet, err := client.Connect(os.Getenv("NATS_URL"), "fleet")
	if err != nil {
		log.Fatal(err)
	}
	defer fleet.Close()
	ctx := context.Background()

	plan, err := fleet.Plan(ctx, messages.Intent{
		Op: messages.OpSwap, From: "charging", Sell: "CHARGE", Buy: "SLICE", AmountIn: new(messages.MustAmount("100")),
	})
	if err != nil {
		log.Fatal(err)
	}
	done, err := fleet.Workflow(ctx, plan.Workflow)
	if err != nil {
		log.Fatal(err)
	}
	for _, leg := range done.Legs {
		fmt.Println(leg.Op, "in", leg.Pool)
	}
	// Output:
	// swap in charging
	// swap in v2x
}

func ExampleClient_SubscribePrices() {
	fleet, err := client.Connect(os.Getenv("NATS_URL"), "fleet")
	if err != nil {
		log.Fatal(err)
	}
	defer fleet.Close()

	feed, err := fleet.SubscribePrices("rail")
	if err != nil {
		log.Fatal(err)
	}
	defer feed.Close()
	state, err := feed.Next(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	path, _ := state.Token("PATH")
	fmt.Println(path.Token, "costs", path.Price, state.Quote)
	// Output: PATH costs 2.5 EUR
}

func ExampleClient_AllHistory() {
	taxis, err := client.Connect(os.Getenv("NATS_URL"), "taxis")
	if err != nil {
		log.Fatal(err)
	}
	defer taxis.Close()
	ctx := context.Background()

	_, err = taxis.Redeem(ctx, "charging", messages.Amounts{"CHARGE": messages.MustAmount("25")}, client.WithRef("charger 7"))
	if err != nil {
		log.Fatal(err)
	}
	for receipt, err := range taxis.AllHistory(ctx, "charging", messages.HistoryRequest{}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(receipt.Op, receipt.Change("taxis").Amounts, receipt.Ref)
	}
	// Output: redeem CHARGE=-25 charger 7
}
