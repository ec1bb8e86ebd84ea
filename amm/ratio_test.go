package amm_test

import (
	"encoding/json"
	"errors"
	"math/big"
	"strings"
	"testing"

	"github.com/crosspool/crosspool/amm"
)

func TestParseRatio(t *testing.T) {
	for want, texts := range map[string][]string{
		"0":     {"0", "0.00", "0%", "0/7", "-0", "0e999"},
		"0.6":   {"0.6", ".6", "60%", "60 %", "3/5", "06/010", " 6e-1 ", "+0.60"},
		"0.001": {"1e-3", "0.1%", "1E-3"},
		"1/3":   {"1/3", "2 / 6", "100/3%"},
		"25":    {"25", "25.", "2.5e1"},
	} {
		for _, text := range texts {
			got, err := amm.ParseRatio(text)
			if err != nil || got.String() != want || got != ratios(want)[0] || (got == amm.Ratio{}) != (want == "0") {
				t.Errorf("%q: got %v, %v, want %s", text, got, err, want)
			}
		}
	}
	for _, text := range []string{
		"", "%", ".", "-0.1", "--1", "1/0", "1/-2", "0.5/2", "1/2/3", "0x10", "1_0", "0,5", "NaN", "Inf", "5%%",
		"1e", "1e80", "1e-80", "1e999999999", strings.Repeat("1", 1<<20),
	} {
		if got, err := amm.ParseRatio(text); !errors.Is(err, amm.ErrInvalid) {
			t.Errorf("%.20q: got %v, %v, want %v", text, got, err, amm.ErrInvalid)
		}
	}
}

func TestRatioTextParsesBack(t *testing.T) {
	longest := new(big.Rat).SetFrac(new(big.Int).Sub(tenTo(80), big.NewInt(1)), new(big.Int).Lsh(big.NewInt(1), 265))
	values := []*big.Rat{new(big.Rat), longest}
	g := newGenerator(30)
	for range 500 {
		values = append(values, ratio(g.upTo(tenTo(g.IntN(50))), pick(g, g.upTo(tenTo(40)), tenTo(g.IntN(80)))))
	}
	for _, value := range values {
		want := must(amm.NewRatio(value))
		var fromJSON, fromBinary amm.Ratio
		err := errors.Join(json.Unmarshal(must(json.Marshal(want)), &fromJSON), fromBinary.UnmarshalBinary(must(want.MarshalBinary())))
		if err != nil || fromJSON != want || fromBinary != want || want.Rat().Cmp(value) != 0 {
			t.Errorf("got %v and %v, %v, want %v", fromJSON, fromBinary, err, value)
		}
	}
}

func TestRatioFromJSON(t *testing.T) {
	var got []amm.Ratio
	err := json.Unmarshal([]byte(`[0.1000000000000000000001, "1/3", 1e-3, null]`), &got)
	if want := ratios("0.1000000000000000000001 1/3 0.001 0"); err != nil || [4]amm.Ratio(got) != [4]amm.Ratio(want) {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
	if got[0].Cmp(got[1]) != -1 || got[1].Cmp(got[3]) != 1 || got[2].Float64() != 0.001 {
		t.Errorf("got the wrong order or float for %v", got)
	}
	for _, text := range []string{`true`, `-1`, `"x"`, `{}`} {
		if err := json.Unmarshal([]byte(text), new(amm.Ratio)); !errors.Is(err, amm.ErrInvalid) {
			t.Errorf("%s: got %v, want %v", text, err, amm.ErrInvalid)
		}
	}
}

func TestADecimalIsTheSameRatioAsItsFraction(t *testing.T) {
	for _, places := range []string{"5", "005", "50", "125", "0016", "3", "000", "999999999999999999", "000000000000000064", "1000000000000000000"} {
		got, err := amm.ParseRatio("0." + places)
		want, _ := amm.ParseRatio(places + "/1" + strings.Repeat("0", len(places)))
		if err != nil || got != want {
			t.Errorf("0.%s: got %v, %v, want %v", places, got.Rat(), err, want.Rat())
		}
	}
}
