package amm_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// examplePool holds 10 WBTC, 100 WETH and 10,000 USDC, has 1,000 shares, and
// charges no fee.
func examplePool() *amm.Pool {
	var weights []amm.Ratio
	for _, text := range []string{"60%", "30%", "10%"} {
		weight, err := amm.ParseRatio(text)
		if err != nil {
			log.Fatal(err)
		}
		weights = append(weights, weight)
	}
	curve, err := amm.NewCurve(weights, amm.Ratio{}, amm.DepositFeeExact)
	if err != nil {
		log.Fatal(err)
	}
	return &amm.Pool{
		Curve:    curve,
		Reserves: []apd.Decimal{*apd.New(10, 0), *apd.New(100, 0), *apd.New(10_000, 0)},
		Supply:   *apd.New(1000, 0),
	}
}

const (
	wbtc = iota
	weth
	usdc
)

func Example() {
	pool := examplePool()
	price := pool.Price(wbtc, usdc)
	fmt.Println("USDC for one WBTC:", price.Text('f'))

	result, err := pool.SwapExactIn(amm.Pair{In: usdc, Out: wbtc}, apd.New(600, 0))
	if err != nil {
		log.Fatal(err)
	}
	impact := pool.PriceImpact(result)
	fmt.Println("change in the WBTC reserve:", result.Amounts[wbtc].Text('f'))
	fmt.Println("price impact:", impact.Text('f'))
	// Output:
	// USDC for one WBTC: 6000
	// change in the WBTC reserve: -0.096644805031135449
	// price impact: 0.033552
}

func ExamplePool_Deposit() {
	result, err := examplePool().Deposit([]apd.Decimal{wbtc: *apd.New(6, 0), weth: *apd.New(12, 0), usdc: {}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Shares.Text('f'))
	// Output: 371.631329804353933826
}

func ExamplePool_Burn() {
	result, err := examplePool().Burn(apd.New(100, 0), []int{wbtc})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Amounts[wbtc].Text('f'))
	// Output: -1.610472233924581059
}

func ExamplePool_Decompose() {
	pool := examplePool()
	result, err := pool.Withdraw([]apd.Decimal{wbtc: *apd.New(2, 0), weth: *apd.New(5, 0), usdc: {}})
	if err != nil {
		log.Fatal(err)
	}
	for _, step := range pool.Decompose(result) {
		fmt.Println(step.Kind, "WETH", step.Amounts[weth].Text('f'), "shares", step.Shares.Text('f'))
	}
	// Output:
	// proportional WETH -13.866702528878632004 shares -138.667025288786320044
	// trade WETH 8.866702528878632004 shares 0.000000000000000000
}

func ExampleError() {
	_, err := examplePool().SwapExactOut(amm.Pair{In: usdc, Out: wbtc}, apd.New(12, 0))
	fmt.Println(errors.Is(err, amm.ErrInsufficientReserve))
	if refusal, ok := errors.AsType[*amm.Error](err); ok {
		fmt.Println(refusal.Token, refusal.Detail)
	}
	// Output:
	// true
	// 0 would take 12 of a reserve of 10
}
