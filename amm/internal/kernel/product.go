package kernel

import (
	"math/big"
	"slices"
)

// Power is (Num/Den)^Exp. All three are positive, and none is modified.
type Power struct{ Num, Den, Exp *big.Int }

const (
	// maxProductBits is the size up to which multiplying out a product costs
	// less than its logarithms.
	maxProductBits = 1 << 15
	// firstPrecision is twice the precision that has already failed to decide.
	firstPrecision = 2 * fracBits
)

// CompareProduct returns -1, 0 or 1 as the product of the powers is below,
// equal to or above 1. It is exact for exponents of any size.
func CompareProduct(powers []Power) int {
	var above, below bool
	factors := make([]Power, 0, len(powers))
	for _, p := range powers {
		if c := p.Num.Cmp(p.Den); c != 0 {
			above, below = above || c > 0, below || c < 0
			factors = append(factors, p)
		}
	}
	switch {
	case !above && !below:
		return 0
	case !below:
		return 1
	case !above:
		return -1
	case isSmall(factors):
		return compareMultiplied(factors)
	}

	sign := compareLogs(factors, firstPrecision)
	if sign == 0 && isOne(factors) {
		return 0
	}
	// The product is not 1, so some precision tells it from 1.
	for precision := uint(2 * firstPrecision); sign == 0; precision *= 2 {
		sign = compareLogs(factors, precision)
	}
	return sign
}

func isSmall(powers []Power) bool {
	var size int64
	for _, p := range powers {
		if !p.Exp.IsInt64() || p.Exp.Int64() > maxProductBits {
			return false
		}
		size += p.Exp.Int64() * int64(max(p.Num.BitLen(), p.Den.BitLen()))
	}
	return size <= maxProductBits
}

func compareMultiplied(powers []Power) int {
	num, den, power := big.NewInt(1), big.NewInt(1), new(big.Int)
	for _, p := range powers {
		num.Mul(num, power.Exp(p.Num, p.Exp, nil))
		den.Mul(den, power.Exp(p.Den, p.Exp, nil))
	}
	return num.Cmp(den)
}

// compareLogs returns the sign of Σ Exp·ln(Num/Den), or 0 if logarithms with
// this many binary places leave it in doubt.
func compareLogs(powers []Power, places uint) int {
	var sum, twos, doubt, term big.Int
	for _, p := range powers {
		// Num/Den = 2^shift · num/den, with num/den between 1/2 and 2.
		shift := p.Num.BitLen() - p.Den.BitLen()
		num := new(big.Int).Lsh(p.Num, uint(max(0, -shift)))
		den := new(big.Int).Lsh(p.Den, uint(max(0, shift)))
		sum.Add(&sum, term.Mul(p.Exp, lnNearOne(num, den, places)))
		twos.Add(&twos, term.Mul(p.Exp, big.NewInt(int64(shift))))
		doubt.Add(&doubt, p.Exp)
	}
	if twos.Sign() != 0 {
		sum.Add(&sum, term.Mul(&twos, lnNearOne(big.NewInt(2), big.NewInt(1), places)))
		doubt.Add(&doubt, twos.Abs(&twos))
	}
	if sum.CmpAbs(doubt.Mul(&doubt, big.NewInt(2*int64(places)))) <= 0 {
		return 0
	}
	return sum.Sign()
}

// lnNearOne returns 2^places·ln(num/den) for a ratio in [1/2, 2] and at least
// 64 places, with an error below 2·places.
//
// It sums 2·(z + z³/3 + z⁵/5 + …), where z = (num − den)/(num + den). As
// |z| ≤ 1/3, the powers vanish within places/3 terms. Each power errs by less
// than 2, so each term, and the tail, errs by less than 2.
func lnNearOne(num, den *big.Int, places uint) *big.Int {
	var power, square, product, term, odd big.Int
	power.Sub(num, den)
	negative := power.Sign() < 0
	power.Lsh(power.Abs(&power), places).Quo(&power, term.Add(num, den))
	square.Rsh(product.Mul(&power, &power), places)

	sum := new(big.Int)
	for n := int64(1); power.Sign() != 0; n += 2 {
		term.QuoRem(&power, odd.SetInt64(n), &product)
		sum.Add(sum, &term)
		power.Rsh(product.Mul(&power, &square), places)
	}
	if negative {
		sum.Neg(sum)
	}
	return sum.Lsh(sum, 1)
}

// isOne reports whether the product is exactly 1, without raising anything to
// a power. It rewrites the product over bases that are pairwise coprime. Such
// a product is 1 only if no base is left with an exponent other than 0.
func isOne(powers []Power) bool {
	type factor struct{ base, exp *big.Int }
	var pending, coprime []factor
	for _, p := range powers {
		pending = append(pending, factor{p.Num, p.Exp}, factor{p.Den, new(big.Int).Neg(p.Exp)})
	}
	for len(pending) > 0 {
		a := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if a.base.BitLen() == 1 || a.exp.Sign() == 0 {
			continue
		}
		gcd := new(big.Int)
		i := slices.IndexFunc(coprime, func(b factor) bool { return gcd.GCD(nil, nil, a.base, b.base).BitLen() > 1 })
		if i < 0 {
			coprime = append(coprime, a)
			continue
		}
		// a^m · b^n = (a/gcd)^m · (b/gcd)^n · gcd^(m+n). This at least halves
		// the product of all the bases, which bounds the number of rounds.
		b := coprime[i]
		coprime = slices.Delete(coprime, i, i+1)
		pending = append(pending,
			factor{new(big.Int).Quo(a.base, gcd), a.exp},
			factor{new(big.Int).Quo(b.base, gcd), b.exp},
			factor{gcd, new(big.Int).Add(a.exp, b.exp)})
	}
	return len(coprime) == 0
}
