package messages_test

import (
	"encoding/json"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/messages"
)

func TestParseAmount(t *testing.T) {
	for text, want := range map[string]string{
		"0": "0", "-0": "0", "0e999999999": "0", "12.50": "12.5", "+7": "7", ".5": "0.5", "5.": "5", "1e3": "1000",
		"1.5E-2": "0.015", "007": "7", "1e-18": "0.000000000000000001", "1.0000000000000000000000": "1",
		"-999999999999999999.999999999999999999": "-999999999999999999.999999999999999999",
	} {
		if got, err := messages.ParseAmount(text); err != nil || got.String() != want {
			t.Errorf("ParseAmount(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
	for problem, texts := range map[string][]string{
		"is not a decimal number":         {"", "-", ".", "NaN", "Infinity", "1,5", " 1", "1e", "e3", "0x10", "1_000", "1.2.3", "--1", "1e1.5", "0e99999x", "1e-99999x"},
		"has more than 18 decimal places": {"0.0000000000000000001", "1e-19", "1e-999999999"},
		"is not below 10^18":              {"1e18", "-1000000000000000000", "1e999999999", "1e99999999999999999999999"},
		"is too long":                     {strings.Repeat("0", 5000)},
	} {
		for _, text := range texts {
			if _, err := messages.ParseAmount(text); err == nil || !strings.Contains(err.Error(), problem) {
				t.Errorf("ParseAmount(%.30q): got %v, want an error with %q", text, err, problem)
			}
		}
	}
}

// TestAmountAgreesWithBigIntegers crosses the 64-bit and 128-bit edges, where
// the fast paths hand over to the slow ones.
func TestAmountAgreesWithBigIntegers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() *big.Int {
		n := new(big.Int)
		for range 3 {
			n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(random.Uint64()))
		}
		if n.Rsh(n, 60+random.UintN(133)); random.IntN(2) == 0 {
			n.Neg(n)
		}
		return n
	}
	for range 20_000 {
		x, y := draw(), draw()
		a, b := messages.AmountOfUnits(x), messages.AmountOfUnits(y)
		if got, want := a.Add(b).Units(), new(big.Int).Add(x, y); got.Cmp(want) != 0 {
			t.Fatalf("%v + %v = %v, want %v", x, y, got, want)
		}
		if got, want := a.Cmp(b), x.Cmp(y); got != want || !a.Sub(a).IsZero() {
			t.Fatalf("%v compared with %v is %d, want %d", x, y, got, want)
		}
		var stored messages.Amount
		if data, _ := a.MarshalBinary(); stored.UnmarshalBinary(data) != nil || stored.Cmp(a) != 0 {
			t.Fatalf("%v is read back as %v", a, stored)
		}
		want := new(big.Rat).SetFrac(x, big.NewInt(1e18))
		if got, ok := new(big.Rat).SetString(a.String()); !ok || got.Cmp(want) != 0 {
			t.Fatalf("%v units print as %s", x, a)
		}
		if parsed, err := messages.ParseAmount(a.String()); (err == nil) != a.InRange() || err == nil && parsed.Cmp(a) != 0 {
			t.Fatalf("%s parses as %v, %v", a, parsed, err)
		}
	}
}

func TestMulRoundsTheWayItSays(t *testing.T) {
	third := big.NewRat(1, 3)
	for _, c := range []struct{ amount, down, up string }{
		{amount: "1", down: "0.333333333333333333", up: "0.333333333333333334"},
		{amount: "-1", down: "-0.333333333333333334", up: "-0.333333333333333333"},
		{amount: "3", down: "1", up: "1"},
	} {
		a := messages.MustAmount(c.amount)
		if down, up := a.MulDown(third).String(), a.MulUp(third).String(); down != c.down || up != c.up {
			t.Errorf("a third of %s is from %s to %s, want %s to %s", a, down, up, c.down, c.up)
		}
	}
}

func TestAmountOfTakesAnyExponentButNeverRounds(t *testing.T) {
	if got, err := messages.AmountOf(apd.New(25, 2)); err != nil || got.String() != "2500" {
		t.Errorf("got %v, %v; want 2500", got, err)
	}
	for _, d := range []*apd.Decimal{apd.New(1, -19), apd.New(1, 18), {Form: apd.NaN}} {
		if got, err := messages.AmountOf(d); err == nil {
			t.Errorf("AmountOf(%v) = %v, want an error", d, got)
		}
	}
}

func TestTheStandardJSONPackageKeepsALimitOfZero(t *testing.T) {
	op := messages.Operation{Op: messages.OpRebalance, Amounts: messages.Amounts{"A": messages.MustAmount("0.1")}, MinShares: new(messages.Amount)}
	body, err := json.Marshal(op)
	if want := `{"op":"rebalance","amounts":{"A":"0.1"},"min_shares":"0"}`; err != nil || string(body) != want {
		t.Errorf("got %s, %v; want %s", body, err, want)
	}
}
