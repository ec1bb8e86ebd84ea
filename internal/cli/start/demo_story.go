package start

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/internal/cli/command"
	"github.com/crosspool/crosspool/internal/core/codec"
	"github.com/crosspool/crosspool/messages"
)

// demoStory tells the workflows of the paper's section 8.3 on the built-in market, and then a trip.
type demoStory struct {
	out            io.Writer
	fleet, charger *client.Client
}

func (d demoStory) tell(ctx context.Context) error {
	pools, err := d.fleet.Pools(ctx)
	if err != nil {
		return err
	}
	fmt.Fprint(d.out, `Crosspool demo

A throw-away market is running on a real NATS server. Owners put transport capacity
into its pools for shares, fleets swap for what they need, and prices (in EUR) follow.

`)
	command.PrintPools(d.out, pools, "  ")
	for _, scene := range []struct {
		play  func(context.Context) error
		pools []string
	}{
		{d.onboard, []string{"charging"}},
		{d.reclaim, []string{"road"}},
		{d.swapAcross, []string{"charging", "v2x"}},
		{d.moveAcross, []string{"road", "rail", "charging"}},
	} {
		if err := d.withPrices(ctx, scene.pools, scene.play); err != nil {
			return err
		}
	}
	if err := d.refuse(ctx); err != nil {
		return err
	}
	return d.travel(ctx)
}

func (d demoStory) onboard(ctx context.Context) error {
	d.heading("1. Joining a pool with one token",
		"A charger network has only CHARGE to offer. One deposit does the work of a swap",
		"into the other tokens and a proportional deposit, and pays just that swap's fee.")
	d.command("deposit charging CHARGE=5000 --account charger")
	return d.trade(ctx, d.charger, "charging", messages.Operation{
		Op: messages.OpDeposit, Amounts: messages.Amounts{"CHARGE": messages.MustAmount("5000")},
	})
}

func (d demoStory) reclaim(ctx context.Context) error {
	d.heading("2. Taking back some tokens only",
		"The port is on strike. A fleet burns shares for FREIGHT and SLOT, and leaves the",
		"pool's PORT windows where they are.")
	d.command("withdraw road --shares 2000 --tokens FREIGHT,SLOT")
	return d.trade(ctx, d.fleet, "road", messages.Operation{
		Op: messages.OpWithdraw, Shares: new(messages.MustAmount("2000")), Tokens: []string{"FREIGHT", "SLOT"},
	})
}

func (d demoStory) swapAcross(ctx context.Context) error {
	d.heading("3. Spare charge for bandwidth",
		"A stadium fills, and parked robotaxis have CHARGE but need SLICE. No pool lists",
		"both, so the planner finds a route, and its legs happen together or not at all.")
	d.command("swap charging CHARGE=1000 SLICE")
	plan, err := d.fleet.Plan(ctx, messages.Intent{
		Op: messages.OpSwap, From: "charging", Sell: "CHARGE", Buy: "SLICE", AmountIn: new(messages.MustAmount("1000")),
	})
	if err != nil {
		return err
	}
	return d.workflow(ctx, plan.Workflow)
}

func (d demoStory) moveAcross(ctx context.Context) error {
	d.heading("4. Out of road, into rail and charging at once",
		"Diesel is dear. The fleet withdraws from road and deposits in two other pools, in",
		"one workflow. The three pools work in parallel, each leg within its own limit.")
	return d.workflow(ctx, demoMove("500"))
}

// demoMove adds an amount of the fleet's own CHARGE to its last leg.
func demoMove(charge string) messages.Workflow {
	freight, euros := messages.MustAmount("10000"), messages.MustAmount("300")
	leg := func(pool string, op messages.Op, amounts messages.Amounts) messages.Leg {
		return messages.Leg{Pool: pool, Operation: messages.Operation{Op: op, Amounts: amounts}}
	}
	return messages.Workflow{
		Legs: []messages.Leg{
			leg("road", messages.OpWithdraw, messages.Amounts{"FREIGHT": freight, "EUR": euros}),
			leg("rail", messages.OpDeposit, messages.Amounts{"FREIGHT": freight, "PATH": messages.MustAmount("200")}),
			leg("charging", messages.OpDeposit, messages.Amounts{"EUR": euros, "CHARGE": messages.MustAmount(charge)}),
		},
		Carry: []messages.Carry{
			{From: "road", To: "rail", Amounts: messages.Amounts{"FREIGHT": freight}},
			{From: "road", To: "charging", Amounts: messages.Amounts{"EUR": euros}},
		},
	}
}

func (d demoStory) refuse(ctx context.Context) error {
	d.heading("All or nothing",
		"The fleet tries that move again, with more CHARGE in the last leg than it has.")
	return d.wantRefused(ctx, demoMove("9000"), messages.ErrInsufficientFunds)
}

// wantRefused sends a workflow that must be refused, and checks that it changed nothing.
func (d demoStory) wantRefused(ctx context.Context, workflow messages.Workflow, code messages.Code) error {
	before, err := d.books(ctx)
	if err != nil {
		return err
	}
	_, err = d.fleet.Workflow(ctx, workflow)
	if !errors.Is(err, code) {
		return errors.Join(fmt.Errorf("the workflow was not refused with %s", string(code)), err)
	}
	d.indented("Refused: " + err.Error())
	after, err := d.books(ctx)
	if err != nil {
		return err
	}
	if !slices.Equal(before, after) {
		return fmt.Errorf("a refused workflow changed the books from %s to %s", before, after)
	}
	d.indented(fmt.Sprintf("Checked: in all %d pools and calendars, every reserve and fleet balance is exactly as it was.", len(after)))
	return nil
}

// books writes out, for each pool and calendar, its reserves and all that the fleet has there.
func (d demoStory) books(ctx context.Context) (books []string, err error) {
	pools, err := d.fleet.Pools(ctx)
	if err != nil {
		return nil, err
	}
	for _, listed := range slices.Concat(pools.Pools, pools.Calendars) {
		state, err := d.fleet.State(ctx, listed.Pool)
		if err != nil {
			return nil, err
		}
		history, err := d.fleet.History(ctx, listed.Pool, messages.HistoryRequest{Limit: 1})
		if err != nil {
			return nil, err
		}
		books = append(books, fmt.Sprintf("%s %s %s %s", state.Pool, state.Shares, codec.JSON(&state.Tokens), codec.JSON(&history.Holdings)))
	}
	return books, nil
}

func (d demoStory) trade(ctx context.Context, c *client.Client, pool string, op messages.Operation) error {
	quote, err := c.Explain(ctx, pool, op)
	if err != nil {
		return err
	}
	receipt, err := c.Do(ctx, pool, op, client.WithinSlippage(quote, messages.DefaultSlippage()))
	if err != nil {
		return err
	}
	facts := command.ReceiptFacts(receipt)
	facts.AddSteps(quote)
	facts.Print(d.out, "  ")
	return nil
}

func (d demoStory) workflow(ctx context.Context, workflow messages.Workflow) error {
	done, err := d.fleet.Workflow(ctx, workflow)
	if err == nil {
		command.PrintLegs(d.out, done.Legs, workflow.Carry)
	}
	return err
}

// withPrices plays a scene, and shows what it did to the prices in some pools.
func (d demoStory) withPrices(ctx context.Context, pools []string, play func(context.Context) error) (err error) {
	before := make([]*messages.State, len(pools))
	for i, pool := range pools {
		if before[i], err = d.fleet.State(ctx, pool); err != nil {
			return err
		}
	}
	if err := play(ctx); err != nil {
		return err
	}
	table := command.NewTable("POOL", "PRICE OF", "#BEFORE", "#AFTER", "#CHANGE")
	for i, pool := range pools {
		after, err := d.fleet.State(ctx, pool)
		if err != nil {
			return err
		}
		for j, token := range after.Tokens {
			if was, is := before[i].Tokens[j].Price.Float64(), token.Price.Float64(); token.Token != after.Quote {
				table.Add(pool, token.Token, fmt.Sprintf("%.4f", was), fmt.Sprintf("%.4f", is), priceChange(was, is))
			}
		}
	}
	fmt.Fprintln(d.out)
	table.Print(d.out, "  ")
	return nil
}

func priceChange(was, is float64) string {
	if was == is {
		return ""
	}
	return fmt.Sprintf("%+.1f%%", 100*(is/was-1))
}

func (d demoStory) heading(title string, story ...string) {
	fmt.Fprintf(d.out, "\n%s\n%s\n%s\n\n", title, strings.Repeat("-", len(title)), strings.Join(story, "\n"))
}

func (d demoStory) command(line string) { d.indented("$ crosspool " + line) }

func (d demoStory) indented(text string) {
	for line := range strings.Lines(text) {
		fmt.Fprintln(d.out, strings.TrimRight("  "+line, " \n"))
	}
}
