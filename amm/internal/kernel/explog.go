package kernel

// Ln returns the natural logarithm of x > 0, with an absolute error below
// 8u·(1 + |ln x|).
func Ln(x Real) Real {
	t := tables()

	// Each stage multiplies m by a tabled factor that takes it 7 bits closer
	// to 1 without reaching it, and adds the factor's logarithm to sum.
	m := x.mant
	var sum frac
	for stage := range t.ln {
		entry := &t.ln[stage][uint8(^m.hi>>(64-lnShift(stage)))]
		m = m.plus(m.mulWord(entry.excess))
		sum = sum.plus(entry.ln)
	}

	// −ln(1 − d) = d + d²/2 + … + d⁶/6, and d < 2^-28 leaves out under 2^-198.
	d := m.complement()
	sum = sum.plus(series(d, t.lnSeries[:]))
	return fromInt(x.exp).Mul(t.ln2).Add(normal(sum, 0, true))
}

// Exp returns e^y for |y| < 2^20, with a relative error below 8u·(1 + |y|).
func Exp(y Real) Real {
	t := tables()

	// e^y = 2^n · 2^f, with f in [0, 1).
	z := y.Mul(t.log2e)
	var n int32
	var f frac
	if z.exp > 0 {
		n, f = int32(z.mant.hi>>(64-z.exp)), z.mant.shiftLeft(uint(z.exp))
	} else {
		f = z.mant.shiftRight(uint(-z.exp))
	}
	if z.neg {
		n, f = -n-1, f.complement()
	}

	// Past the first four bytes of f, x < 2^-32, so
	// e^x − 1 = x + x²/2! + … + x⁵/5! leaves out under 2^-201.
	x := frac{f.hi & (1<<32 - 1), f.mid, f.lo}.mul(t.ln2.mant)
	excess := series(x, t.expSeries[:])

	// (1 + a)(1 + b) = 1 + (a + b + ab). Every step truncates, so the product
	// stays at or below 2^f, which is below 2.
	for stage := range t.exp {
		entry := t.exp[stage][uint8(f.hi>>(56-8*stage))]
		excess = excess.plus(entry).plus(excess.mul(entry))
	}
	return Real{mant: excess.halfOfOnePlus(), exp: n + 1}
}

// Inverse returns 1/x for x > 0, with a relative error below 16u·(1 + |ln x|).
func Inverse(x Real) Real { return Exp(Ln(x).Neg()) }

// series returns x + c₀x² + c₁x³ + … for a small x.
func series(x frac, c []frac) frac {
	sum := c[len(c)-1]
	for i := len(c) - 2; i >= 0; i-- {
		sum = sum.mul(x).plus(c[i])
	}
	return x.plus(x.mul(x).mul(sum))
}
