package kernel

import (
	"math/big"
	"math/bits"
	"sync"
)

// constants holds what Ln and Exp look up. Each value is computed with 64
// spare bits and then truncated.
type constants struct {
	ln         [4][256]lnEntry
	exp        [4][256]frac // 2^(k/256^(stage+1)) − 1
	lnSeries   [5]frac      // 1/2, 1/3, …
	expSeries  [4]frac      // 1/2!, 1/3!, …
	ln2, log2e Real
}

// lnEntry is the factor 1 + excess/2^64 and its logarithm. Entry k of a stage
// has 1/(1 − k/2^shift), truncated.
type lnEntry struct {
	excess uint64
	ln     frac
}

// lnShift is the number of places of 1 − m that a stage of Ln looks at. The
// stage leaves 1 − m below 2^(1−shift), so the next one's index is below 256.
func lnShift(stage int) int { return 8 + 7*stage }

const (
	spareBits = 64
	tableBits = fracBits + spareBits
)

var tables = sync.OnceValue(func() *constants {
	t := new(constants)
	t.fillLn()
	t.fillExp()

	one := pow2(tableBits)
	factorial := int64(1)
	for i := range t.lnSeries {
		n := int64(i + 2)
		t.lnSeries[i] = truncate(new(big.Int).Quo(one, big.NewInt(n)))
		if factorial *= n; i < len(t.expSeries) {
			t.expSeries[i] = truncate(new(big.Int).Quo(one, big.NewInt(factorial)))
		}
	}
	ln2 := lnNearOne(big.NewInt(2), big.NewInt(1), tableBits)
	t.ln2 = FromRat(new(big.Rat).SetFrac(ln2, one))
	t.log2e = FromRat(new(big.Rat).SetFrac(one, ln2))
	return t
})

func (t *constants) fillLn() {
	one := pow2(64)
	for stage := range t.ln {
		scale := uint64(1) << lnShift(stage)
		for k := range min(256, scale/2) { // 1 − m is never above 1/2
			excess, _ := bits.Div64(k, 0, scale-k)
			factor := new(big.Int).SetUint64(excess)
			t.ln[stage][k] = lnEntry{excess, truncate(lnNearOne(factor.Add(factor, one), one, tableBits))}
		}
	}
}

func (t *constants) fillExp() {
	one := pow2(tableBits)
	root := pow2(tableBits + 1)
	for stage := range t.exp {
		for range 8 {
			root.Sqrt(root.Lsh(root, tableBits))
		}
		power := new(big.Int).Set(one)
		for k := range t.exp[stage] {
			t.exp[stage][k] = truncate(new(big.Int).Sub(power, one))
			power.Rsh(power.Mul(power, root), tableBits)
		}
	}
}

func truncate(n *big.Int) frac { return fracOf(n.Rsh(n, spareBits)) }

func pow2(n uint) *big.Int { return new(big.Int).Lsh(big.NewInt(1), n) }
