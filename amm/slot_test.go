package amm_test

import (
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/amm"
)

// TestASlotsCostEqualsThePlainFormulaInFractions draws counts of 10^-18 of every size.
func TestASlotsCostEqualsThePlainFormulaInFractions(t *testing.T) {
	unit := big.NewRat(1, 1e18)
	fraction := func(n *big.Int) *big.Rat { return new(big.Rat).Mul(new(big.Rat).SetInt(n), unit) }
	decimal := func(n *big.Int) *apd.Decimal { return apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(n), -18) }
	priced := 0
	for seed := range uint64(2000) {
		r := rand.New(rand.NewPCG(seed, 4))
		draw := func() *big.Int {
			n := new(big.Int).Lsh(new(big.Int).SetUint64(r.Uint64()>>10), 63)
			n.Rsh(n.Add(n, big.NewInt(r.Int64())), r.UintN(117))
			return n.Add(n, big.NewInt(1))
		}
		booked, amount, empty := draw(), draw(), draw()
		capacity := new(big.Int).Add(new(big.Int).Add(booked, amount), new(big.Int).Mul(draw(), big.NewInt(r.Int64N(2))))
		full := new(big.Int).Add(empty, new(big.Int).Mul(draw(), big.NewInt(r.Int64N(3))))
		curve, err := amm.NewSlotCurve(decimal(capacity), decimal(empty), decimal(full))
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		steepness := curve.Steepness()
		k, _ := new(big.Rat).SetString(steepness.Text('f'))
		root, ratio := new(big.Rat).Sub(big.NewRat(1, 1), k), new(big.Rat).SetFrac(empty, full)
		less := new(big.Rat).Sub(root, unit)
		if root.Mul(root, root).Cmp(ratio) < 0 || less.Mul(less, less).Cmp(ratio) >= 0 {
			t.Fatalf("seed %d: 1 - %s is not the root rounded up", seed, k.FloatString(18))
		}
		takes := func(x *big.Int) *big.Rat {
			below := new(big.Rat).Mul(k, new(big.Rat).SetFrac(x, capacity))
			above := new(big.Rat).Mul(fraction(empty), fraction(x))
			return above.Quo(above, below.Sub(big.NewRat(1, 1), below))
		}
		want := new(big.Rat).Sub(takes(new(big.Int).Add(booked, amount)), takes(booked))
		cost, err := curve.CostUp(decimal(booked), decimal(amount))
		if errors.Is(err, amm.ErrTooLarge) && want.Cmp(big.NewRat(1e18, 1)) >= 0 {
			continue
		}
		got, _ := new(big.Rat).SetString(cost.Text('f'))
		if over := got.Sub(got, want); err != nil || over.Sign() < 0 || over.Cmp(unit) >= 0 {
			t.Fatalf("seed %d: got %s, %v; want %s rounded up", seed, &cost, err, want.FloatString(30))
		}
		priced++
	}
	if priced < 1000 {
		t.Errorf("only %d cases had a cost in range", priced)
	}
}

func ExampleSlotCurve() {
	curve, err := amm.NewSlotCurve(apd.New(25, 0), apd.New(25, -2), apd.New(1, 0))
	if err != nil {
		panic(err)
	}
	cost, err := curve.CostUp(apd.New(0, 0), apd.New(10, 0))
	fmt.Println(cost.Text('f'), err)
	_, err = curve.CostUp(apd.New(20, 0), apd.New(10, 0))
	fmt.Println(err)
	// Output:
	// 3.125000000000000000 <nil>
	// 10 more than the 20 booked would pass the capacity of 25
}
