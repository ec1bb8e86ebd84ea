package kernel

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/cockroachdb/apd/v3"

	"github.com/crosspool/crosspool/internal/values/units"
)

const testBits = 448

func newFloat() *big.Float { return new(big.Float).SetPrec(testBits) }

func words(w ...uint64) *big.Int {
	n := new(big.Int)
	for _, word := range w {
		n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(word))
	}
	return n
}

func (x Real) big() *big.Float {
	f := newFloat().SetInt(words(x.mant.hi, x.mant.mid, x.mant.lo))
	if x.neg {
		f.Neg(f)
	}
	return f.SetMantExp(f, int(x.exp)-fracBits)
}

// bigExp shares nothing with the kernel: it sums the series for y/2^40 and
// squares the sum 40 times.
func bigExp(y *big.Float) *big.Float {
	x := newFloat().SetMantExp(y, -40)
	sum, term := newFloat().SetInt64(1), newFloat().SetInt64(1)
	for n := 1.0; n < 16; n++ {
		sum.Add(sum, term.Quo(term.Mul(term, x), big.NewFloat(n)))
	}
	for range 40 {
		sum.Mul(sum, sum)
	}
	return sum
}

// errorInU returns |got − want|/|scale| in multiples of u, rounded down so
// that an error just below a bound stays below it.
func errorInU(got, want, scale *big.Float) float64 {
	diff := newFloat().Sub(got, want)
	if diff.Sign() == 0 {
		return 0
	}
	f, _ := diff.SetMantExp(diff.Abs(diff.Quo(diff, scale)), 190).SetMode(big.ToZero).SetPrec(53).Float64()
	return f
}

// word favours the values at which carries and table indices go wrong.
func word(r *rand.Rand) uint64 {
	switch r.IntN(8) {
	case 0:
		return 0
	case 1:
		return ^uint64(0)
	case 2:
		return r.Uint64() >> r.IntN(64)
	case 3:
		return r.Uint64()<<r.IntN(64) - r.Uint64N(2)
	case 4:
		return ^(r.Uint64() >> r.IntN(64))
	}
	return r.Uint64()
}

func randomReal(r *rand.Rand, minExp, maxExp int32) Real {
	return Real{frac{1<<63 | word(r), word(r), word(r)}, minExp + r.Int32N(maxExp-minExp+1), r.IntN(2) == 0}
}

func randomCount(r *rand.Rand) units.Count { return units.Count{Hi: word(r), Lo: word(r)} }

func TestArithmeticErrorBounds(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for i := range 50_000 {
		spread := []int32{0, 2, 120}[i%3]
		x, y := randomReal(r, -spread, spread), randomReal(r, -spread, spread)
		if want := newFloat().Mul(x.big(), y.big()); errorInU(x.Mul(y).big(), want, want) >= 1 {
			t.Fatalf("%v × %v: got %v, want %v", x, y, x.Mul(y).big(), want)
		}
		larger := x.big()
		if smaller := x.Abs().big().Cmp(y.Abs().big()) < 0; x.Smaller(y) != smaller {
			t.Fatalf("|%v| < |%v|: got %v, want %v", x, y, !smaller, smaller)
		} else if smaller {
			larger = y.big()
		}
		if want := newFloat().Add(x.big(), y.big()); errorInU(x.Add(y).big(), want, larger) >= 1 {
			t.Fatalf("%v + %v: got %v, want %v", x, y, x.Add(y).big(), want)
		}

		a, b := randomCount(r), randomCount(r)
		if b.IsZero() {
			continue
		}
		exact := new(big.Rat).SetFrac(words(a.Hi, a.Lo), words(b.Hi, b.Lo))
		want := newFloat().SetRat(exact)
		for _, got := range []Real{Quotient(a, b), FromRat(exact)} {
			if errorInU(got.big(), want, want) >= 1 {
				t.Fatalf("%v / %v: got %v, want %v", a, b, got.big(), want)
			}
		}
	}
}

func TestFloor(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	ceiling := words(units.Ceiling.Hi, units.Ceiling.Lo)
	for range 10_000 {
		x := randomReal(r, -3, 140)
		want, _ := x.big().Int(nil)
		if x.neg {
			want.SetInt64(0)
		} else if want.Cmp(ceiling) > 0 {
			want = ceiling
		}
		if got := x.Floor(); words(got.Hi, got.Lo).Cmp(want) != 0 {
			t.Fatalf("floor of %v: got %v, want %v", x, got, want)
		}
	}
}

func TestMulDiv(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 0))
	ceiling := words(units.Ceiling.Hi, units.Ceiling.Lo)
	for i := range 200_000 {
		a, b, c := randomCount(r), randomCount(r), randomCount(r)
		if i%8 == 0 {
			c = b
		}
		if c.IsZero() {
			continue
		}
		product := new(big.Int).Mul(words(a.Hi, a.Lo), words(b.Hi, b.Lo))
		want, rem := product.QuoRem(product, words(c.Hi, c.Lo), new(big.Int))
		wantExact, wantUp := rem.Sign() == 0, new(big.Int).Add(want, big.NewInt(int64(rem.Sign())))
		if want.Cmp(ceiling) >= 0 {
			want, wantUp, wantExact = ceiling, ceiling, false
		}
		got, exact := MulDivDown(a, b, c)
		up := MulDivUp(a, b, c)
		if words(got.Hi, got.Lo).Cmp(want) != 0 || exact != wantExact || words(up.Hi, up.Lo).Cmp(wantUp) != 0 {
			t.Fatalf("%v × %v / %v: got %v, %v, up %v, want %v, %v, up %v", a, b, c, got, exact, up, want, wantExact, wantUp)
		}
	}
}

func TestLnErrorBound(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 0))
	one, worst := big.NewFloat(1), 0.0
	for i := range 20_000 {
		spread := []int32{1, 130}[i%2]
		x := randomReal(r, -spread, spread).Abs()
		got := Ln(x)
		// An absolute error in ln x is the same relative error in x.
		back := bigExp(got.big())
		e := errorInU(back.Quo(back, x.big()), one, one) / (1 + got.Abs().Float64())
		if worst = max(worst, e); e >= 8 {
			t.Fatalf("ln %v: got an error of %v u·(1 + |ln x|), want below 8", x, e)
		}
	}
	t.Logf("largest error: %.2f u·(1 + |ln x|)", worst)
}

func TestExpErrorBound(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 0))
	worst := 0.0
	for i := range 20_000 {
		y := randomReal(r, []int32{-3, -200}[i%2], 14)
		switch i % 50 {
		case 0: // where the power of two changes
			y = fromInt(r.Int32N(200) - 100).Mul(tables().ln2).Add(randomReal(r, -195, -180))
		case 1:
			y = Real{}
		}
		want := bigExp(y.big())
		e := errorInU(Exp(y).big(), want, want) / (1 + y.Abs().Float64())
		if worst = max(worst, e); e >= 8 {
			t.Fatalf("exp %v: got an error of %v u·(1 + |y|), want below 8", y, e)
		}
	}
	t.Logf("largest error: %.2f u·(1 + |y|)", worst)
}

// The proof of Ln's bound needs each stage to leave 1 − m in the next one's
// table. m grows with its input, so the ends of each entry's range settle it.
func TestEveryLnEntryReduces(t *testing.T) {
	for stage, entries := range &tables().ln {
		shift := lnShift(stage)
		for k := range min(uint64(256), 1<<shift/2) {
			nearest := frac{hi: k << (64 - shift)}.complement()
			farthest := frac{hi: -((k + 1) << (64 - shift))}
			for _, m := range []frac{nearest, farthest} {
				next, carry := m.add(m.mulWord(entries[k].excess))
				if carry != 0 || next.complement().leadingZeros() < uint(shift-1) {
					t.Errorf("stage %d, entry %d: got %x from %x, want within 2^-%d below 1", stage, k, next, m, shift-1)
				}
			}
		}
	}
}

func TestLnNearOneAgainstApd(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 0))
	for i := range 40 {
		places := uint(256 << (i % 3))
		num, den := words(1<<63|word(r), word(r)), words(1<<63|word(r), word(r))
		if i < 3 {
			num, den = big.NewInt(2), big.NewInt(1)
		}
		decimal := func(n *big.Int) *apd.Decimal { return apd.NewWithBigInt(new(apd.BigInt).SetMathBigInt(n), 0) }
		ed := apd.MakeErrDecimal(apd.BaseContext.WithPrecision(uint32(places/3 + 20)))
		diff := new(apd.Decimal)
		ed.Ln(diff, ed.Quo(diff, decimal(num), decimal(den)))
		ed.Sub(diff, ed.Mul(diff, diff, decimal(pow2(places))), decimal(lnNearOne(num, den, places)))
		if ed.Err() != nil || diff.Abs(diff).Cmp(apd.New(2*int64(places), 0)) >= 0 {
			t.Errorf("ln(%v/%v) to %d places: got an error of %v (%v), want below %d", num, den, places, diff, ed.Err(), 2*places)
		}
	}
}

func TestCompareProduct(t *testing.T) {
	n := big.NewInt
	huge := new(big.Int).Exp(n(10), n(70), nil)
	times := func(k, plus int64) *big.Int { v := new(big.Int).Mul(huge, n(k)); return v.Add(v, n(plus)) }
	near := func(plus int64) *big.Int { return new(big.Int).Add(pow2(2000), n(plus)) }
	cases := []struct {
		name   string
		powers []Power
		want   int
	}{
		{"nothing", nil, 0},
		{"all above", []Power{{n(3), n(2), huge}, {n(7), n(7), huge}}, 1},
		{"all below", []Power{{n(2), n(3), huge}}, -1},
		{"small tie", []Power{{n(9), n(4), n(1)}, {n(2), n(3), n(2)}}, 0},
		{"tie with huge exponents", []Power{{n(12), n(10), times(2, 0)}, {n(25), n(36), huge}}, 0},
		{"tie across three bases", []Power{{n(6), n(35), huge}, {n(49), n(4), huge}, {n(10), n(21), huge}}, 0},
		{"one in 10^70 above", []Power{{n(12), n(10), times(2, 1)}, {n(25), n(36), huge}}, 1},
		{"one in 10^70 below", []Power{{n(12), n(10), times(2, -1)}, {n(25), n(36), huge}}, -1},
		{"2^-4000 below", []Power{{near(1), near(0), huge}, {near(-1), near(0), huge}}, -1},
		{"2^-4000 above", []Power{{near(0), near(1), huge}, {near(0), near(-1), huge}}, 1},
	}
	for _, c := range cases {
		if got := CompareProduct(c.powers); got != c.want {
			t.Errorf("%s: got %d, want %d", c.name, got, c.want)
		}
	}
}

func TestLogsAndCoprimeBaseAgreeWithMultiplying(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 0))
	ties := 0
	for range 5000 {
		powers := make([]Power, 1+r.IntN(4))
		for i := range powers {
			powers[i] = Power{big.NewInt(1 + r.Int64N(12)), big.NewInt(1 + r.Int64N(12)), big.NewInt(1 + r.Int64N(3))}
		}
		want := compareMultiplied(powers)
		if got, one := compareLogs(powers, 128), isOne(powers); got != want || one != (want == 0) {
			t.Fatalf("%v: got sign %d and tie %v, want sign %d", powers, got, one, want)
		}
		if want == 0 {
			ties++
		}
	}
	if ties < 100 {
		t.Errorf("got %d ties, want 100 or more", ties)
	}
}
